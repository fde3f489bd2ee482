"""The report of `metapop sensitivity`, for any study or table."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from metapop.model.habitat import steady_at_capacity
from metapop.model.rival_settings import StudyWithRivals
from metapop.model.study import ModelStudy
from metapop.ranking.factors import CLIMATE_MODEL, MODEL, climate_models
from metapop.ranking.report import figures
from metapop.report import style, words
from metapop.report.names import plain_name
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections
from metapop.study.base import Study
from metapop.summaries import select
from sensitivity.designs import DUMMY

METHODS = {
    "brt": "Influence is each parameter's share of all that they explain, as found by boosted regression trees.",
    "sobol": (
        "Influence is each parameter's share of the outcome's variance, alone or with others (its total Sobol "
        "index), scaled to add to 100."
    ),
    "morris": (
        "Influence is how far the outcome moves when that parameter alone is changed (its Morris effect), scaled to "
        "add to 100."
    ),
    "pawn": (
        "Influence is how far fixing that parameter shifts the outcome's distribution (its PAWN distance), scaled "
        "to add to 100."
    ),
    "rbd-fast": (
        "Influence is the share of the outcome's variance that each parameter explains alone (its RBD-FAST index), "
        "scaled to add to 100."
    ),
}


def ranking_page(study: Study | None, tables: Tables) -> Page:
    diagnostics = tables["diagnostics"]
    names = {species: study.species_name(species) if study else "" for species in diagnostics.species}
    headed = _headed_output(tables)
    cases = _cases(tables, names, headed)
    sections = [
        Section("Every outcome", _rankings(tables, names, diagnostics)),
        Section("Influence", _influence(study, tables, names)),
        Section("How far to trust the ranking", [*_settling(tables, cases), *_trust(tables, names)]),
        Section("How the leading parameters act", _effects(tables, names)),
        Section("How they act together", _interactions(tables, names, cases)),
        Section("Indices", _indices(tables, names), folded=True),
    ]
    if study:
        ranges = [[names.get(row[0], row[0]), *row[1:]] for row in tables["ranges"].itertuples(index=False)]
        sections += [
            Section("Ranges", [Grid(["Species", "Parameter", "Distribution"], ranges)], folded=True),
            limits_section(study, *_limits(study, tables)),
            *source_sections(study),
        ]
    title = f"{study.title} (sensitivity analysis)" if study else "Sensitivity analysis"
    answer = _rankings(tables, names, select(diagnostics, output=headed) if study else diagnostics, brief=bool(study))
    return Page(title, _headline(tables, headed) + _unsettled(tables, headed), answer, sections)


def _cases(tables: Tables, names: Mapping[str, str], headed: str) -> list[figures.Case]:
    """Each species for the headed output or, in a user's own table, each output."""
    rows = tables["diagnostics"][["species", "output"]].to_numpy()
    cases = [figures.Case(names[species] or output, species, output) for species, output in rows]
    return [case for case in cases if case.output == headed or not names[case.species]][: style.MOST_PANELS]


def _of_output(cases: list[figures.Case]) -> str:
    return f", for {plain_name(cases[0].output)}" if len({case.output for case in cases}) == 1 else ""


def _unsettled(tables: Tables, headed: str) -> str:
    """A ranking of noise has a diagnosis of its own."""
    keys = ["species", "output"]
    ranked = tables["diagnostics"].merge(select(tables["influence"], above_floor=True)[keys].drop_duplicates())
    unsettled = select(ranked, settled=False)
    if headed in set(unsettled.output):
        return " The order of the leaders has not settled, so use more --samples before you rely on it."
    if len(unsettled):
        return f" That order has settled, but {len(unsettled)} of the report's {len(ranked)} rankings have not."
    return ""


