"""The choice laid open, for `quota` and `season` alike: what each model says, and what other rates would bring."""

from collections import defaultdict
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.model.names import marked_name
from metapop.model.rival_settings import ALL
from metapop.quota.decision import limiting_model
from metapop.quota.report.figures import CHANCES
from metapop.report import style, words
from metapop.report.page import Block, Bullets, Grid, Picture, Section, Tables
from metapop.report.words import percent
from metapop.summaries import select

# One model's floor may be this many times another's before it is worth a word.
FLOORS_DIFFER = 1.5
# A model limits the advice if its rate is under this share of another's. Nearer than that, the seed would choose.
RATES_DIFFER = 0.85


def limiting_sentence(study: QuotaStudy, models: pd.DataFrame) -> list[str]:
    """Of the species whose rows are given."""
    weighted = models[models.weight > 0]
    if weighted.model.nunique() < 2:
        return []
    limited: dict[str, list[str]] = defaultdict(list)
    for species, rows in weighted.groupby("species", sort=False):
        rates = rows.harvest_rate.fillna(0)
        if len(rows) == 1 or rates.min() < RATES_DIFFER * rates.max():
            limited[limiting_model(rows)].append(marked_name(study, species))
    start = f"The advice weighs {weighted.model.nunique()} models: {words.series(weighted.model.unique())}."
    if not limited:
        return [f"{start} They give much the same rates."]
    parts = [f'the model "{model}" limits it for the {words.series(names)}' for model, names in limited.items()]
    return [f"{start} {words.sentence(', and '.join(parts))}."]


def own_risk_warning(study: QuotaStudy, risks: pd.Series) -> list[str]:
    """`risks` are by species: the chance of being below the floor unhunted, in the worst year."""
    high = risks[risks.round(2) > 1 - quota_aims(study)["floor"].probability + 1e-9]
    if high.empty:
        return []
    named = words.series(f"{words.chance(risk)} for the {marked_name(study, name)}" for name, risk in high.items())
    return [
        f"Warning: even with no hunting, the chance of being below the floor in the worst year is {named}. "
        "The advice limits only what hunting adds to that."
    ]


def choice_sections(study: QuotaStudy, tables: Tables, rate: str) -> list[Section]:
    """`rate` says what the rates are a share of. Results of older releases have no decision table."""
    if "decision" not in tables:
        return []
    return [
        Section("The choice", _decision_blocks(study, tables["decision"], rate)),
        Section("What each model says", _model_blocks(study, tables["models"])),
        Section("The choice, model by model", _decisions_by_model(study, tables["decision"]), folded=True),
    ]


def _model_blocks(study: QuotaStudy, table: pd.DataFrame) -> list[Block]:
    if not study.models:
        return []
    total = sum(rival.weight for rival in study.models.values())
    described = [
        f"{name}, with a weight of {rival.weight / total:.0%}: {rival.description}".rstrip(": ")
        for name, rival in study.models.items()
    ]
    columns = {
        "Species": [marked_name(study, name) for name in table.species],
        "Model": table.model,
        "Weight": [f"{weight:.0%}" for weight in table.weight],
        "Its own rate": table.harvest_rate.map(percent).where(table.binding.fillna("") != "", words.DASH),
        **_risk_columns(study, table),
        "Own risk": table.unhunted_risk.map(words.chance),
        "Floor, in birds": [words.number(birds, 2) for birds in table.floor_birds],
    }
    caption = (
        "Its own rate is what would be advised if that model were known to be right. The risks are at the advised "
        "rate, and own risk is the chance of being below the floor with no hunting. Each aim is held to the weighted "
        "mean of the models' risks, so one model's may be higher. A model with no weight is only reported."
    )
    return [Bullets(described), Grid.of_columns(columns, caption), *_floors_differ(study, table)]


def _decision_blocks(study: QuotaStudy, table: pd.DataFrame, rate: str) -> list[Block]:
    overall = select(table, model=ALL)
    caption = (
        f"What each share of {rate} would bring if it were bagged every year. Birds left are a percentage of the "
        "same futures without the hunting. If you weigh the bag against the risks differently, read your answer here."
    )
    return [
        Picture("decision", f"{caption} The dashed lines are the aims.", partial(_figure, study, table, rate)),
        _decision_grid(study, overall, "Over all the models, by their weights." if study.models else ""),
    ]


