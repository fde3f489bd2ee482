"""Where each species stands, the standard that it is held to, and the rule from a count to a bag limit."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from metapop.futures.choice import TOO_FEW
from metapop.futures.report.aims import SOURCES, aim_sentence, standard_names, taper_sentence
from metapop.futures.standards import is_as_published, two_aims
from metapop.report import style, words
from metapop.report.page import Alarm, Block, Bullets, Grid, Picture, Row
from metapop.report.words import percent, whole
from metapop.season.report.wording import Wording, short_rules

_ZONES = {"below the limit": "#f0b49a", "below the trigger": "#f7e3a1", "above it": "#cfe5dc"}
# The picture ends at this many times the usual count.
WIDEST = 2.0


def status_grid(text: Wording) -> Grid:
    rows = [
        [text.names([row.species]), _count(row), whole(row.limit_birds), whole(row.trigger_birds), _standing(text, row)]
        for row in text.status.itertuples()
    ]
    return Grid(["Species", f"Count of {text.season.year - 1}", "Limit", "Trigger", "Season"], rows, _on_limits(text))


def limits_grid(text: Wording) -> Grid:
    """To stand beside the picture, which has the counts."""
    rows = [[name, limit, trigger] for name, _, limit, trigger, _ in status_grid(text).rows]
    return Grid(["Species", "Limit", "Trigger"], rows, _on_limits(text))


def _on_limits(text: Wording) -> str:
    is_floor = text.study.quota.taper_shares.limit is None
    caption = f"A species is in trouble at its limit{', the floor of the standard' if is_floor else ''}."
    caption += " The trigger gives warning."
    unreferenced = text.status.species[~text.status.has_reference]
    if len(unreferenced) == len(text.status):
        return f"{caption} With no earlier count, both rest on this same spring."
    if len(unreferenced):
        return f"{caption} With no earlier count, those of the {text.names(unreferenced)} rest on this same spring."
    return caption


def status_picture(text: Wording) -> Picture:
    each = [
        f"{name}: {count}, against a limit of {limit}, {state}."
        for name, count, limit, _, state in status_grid(text).rows
    ]
    return Picture("status", "Each dot is this spring's count.", partial(_status_figure, text), " ".join(each))


def standard_blocks(text: Wording) -> list[Block]:
    study = text.study
    source = SOURCES[study.quota.standard] if is_as_published(study) else "This study has changed it."
    blocks: list[Block] = [
        f"{words.sentence(text.standard)} holds every species to two aims, in simulated futures. {source}",
        Bullets([aim_sentence(study, name, aim) for name, aim in reversed(two_aims(study).items())]),
    ]
    if "standards" not in text.tables or text.season.status == TOO_FEW:
        return blocks
    names = standard_names(study)
    rows = [
        [
            words.sentence(names[row.standard]) + (" (chosen)" if row.chosen else ""),
            percent(row.full_rate),
            whole(row.quota_birds),
            short_rules(row.bag_limit, row.season_days),
        ]
        for row in text.tables["standards"].itertuples()
    ]
    caption = "What each standard would allow, from the same futures. The choice among them belongs to the agency."
    return [*blocks, Grid(["Standard", "Full rate" if text.is_tapered else "Rate", "Quota", "Rules"], rows, caption)]


def rule_blocks(text: Wording, most_rows: int | None = None) -> list[Block]:
    """With `most_rows`, only totals at which the bag limit changes are shown."""
    if "rule" not in text.tables or not text.season.full_rate > 0:
        return []
    table = text.tables["rule"]
    if most_rows:
        table = table.drop_duplicates("bag_limit").iloc[1:] if table.bag_limit.nunique() > 1 else table.iloc[:1]
        table = table.iloc[np.unique(np.linspace(0, len(table) - 1, most_rows).round().astype(int))]
    rows = [
        [
            whole(row.total_count),
            whole(row.quota_birds),
            short_rules(row.bag_limit, row.season_days),
            _closed(text, row),
        ]
        for row in table.itertuples()
    ]
    caption = (
        "It can be agreed before the count. These totals have the usual mix of species: each species' own count "
        "decides whether it is closed."
    )
    if not text.is_tapered:
        caption = "At the usual mix of species. This rule has no taper, so it offers a season even below the limits."
    grid = Grid(["Total counted", "Quota", "Rules", "Closed"], rows, caption)
    if not text.is_tapered:
        return [grid]
    return [taper_sentence(f"the full rate, {percent(text.season.full_rate)},", len(text.status) > 1), grid]


def _count(row: Row) -> str:
    return "not counted" if np.isnan(row.count) else whole(row.count)


def _standing(text: Wording, row: Row) -> str:
    if not text.season.bag_limit > 0:
        without_season = "no season" if text.season.bag_limit == 0 else words.DASH
        return Alarm("below its limit") if row.below_limit else without_season
    if row.below_limit:
        return Alarm("open, below its limit" if row.open else "closed, below its limit")
    if not row.open:
        return "closed"
    return "open" if row.taper == 1 else f"open, tapered to {row.taper:.0%}"


def _closed(text: Wording, row: Row) -> str:
    names = row.closed_species.split("; ") if isinstance(row.closed_species, str) and row.closed_species else []
    if len(names) == len(text.status):
        return "all"
    return text.names(names) if names else "none"


def _status_figure(text: Wording) -> Figure:
    status = text.status
    figure, axis = style.single("Share of the species' usual count", "", (style.NARROW, 0.95 + 0.36 * len(status)))
    shares = status[["count", "limit_birds", "trigger_birds"]].div(status.usual, axis=0)
    end = float(np.clip(1.1 * shares.max().max(), 1.25, WIDEST))
    shares = shares.clip(upper=end)
    edges = [0, shares.limit_birds, shares.trigger_birds.fillna(shares.limit_birds), end]
    places = np.arange(len(status))
    for (label, colour), start, stop in zip(_ZONES.items(), edges, edges[1:], strict=False):
        axis.barh(places, stop - start, 0.36, start, color=colour, label=label)
    axis.plot(shares["count"], places, "o", color="black", markersize=7, clip_on=False)
    for place, row in zip(places, status.itertuples(), strict=True):
        label = f"{text.names([row.species])}: {_count(row)}{'' if row.open else ', closed'}"
        axis.text(0, place - 0.24, label, va="bottom", fontweight="bold" if row.below_limit else None, in_layout=False)
    axis.set(xlim=(0, end), ylim=(len(status) - 0.6, -0.75), yticks=[])
    axis.spines["left"].set_visible(False)
    axis.grid(visible=False)
    style.percent_axis(axis.xaxis)
    figure.legend(loc="outside upper center", ncols=3, handlelength=1, columnspacing=1, handletextpad=0.4)
    return figure