def _limits(study: Study, tables: Tables) -> list[str]:
    limits, ranked = (
        ["Influence depends on the ranges: a parameter with a wider range ranks higher."],
        tables["samples"],
    )
    if MODEL in ranked:
        limits.append("Each rival model is drawn by its weight, and takes the ranges about its own values.")
    elif isinstance(study, StudyWithRivals) and sum(rival.weight > 0 for rival in study.models.values()) > 1:
        limits.append("The rival models were not run. To rank the choice between them too, add --factor model.")
    if CLIMATE_MODEL in ranked and any(len(runs) == 1 for runs in climate_models(study).values()):
        limits.append("A climate model with one run brings that run's own weather, which counts in its influence.")
    return limits


def _settling(tables: Tables, cases: list[figures.Case]) -> list[Block]:
    cases = [case for case in cases if "settling" in tables and case.rows(tables["settling"]).runs.nunique() > 1]
    caption = (
        "The leaders' influence in a growing part of the sample{}. Lines that still change places at the right are "
        "tied, or have not settled. The scale is stretched at its low end."
    )
    if not cases:
        return []
    return [Picture("settling", caption.format(_of_output(cases)), partial(figures.settling_lines, tables, cases))]


def _leaders(tables: Tables, species: str, output: str) -> pd.DataFrame:
    return select(tables["influence"], species=species, output=output, above_floor=True)


def _label(names: Mapping[str, str], row: tuple[str, ...]) -> str:
    return f"{names[row[0]]}: {plain_name(row[1])}" if names[row[0]] else row[1]


def _headed_output(tables: Tables) -> str:
    """The advised rate or the depletion aim, if it was ranked, and otherwise the first output."""
    outputs = list(tables["diagnostics"].output.unique())
    preferred = [name for end in (".advised_rate", ".depletion_pct") for name in outputs if name.endswith(end)]
    return str([*preferred, *outputs][0])


def _headline(tables: Tables, output: str) -> str:
    firsts = select(tables["influence"], above_floor=True, output=output).groupby("species", sort=False).head(1)
    if firsts.empty:
        return f"No parameter stands clear of the noise, for {plain_name(output)}."
    counts, cases = firsts.parameter.value_counts(), len(select(tables["diagnostics"], output=output))
    leader, shares = plain_name(counts.index[0]), firsts.influence[firsts.parameter == counts.index[0]].round()
    span = " to ".join(dict.fromkeys(f"{share:.0f}%" for share in (shares.min(), shares.max())))
    which = (
        ""
        if cases == 1
        else " in every species"
        if counts.iloc[0] == cases
        else f" in {counts.iloc[0]} of {cases} species"
    )
    return f"For {plain_name(output)}, {leader} matters most{which}. It has {span} of the influence."


def _rankings(tables: Tables, names: Mapping[str, str], diagnostics: pd.DataFrame, brief: bool = False) -> list[Block]:
    """If `brief`, the rows are of one output, and need only name their species."""
    labels = [names[case.species] if brief else _label(names, case) for case in diagnostics.itertuples(index=False)]
    rows, notes = [], []
    for label, case in zip(labels, diagnostics.itertuples(), strict=True):
        leaders = _leaders(tables, case.species, case.output).head(3)
        top = [f"{plain_name(row.parameter)}\u00a0({row.influence:.0f}%)" for row in leaders.itertuples()]
        rows.append([label, *(top + [words.DASH] * 3)[:3]])
    for diagnosis, cases in diagnostics.assign(label=labels).query("diagnosis != ''").groupby("diagnosis"):
        notes.append(f"{diagnosis} ({'; '.join(cases.label)})")
    if "repeats" in tables:
        samples = tables["samples"]
        notes += [
            f"{count:,} rows of {names.get(species, species)} were not simulated, because {problem}. They are marked "
            "in samples.csv, and the ranking holds for the other rows only."
            for (species, problem), count in samples[samples.problem != ""]
            .groupby(["species", "problem"])
            .size()
            .items()
        ]
    grid = Grid(
        ["Species" if brief else "Output", "First", "Second", "Third"], rows, METHODS[diagnostics.method.iloc[0]]
    )
    return [grid, Bullets(notes)] if notes else [grid]


def _shown(names: Mapping[str, str]) -> dict[str, str]:
    return dict(list(names.items())[: style.MOST_PANELS])