def _decisions_by_model(study: QuotaStudy, table: pd.DataFrame) -> list[Block]:
    models = [name for name in study.models if name in set(table.model)]
    return [_decision_grid(study, select(table, model=name), f'If the model "{name}" is right.') for name in models]


def _decision_grid(study: QuotaStudy, rows: pd.DataFrame, caption: str) -> Grid:
    names = [
        marked_name(study, name) if first else ""
        for name, first in zip(rows.species, ~rows.species.duplicated(), strict=True)
    ]
    columns = {
        "Species": names,
        "Rate": rows.harvest_rate.map(words.rate),
        "Yearly bag": [words.number(birds, 2) for birds in rows.mean_bag],
        "Birds left": [f"{share:.0f}%" for share in rows.pct_of_unhunted],
        **_risk_columns(study, rows),
    }
    return Grid.of_columns(columns, caption)


def _risks(study: QuotaStudy, rows: pd.DataFrame) -> dict[str, pd.Series]:
    """By aim, the chance of missing it."""
    return {name: 1 - rows[CHANCES[name]] for name in quota_aims(study)}


def _risk_name(study: QuotaStudy, aim: str) -> str:
    if aim == "floor":
        return "Extra risk to the floor" if quota_aims(study)[aim].is_extra else "Risk to the floor"
    return "Risk of depletion" if aim == "depletion" else "Risk of missing the target"


def _risk_columns(study: QuotaStudy, rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {_risk_name(study, aim): risk.map(words.chance) for aim, risk in _risks(study, rows).items()}


def _floors_differ(study: QuotaStudy, table: pd.DataFrame) -> list[str]:
    floors = table[table.weight > 0].groupby("species", sort=False).floor_birds.agg(["min", "max"])
    differing = floors[floors["max"] > FLOORS_DIFFER * floors["min"]]
    if differing.empty:
        return []
    spans = words.series(
        f"from {words.number(row['min'], 2)} to {words.number(row['max'], 2)} for the {marked_name(study, name)}"
        for name, row in differing.iterrows()
    )
    return [
        f"The models' own floors differ greatly: {spans}. To hold them all to one number of birds, set "
        "quota.floor.birds."
    ]


def _figure(study: QuotaStudy, table: pd.DataFrame, rate: str) -> Figure:
    names, aims = list(table.species.unique())[: style.MOST_PANELS], quota_aims(study)
    rows = ["Yearly bag", "Birds left", *(_risk_name(study, aim) for aim in aims)]
    titles = [marked_name(study, name) for name in names]
    figure, axes = style.panels(rows, titles, f"Share of {rate} that is bagged each year", height=1.45)
    shown = [name for name in (*study.models, ALL) if name in set(table.model)]
    for panels, species in zip(axes.T, names, strict=True):
        for index, model in enumerate(shown):
            line = select(table, species=species, model=model)
            values = [line.mean_bag, line.pct_of_unhunted / 100, *_risks(study, line).values()]
            for axis, value in zip(panels, values, strict=True):
                axis.plot(line.harvest_rate, value, **_look(study, model, index))
        panels[0].set_ylim(bottom=0)
        style.count_axis(panels[0].yaxis)
        style.percent_axis(panels[0].xaxis)
        for axis in panels[1:]:
            axis.set_ylim(0, 1.03)
            style.percent_axis(axis.yaxis)
        for axis, aim in zip(panels[2:], aims.values(), strict=True):
            axis.axhline(1 - aim.probability, **style.GUIDE)
    if study.models:
        style.legend(figure)
    return figure


def _look(study: QuotaStudy, model: str, index: int) -> dict[str, object]:
    if model == ALL:
        return {"color": "black", "linewidth": 2, "marker": "o", "label": "over all"}
    if study.models[model].weight:
        return {"color": style.colour(index), "linewidth": 1.2, "label": model}
    return {"color": style.colour(index), "linewidth": 1.2, "linestyle": ":", "label": f"{model} (no weight)"}
