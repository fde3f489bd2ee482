"""The report of `metapop run`: the answer first, then the evidence, then the inputs."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.futures.report.aims import aim_sentence, limit
from metapop.futures.report.regions import region_section
from metapop.futures.standards import StudyWithAims, two_aims
from metapop.harvest.answer import FLAT, harvest_metric, tested
from metapop.harvest.report import input_figures, result_figures, viability
from metapop.harvest.report.description import derived_grids
from metapop.harvest.report.futures import after_prowse, extrapolation_warnings, scenario_blocks
from metapop.harvest.report.maps import hunting_map, where_blocks
from metapop.harvest.report.result_figures import RANGE
from metapop.harvest.settings import extinction_thresholds, shown_rate, tests_rates
from metapop.model.habitat import has_capacity, steady_at_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.report.design import design_sentence
from metapop.model.scenarios import SPEI
from metapop.report import words
from metapop.report.page import Block, Bullets, Grid, Page, Picture, Section, Tables
from metapop.report.sources import limits_section, source_sections, standing
from metapop.summaries import select

_ROLE = (
    "This is an experiment with everything known, and not advice. For this year's rules use metapop season, and for "
    "each species' share in the long run, metapop quota."
)
_CERTAINTY = (
    "The highest rates that meet the aims take the count as exact, the quota as met exactly, and the parameters as "
    "right. None of these holds in the field, so the real risk is higher. The command metapop quota allows for all "
    "three."
)


def sweep_page(study: StudyWithAims, tables: Tables) -> Page:
    rates = tested(tables)
    answer = select(tables["answer"], scenario=study.main_scenario) if tests_rates(study) else pd.DataFrame()
    # Results stored with format 1 have the paper's measure alone.
    aims = "aims" in tables and not study.safety.target
    outlook: list[Block] = []
    if extinction_thresholds(study):
        outlook.append(viability.outlook_grid(study, tables["outlook"], study.main_scenario))
    highest_rates: list[Block] = [_highest_rates(study, answer)] if aims else []
    if outlook and (study.plans or not aims):
        headline, grids = viability.headline(study, tables["outlook"]), [*outlook, *highest_rates]
    else:
        headline, grids = _headline(study, answer) if aims else _by_the_paper(study, answer), [*highest_rates, *outlook]
    return Page(
        study.title,
        headline,
        [
            *grids[:1],
            *([_ROLE] if grids and grids[0] in highest_rates else []),
            *words.few_replicates(study.replicates),
            *extrapolation_warnings(study, tables),
        ],
        [
            Section(
                "What the answer rests on",
                [*grids[1:], *(_meaning(study, answer) if aims else []), standing(tables["parameters"])],
            ),
            limits_section(study, _CERTAINTY) if tests_rates(study) else limits_section(study),
            Section(
                "What becomes of the birds", viability.blocks(study, tables) if extinction_thresholds(study) else []
            ),
            Section("Where the birds are", where_blocks(study, tables["yearly"])),
            _by_region(study, tables),
            Section("Birds against the two aims", _aims(study, rates) if aims else []),
            Section(
                "The paper's measure: percent of carrying capacity",
                _populations(study, rates, answer) if steady_at_capacity(study) else [],
            ),
            Section("Birds taken", _harvests(study, rates) if tests_rates(study) else []),
            Section("Scenarios", scenario_blocks(study, rates)),
            Section("What the model was given", _inputs(study, tables)),
            *source_sections(study),
        ],
    )


def _by_region(study: StudyWithAims, tables: Tables) -> Section:
    """At the tested rate that is nearest to the past one."""
    rate = shown_rate(study)
    rows = (
        {"regions": select(tables["regions"], scenario=study.main_scenario, harvest_rate=rate)}
        if "regions" in tables
        else {}
    )
    return region_section(study, rows, f"at a harvest of {words.rate(rate)}")


def timing_note(study: StudyWithAims, rates: pd.DataFrame) -> str:
    """Why a number of birds depends on when the share is taken."""
    share = words.rate(round(1 - rates.juvenile_share.mean(), 2))
    taken, other, key = (
        ("the post-breeding census", "the birds that survive natural mortality", "survivors")
        if study.harvest.timing == "census"
        else ("the birds that survive natural mortality", "the post-breeding census", "census")
    )
    return (
        f"Here the harvest is a share of {taken}. Taken instead from {other} (harvest.timing = {key}), the "
        f"same rate gives the same populations but a very different number of birds, because only about "
        f"{share} of the census survives the year. Trust the rates more than the numbers of birds."
    )


def _headline(study: StudyWithAims, answer: pd.DataFrame) -> str:
    place, rate = HuntedBirds(study).name, answer.rate_meeting_aims.min(skipna=False)
    if np.isnan(rate):
        failing = words.series(map(study.species_name, answer.species[answer.rate_meeting_aims.isna()]))
        return f"No rate is safe for the {failing}: the aims are missed even with no hunting in {place}."
    if not max(study.harvest.rates):
        return "No harvest was tested. List some rates as harvest.rates, or ask metapop quota for the safe one."
    limiting = answer[answer.rate_meeting_aims == rate]
    names = words.series(map(study.species_name, limiting.species))
    who, known = "every species" if len(answer) > 1 else f"the {names}", "If everything were known exactly"
    if (limiting.binding == "highest_rate").all():
        highest = words.rate(max(study.harvest.rates))
        return f"{known}, {who} would bear a harvest of {highest} a year in {place}. No higher rate was tested."
    reason = f" The limit is set by the {names}." if len(answer) > 1 else ""
    return f"{known}, {who} would bear a harvest of {words.rate(rate)} a year in {place}.{reason}"


def _highest_rates(study: StudyWithAims, answer: pd.DataFrame) -> Grid:
    highest = max(study.harvest.rates)
    rows = [
        [study.species_name(row.species), limit(row.depletion_rate, highest), limit(row.floor_rate, highest)]
        for row in answer.itertuples()
    ]
    caption = f"Scenario {study.main_scenario}. The lower of a species' two rates is the one that counts."
    return Grid(["Species", "Highest rate under the depletion aim", "Under the floor aim"], rows, caption)


def _meaning(study: StudyWithAims, answer: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = [Bullets([aim_sentence(study, name, aim) for name, aim in two_aims(study).items()])]
    if steady_at_capacity(study) and not study.scenarios[study.main_scenario].changes_climate:
        blocks.append(_by_the_paper(study, answer))
    return blocks


def _aims(study: StudyWithAims, tables: Tables) -> list[Block]:
    place = HuntedBirds(study).name
    caption = (
        f"The lowest year in {place}, averaged over futures, as a percentage of what each aim compares the birds "
        "with. The dashed line is the aim's threshold. An aim is missed before the average reaches it, because "
        "single futures fall lower."
    )
    return [Picture("aims", caption, partial(result_figures.against_aims, study, tables["aims"]))]


def _by_the_paper(study: StudyWithAims, answer: pd.DataFrame) -> str:
    return f"By the measure of Prowse (2023), percent of each year's carrying capacity: {_paper_rate(study, answer)}"


def _paper_rate(study: StudyWithAims, answer: pd.DataFrame) -> str:
    place, floor = HuntedBirds(study).name, words.rate(study.run.floor)
    rate = answer.highest_safe_rate.min(skipna=False)
    if np.isnan(rate):
        failing = words.series(map(study.species_name, answer.species[answer.highest_safe_rate.isna()]))
        return (
            f"No tested rate, not even {words.rate(min(study.harvest.rates))}, keeps the expected minimum of "
            f"{failing} above {floor} of carrying capacity."
        )
    limiting = words.series(map(study.species_name, answer.species[answer.highest_safe_rate == rate]))
    who = "every species" if len(answer) > 1 else limiting
    if rate == max(study.harvest.rates):
        reason = " No higher rate was tested."
    else:
        above = words.rate(min(tested for tested in study.harvest.rates if tested > rate))
        reason = f" At {above}, {limiting if len(answer) > 1 else 'it'} would fall below."
    return (
        f"A harvest of {words.rate(rate)} a year in {place} is the highest tested rate that keeps the expected "
        f"minimum of {who} above {floor} of carrying capacity.{reason}"
    )


def _paper_answer(study: StudyWithAims, answer: pd.DataFrame) -> list[Block]:
    rows = [
        [
            study.species_name(row.species),
            words.rate(row.highest_safe_rate),
            words.points(row.min_pct_k),
            words.chance(row.probability_below_floor),
            words.rate(row.greatest_harvest_rate)
            + (f" (flat {words.rate(row.flat_from)}–{words.rate(row.flat_to)})" if row.flat_from < row.flat_to else ""),
        ]
        for row in answer.itertuples()
    ]
    header = [
        "Species",
        "Highest rate above the floor",
        "Expected minimum there (% of K)",
        "Chance of a year below the floor there",
        "Rate of greatest harvest",
    ]
    worse = f"; the worse of {HuntedBirds(study).name} and all regions together"
    if study.scenarios[study.main_scenario].changes_climate:
        worse += " (and of this climate and the recorded one)"
    caption = (
        f"Scenario {study.main_scenario}{worse if len(study.regions) > 1 else ''}. K is carrying capacity. "
        f"The harvest counts as flat where it is within {FLAT:.0%} of the greatest harvest."
    )
    return [
        Grid(header, rows, caption),
        f"The expected minimum is the lowest of {study.run.years} years, averaged over {study.replicates:,} "
        "simulated futures. It is no guarantee: single futures fall lower, as the chance shows.",
    ]


def _populations(study: StudyWithAims, tables: Tables, answer: pd.DataFrame) -> list[Block]:
    summary = select(tables["summary"], scenario=study.main_scenario, region=HuntedBirds(study).place)
    floor, place = words.rate(study.run.floor), HuntedBirds(study).name
    return [
        "Prowse (2023) compares the birds with the carrying capacity of the same year. That measure cannot compare "
        "climates. Capacity falls in a drought and leaps in a flood, faster than the birds can follow, so the "
        "percentage is often lowest in the best years, and can rise while the birds decline.",
        *_paper_answer(study, answer),
        Picture(
            "figure-12-percent-of-capacity",
            f"Mean and expected minimum population under {study.main_scenario}. {RANGE} The dashed line is "
            "the floor. After Prowse (2023), Figure 12.",
            partial(result_figures.percent_of_capacity, study, tables["summary"]),
        ),
        _by_rate(study, summary, "min_pct_k", f"Expected minimum in {place}, in % of K, by harvest rate."),
        Picture(
            "risk",
            f"The chance of at least one year in {study.run.years} below {floor} of carrying capacity. Bars "
            "are 95% limits on the simulation's own error.",
            partial(result_figures.risk, study, tables["risk"]),
        ),
    ]


def _harvests(study: StudyWithAims, tables: Tables) -> list[Block]:
    summary = select(tables["summary"], scenario=study.main_scenario, region=HuntedBirds(study).place)
    bag = "The yearly bag, in % of K," if study.run.percent_only else f"Birds bagged over {study.run.years} years"
    caption = (
        f"{bag} in {HuntedBirds(study).name}, by harvest rate. "
        f"Wounded birds add {words.rate(study.harvest.crippling_loss)}."
    )
    return [
        *([timing_note(study, tables["rates"])] if steady_at_capacity(study) else []),
        Picture(
            "figure-11-cumulative-harvest",
            f"{caption} {RANGE}" + after_prowse(study, 11),
            partial(result_figures.cumulative_harvest, study, tables["summary"]),
        ),
        _by_rate(study, summary, harvest_metric(study), caption),
    ]


def _by_rate(study: StudyWithAims, summary: pd.DataFrame, metric: str, caption: str) -> Grid:
    means = select(summary, metric=metric).pivot(index="species", columns="harvest_rate", values="mean")
    show = words.points if metric.endswith("pct_k") else words.number
    rows = [[study.species_name(name), *map(show, means.loc[name])] for name in study.chosen_species]
    return Grid(["Species", *map(words.rate, means.columns)], rows, caption)


def _inputs(study: StudyWithAims, tables: Tables) -> list[Block]:
    blocks: list[Block] = [design_sentence(study)]
    if study.map:
        blocks.append(Picture("map", "The regions and their harvests.", partial(hunting_map, study)))
    for index, driver in enumerate(study.records):
        name, caption = f"driver-{index + 1}", f"The record of {driver}."
        if driver == SPEI:
            name, caption = (
                "figure-02-spei",
                "The drought index, SPEI: below zero is drier than usual." + after_prowse(study, 2),
            )
        blocks.append(Picture(name, caption, partial(input_figures.record, study, driver)))
    if study.climate.spei and has_capacity(study):
        caption = "Carrying capacity over the recorded range of SPEI. A dashed line is the latest absolute estimate."
        blocks.append(
            Picture(
                "figure-06-capacity", caption + after_prowse(study, 6), partial(input_figures.capacity_curves, study)
            )
        )
    if len(study.regions) > 1 and steady_at_capacity(study):
        caption = (
            "The chance that a bird moves, by how good the habitat is. Any effect of distance is left out, and a "
            "table of moves is averaged. At the dashed line all regions have equal "
            "capacity. After Prowse (2023), Figure 7."
        )
        blocks.append(Picture("figure-07-dispersal", caption, partial(input_figures.dispersal_curves, study)))
    return [*blocks, *derived_grids(study, tables)]
