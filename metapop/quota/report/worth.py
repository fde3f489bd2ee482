"""The report of `metapop sensitivity --advice`."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.futures.settings import QuotaStudy
from metapop.model.rival_settings import ALL
from metapop.quota.unknowns import DUMMY, MODEL, MOVES, VULNERABILITY
from metapop.quota.worth import HALF_ERROR, SECOND_YEAR
from metapop.report import style, words
from metapop.report.names import plain_name
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Row, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.study.keys import split_key
from metapop.summaries import select

NAMES = {
    "movement": "how the birds move",
    "growth": "survival and breeding",
    "crowding": "the effect of crowding",
    "wounding": "the loss of wounded birds",
    "drought": "the response to drought",
    "capacity": "how many the habitat holds",
    "survey_bias": "the survey's bias",
    VULNERABILITY: "which birds hunters take",
    MODEL: "which model is right",
    DUMMY: "a dummy, for chance alone",
    HALF_ERROR: "halving the survey's error",
    SECOND_YEAR: "surveying every second year",
}
METHOD = [
    "The simulated futures are sorted into classes, usually fifths, by one unknown. Each class gets its own rate, "
    "chosen for the greatest bag while no aim's overall risk rises past the highest of "
    "today's advice. The rates are chosen on some "
    "futures and judged on others, so the dummy, which tells nothing, should gain nothing.",
    "Whoever knows a group of unknowns may act on only one of them, so a group is given the gain of its best member "
    "where that is higher.",
    "No field study gives perfect knowledge, so each gain is an upper bound. Gains overlap, and cannot be added up.",
    "The 95% limits are the simulation's own. The gains also rest on the ranges that the study gives each unknown, "
    "and on the models' weights: wider ranges would make knowledge worth more.",
]


def worth_page(study: QuotaStudy, tables: Tables) -> Page:
    worth = tables["worth"]
    if worth.empty:
        return Page(study.title, "No harvest is advised, so there is no bag for knowledge to add to.", [])
    caption = (
        "What knowing each unknown perfectly would add to the yearly bag, at the same risk. Lines are 95% limits, "
        "and a grey bar may be chance."
    )
    sections = [
        Section("The survey", [_monitoring(study, tables["monitoring"])] if len(tables["monitoring"]) else []),
        *(Section(_species(study, name), [_unknowns(study, select(worth, species=name))]) for name in _in_order(worth)),
        Section("How it is worked out", [Bullets([*METHOD, *words.few_replicates(study.replicates)])]),
        limits_section(study),
        *source_sections(study),
    ]
    picture = Picture("worth", caption, partial(_figure, study, worth))
    answer: list[Block] = [_basis(study, worth), picture, *_for_the_money(tables)]
    return Page(study.title, best_study(study, worth), answer, sections)


def best_study(study: QuotaStudy, worth: pd.DataFrame) -> str:
    rows = _headed(worth).query("unknown != @DUMMY and lower > 0")
    if rows.empty:
        return "No one piece of knowledge would clearly allow a larger bag at the same risk."
    row = rows.sort_values(["gain_birds", "gain_pct"], ascending=False).iloc[0]
    birds = "birds" if row.species == ALL else study.species_name(row.species)
    gain = f"{row.gain_pct:.0f}%" if np.isnan(row.gain_birds) else words.number(row.gain_birds, 2)
    return (
        f"Knowing {_name(row.unknown)} would allow about {gain} more {birds} a year, at the same risk "
        f"({row.lower:.0f}% to {row.upper:.0f}% of the long-run bag). "
        "That is for perfect knowledge, so it is an upper bound."
    )


def _headed(worth: pd.DataFrame) -> pd.DataFrame:
    """The one quota of all species, where there is one."""
    return select(worth, species=ALL) if ALL in set(worth.species) else worth


def _in_order(worth: pd.DataFrame) -> list[str]:
    return sorted(worth.species.unique(), key=lambda name: name != ALL)


def _name(unknown: str) -> str:
    return NAMES.get(unknown, f"what '{unknown}' would measure")


def _species(study: QuotaStudy, name: str) -> str:
    return "One quota for all" if name == ALL else study.species_name(name)


def _gain(row: Row) -> str:
    return f"{words.signed(row.gain_pct, 1)}% ({row.lower + 0:.1f} to {row.upper + 0:.1f})".replace(" ", "\u00a0")


def _birds(row: Row) -> str:
    return words.DASH if np.isnan(row.gain_birds) else words.number(row.gain_birds, 2)


def _for_the_money(tables: Tables) -> list[Block]:
    """Every study is ranked on the same birds: those of the one quota, or else all the species' own, added up."""
    if "cost" not in tables["worth"]:
        return []
    worth, monitoring = _headed(tables["worth"]), tables["monitoring"].rename(columns={"change": "unknown"})
    rows = pd.concat([worth, monitoring[monitoring.species.isin(worth.species)]]).dropna(subset="birds_per_dollar")
    if "lower_birds" not in rows:  # results that were stored without their limits
        rows = rows.assign(lower_birds=np.nan, upper_birds=np.nan)
    by_study = rows.groupby("unknown", sort=False)
    costs, birds = by_study.cost.first(), by_study[["gain_birds", "lower_birds", "upper_birds"]].sum(min_count=1)
    table = (1000 * birds.div(costs, axis=0)).sort_values("gain_birds", ascending=False)
    columns = {
        "Study": [words.sentence(NAMES.get(name, name)) for name in table.index],
        "Cost": [f"${cost:,.0f}" for cost in costs[table.index]],
        "Birds a year for each $1,000": [words.number(gain, 2) for gain in table.gain_birds],
        "95% limits": [_limits(row.lower_birds, row.upper_birds) for row in table.itertuples()],
    }
    whose = "For the one quota" if ALL in set(worth.species) else "Added up over the species' own quotas"
    caption = f"{whose}. For a poorer survey, the cost is the money saved."
    return [Grid.of_columns(columns, caption)] if len(table) else []


