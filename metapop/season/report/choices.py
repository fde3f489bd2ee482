"""The candidates side by side, for a meeting."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.futures.choice import TOO_FEW
from metapop.futures.standards import two_aims
from metapop.model.rival_settings import ALL
from metapop.report import style, words
from metapop.report.page import Alarm, Block, Grid, Picture, Row
from metapop.season.candidates import LAST_SEASON, NO_HUNTING, NO_IMMIGRATION
from metapop.season.comparison import UNCHANGED
from metapop.season.report.wording import Wording, risk_words, short_rules, verdict_cell
from metapop.season.settings import ADVICE, SeasonStudy
from metapop.summaries import select

_MARKERS = "osD^vP*X"
TERMS = (
    "Extra risk is the chance that hunting takes a species below its floor. Birds left are a share of the same "
    "futures unhunted. Each is for the species that fares worst."
)


def has_candidates(text: Wording) -> bool:
    return "strategies" in text.tables and text.season.status != TOO_FEW


def candidate_blocks(text: Wording) -> list[Block]:
    if not has_candidates(text):
        return []
    table, rows = text.tables["strategies"], select(text.tables["strategies"], model=ALL)
    described = [
        f"{label(text, row)}: a bag of {words.number(row.mean_bag, 2)} at a risk of {risk_words(row.extra_risk)}."
        for row in rows.itertuples()
    ]
    caption = "Higher and further left is better. The dashed line is the most risk that the standard accepts."
    if len(without_immigration(text)):
        caption += " Hollow marks show the same candidates if no birds fly in."
    blocks: list[Block] = [
        overall_grid(text),
        Picture("bag-against-risk", caption, partial(_figure, text), " ".join(described)),
    ]
    for model in table.model.unique():
        if model != ALL and not _weight(text.study, model):
            blocks += [f"If this is right: {model_words(text.study, model)}", _world_grid(text, model)]
    return blocks


def overall_grid(text: Wording) -> Grid:
    rows, still = select(text.tables["strategies"], model=ALL), without_immigration(text)
    columns = {
        "Kept for good": [label(text, row) for row in rows.itertuples()],
        **outcome_columns(rows),
        "Standard": [_verdict(row) for row in rows.itertuples()],
    }
    if len(still):
        columns["Left if none fly in"] = _left(still)
    return Grid.of_columns(columns, f"Each is followed for {text.study.run.years} years. {TERMS}")


def without_immigration(text: Wording) -> pd.DataFrame:
    """The rows of one model in which no bird moves, if the advice counts on their moving."""
    table = text.tables["strategies"]
    still = table.model[~table.birds_move]
    return table.iloc[:0] if still.empty or ALL in set(still) else select(table, model=still.iloc[0])


def label(text: Wording, row: Row) -> str:
    name, own = row.strategy, text.study.strategies.get(row.strategy)
    if own:
        return own.description or str(name)
    if name == LAST_SEASON:
        last = text.compared[UNCHANGED]
        return f"Last season's rules ({short_rules(last.bag_limit, last.season_days)})"
    if name.endswith("%"):
        return f"A constant {name}"
    plain = {ADVICE: "The advice", NO_HUNTING: "No hunting"}
    return plain.get(name) or f"Your rule {name}, at {words.percent(row.rate)}"


def model_words(study: SeasonStudy, model: str) -> str:
    """What a model is, for a reader who has never seen its key. It ends in a full stop."""
    if model not in study.models:
        return "no bird moves between regions." if model == NO_IMMIGRATION else "the study as it stands."
    return (study.models[model].description or f'the model "{model}"').rstrip(".") + "."


def _verdict(row: Row) -> str:
    cell = verdict_cell(row.verdict if isinstance(row.verdict, str) else "")
    return Alarm(f"{cell}: open below a limit") if row.open_below_limit else cell


def _weight(study: SeasonStudy, model: str) -> float:
    return study.models[model].weight if model in study.models else float(model != NO_IMMIGRATION)


def outcome_columns(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Of rows of the table `strategies`."""
    return {
        "Mean bag": [words.number(birds, 2) for birds in rows.mean_bag],
        "Years with a closure": [f"{share:.0%}" for share in rows.closure_years],
        "Yearly change": [f"{share:.0%}" for share in rows.bag_change],
        "Extra risk": [risk_words(risk) for risk in rows.extra_risk],
        "Birds left": _left(rows),
    }


def _left(rows: pd.DataFrame) -> list[str]:
    return [f"{share:.0f}%" for share in rows.pct_of_unhunted]


def _world_grid(text: Wording, model: str) -> Grid:
    rows = select(text.tables["strategies"], model=model)
    columns = {
        "Kept for good": [label(text, row) for row in rows.itertuples()],
        **outcome_columns(rows),
        "Below the limit": [words.chance(risk) for risk in rows.limit_risk],
    }
    caption = (
        "This model has no weight in the advice, and its floor may lie above the rule's limit. The last column is "
        "the chance of being below that limit, in the worst year."
    )
    return Grid.of_columns(columns, caption)


def _figure(text: Wording) -> Figure:
    rows = select(text.tables["strategies"], model=ALL).iloc[: len(_MARKERS)]
    still = without_immigration(text).set_index("strategy")
    size = (style.NARROW, 2.8 + 0.2 * len(rows))
    figure, axis = style.single("Extra risk, for the worst species", "Mean yearly bag", size)
    for index, row in enumerate(rows.itertuples()):
        look: dict[str, Any] = {
            "color": style.colour(index),
            "marker": _MARKERS[index],
            "markersize": 7,
            "clip_on": False,
        }
        axis.plot(row.extra_risk, row.mean_bag, linestyle="", label=label(text, row), **look)
        if len(still):
            other = still.loc[row.strategy]
            way = [row.extra_risk, other.extra_risk], [row.mean_bag, other.mean_bag]
            axis.plot(*way, linestyle=":", linewidth=0.8, fillstyle="none", markevery=[1], **look)
    axis.axvline(1 - two_aims(text.study)["floor"].probability, **style.GUIDE)
    # Small risks are the ones that must be told apart.
    axis.set_xscale("function", functions=(lambda risk: np.sqrt(np.maximum(risk, 0)), np.square))
    ticks = [0, 0.01, 0.05, 0.1, 0.25, 0.5, 1]
    axis.set_xticks(ticks, [f"{tick:.0%}" for tick in ticks])
    axis.set(xlim=(0, 1), ylim=(0, None))
    style.count_axis(axis.yaxis)
    figure.legend(loc="outside upper center")
    return figure