def _influence(study: Study | None, tables: Tables, names: Mapping[str, str]) -> list[Block]:
    """One figure for each place, since outputs are named PLACE.METRIC."""
    places: dict[str, list[str]] = {}
    for output in tables["influence"].output.unique()[:16]:
        place = "" if output.endswith((".depletion_pct", ".floor_pct", ".advised_rate")) else output.rpartition(".")[0]
        places.setdefault(place if study else output, []).append(output)
    papers_measure = isinstance(study, ModelStudy) and steady_at_capacity(study)
    after_prowse = {place: bool(place) and papers_measure for place in places}
    return [
        Picture(
            f"figure-{14 + index}-influence" if after_prowse[place] else f"influence-{index + 1}",
            f"The leading parameters for {'; and for '.join(map(plain_name, outputs))}. Lines are 95% intervals, "
            f"and a grey bar is no "
            "better than the dummy, a parameter that does nothing."
            + f" After Prowse (2023), Figure {14 + index}."
            * after_prowse[place],
            partial(figures.influence_bars, tables["influence"], _shown(names), outputs),
        )
        for index, (place, outputs) in enumerate(places.items())
    ]


def _trust(tables: Tables, names: Mapping[str, str]) -> list[Block]:
    rows = [
        [
            _label(names, case),
            f"{case.runs:,}",
            words.number(case.trees, 5),
            words.number(case.held_out_r2),
            words.chance(case.noise_share),
            words.rate(case.rank_agreement),
            "yes" if case.settled else "no",
        ]
        for case in tables["diagnostics"].itertuples(index=False)
    ]
    caption = (
        "Own randomness is the share of variance left when a row is run again, which no parameter can explain. "
        "Order kept is the share of random halves of the sample in which the four leaders keep their places; "
        "90% counts as settled."
    )
    return [Grid(["Output", "Runs", "Trees", "Held-out R²", "Own randomness", "Order kept", "Settled"], rows, caption)]


def _effects(tables: Tables, names: Mapping[str, str]) -> list[Block]:
    dependence = tables["partial_dependence"]
    bands = " Bands are 95% intervals for the sample's own error." if "lower" in dependence else ""
    return [
        Picture(
            f"partial-dependence-{index + 1}",
            f"The effect of one parameter at a time, averaged over the others, on {plain_name(output)}.{bands}",
            partial(figures.dependence_curves, tables, _shown(names), output),
        )
        for index, output in enumerate(dependence.output.unique()[: style.MOST_PANELS])
    ]


def _interactions(tables: Tables, names: Mapping[str, str], cases: list[figures.Case]) -> list[Block]:
    strongest = tables["interactions"].groupby(["species", "output"], sort=False).head(2)
    rows = [
        [_label(names, row), plain_name(row[2]), plain_name(row[3]), f"{row[4]:.1%}"]
        for row in strongest.itertuples(index=False)
    ]
    blocks: list[Block] = []
    cases = [case for case in cases if "joint_dependence" in tables and len(case.rows(tables["joint_dependence"]))]
    if cases:
        caption = (
            f"Two parameters interact if the effect of one depends on the other. On the left are the strongest pairs"
            f"{_of_output(cases)}. On the right is that outcome over the first pair."
        )
        blocks.append(Picture("interactions", caption, partial(figures.interactions, tables, cases)))
    if rows:
        blocks.append(Grid(["Output", "Parameter", "With", "Share of variance"], rows, "The strongest pairs."))
    return blocks


def _indices(tables: Tables, names: Mapping[str, str]) -> list[Block]:
    keys = ["species", "output", "parameter"]
    influence = tables["influence"]
    shown = influence[(influence.groupby(keys[:2]).cumcount() < 4) | (influence.parameter == DUMMY)]
    rows = [
        [_label(names, row), row.parameter, row.measure, *map(words.number, (row.value, row.lower, row.upper))]
        for row in shown[keys].merge(tables["indices"]).itertuples(index=False)
    ]
    caption = "The four leaders and the dummy, with 95% intervals. indices.csv has every parameter."
    return [Grid(["Output", "Parameter", "Index", "Value", "Lower", "Upper"], rows, caption)]