def _limits(lower: float, upper: float) -> str:
    if np.isnan(lower) or lower == upper:
        return words.DASH
    return f"{words.number(lower, 2)} to {words.number(upper, 2)}" + (
        ": perhaps nothing" if lower <= 0 <= upper else ""
    )


def _basis(study: QuotaStudy, worth: pd.DataFrame) -> str:
    """The birds, counts and climate that every gain rests on."""
    survey = study.quota.survey
    counts = f"the counts in {survey.name}" if survey else "the study's own estimates"
    species = words.series(map(study.species_name, study.chosen_species))
    quota = "one quota for" if ALL in set(worth.species) else "a quota each for"
    return f"The gains are for {quota} the {species}, from {counts}, under the scenario {study.main_scenario}."


def _monitoring(study: QuotaStudy, table: pd.DataFrame) -> Grid:
    rows = list(table.itertuples())
    columns = {
        "Species": [_species(study, row.species) for row in rows],
        "Change": [NAMES[row.change] for row in rows],
        "Rate now": [words.rate(row.harvest_rate) for row in rows],
        "Rate then": [words.rate(round(row.new_rate, 3)) for row in rows],
        "Change in the bag": list(map(_gain, rows)),
        "Birds a year": list(map(_birds, rows)),
    }
    caption = "At the same risk, on the same futures. A difference that chance gave the wrong sign is shown as none."
    return Grid.of_columns(columns, caption)


def _unknowns(study: QuotaStudy, table: pd.DataFrame) -> Grid:
    is_known = table.led_by.fillna("") == ""
    rows, first = list(table[~is_known].sort_values("gain_pct", ascending=False).itertuples()), table.iloc[0]
    columns = {
        "Unknown": [words.sentence(NAMES.get(row.unknown, row.unknown)) for row in rows],
        "Low or high in": [_leader(study, row.led_by) for row in rows],
        "Safe if low": [words.rate(row.low_rate) if row.lower > 0 else words.DASH for row in rows],
        "Safe if high": [words.rate(row.high_rate) if row.lower > 0 else words.DASH for row in rows],
        "Gain in the bag": list(map(_gain, rows)),
        "Birds a year": list(map(_birds, rows)),
    }
    caption = (
        f"The safe share is now {words.rate(first.harvest_rate)} in a usual year. "
        "Low and high are the lowest and highest fifth of what it could be. They are left out where the gain may be "
        "chance."
    )
    if is_known.any():
        caption += f" Taken as known, and so worth nothing here: {words.series(map(_name, table.unknown[is_known]))}."
    return Grid.of_columns(columns, caption)


def _leader(study: QuotaStudy, key: str) -> str:
    parts = split_key(key)
    if parts[0] == VULNERABILITY:
        return f"the share of {study.species_name(parts[1])} taken"
    plain = {MODEL: "the models, from A to Z", MOVES: "whether birds move", DUMMY: words.DASH}
    return plain.get(key) or plain_name(key)


def _figure(study: QuotaStudy, worth: pd.DataFrame) -> Figure:
    names = _in_order(worth)[: style.MOST_PANELS]
    drawn = worth[worth.led_by.fillna("") != ""]
    order = list(drawn.groupby("unknown").gain_pct.mean().drop(DUMMY).sort_values().index)
    order.insert(0, DUMMY)
    across = min(len(names), 3)
    down = math.ceil(len(names) / across)
    figure = Figure(figsize=(style.PAGE, (0.2 * len(order) + 0.6) * down + 0.4), layout="constrained")
    axes = figure.subplots(down, across, squeeze=False, sharex=True, sharey=True).ravel()
    for axis, name in zip(axes, names, strict=False):
        rows = select(worth, species=name).set_index("unknown").reindex(order)
        colours = [style.colour(0) if lower > 0 else "#bbbbbb" for lower in rows.lower]
        errors = [rows.gain_pct - rows.lower, rows.upper - rows.gain_pct]
        axis.barh(range(len(order)), rows.gain_pct, xerr=errors, color=colours, error_kw={"linewidth": 0.9})
        axis.set_yticks(range(len(order)), [words.sentence(NAMES.get(each, each)) for each in order])
        axis.set_title(_species(study, name))
        axis.tick_params(labelbottom=True)
        axis.grid(axis="y", visible=False)
    for axis in axes[len(names) :]:
        axis.remove()
    axes[0].set_xlim(left=0)
    figure.supxlabel("Gain in the yearly bag (%)", fontsize=10)
    return figure
