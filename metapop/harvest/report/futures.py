"""The part of the report that compares scenarios."""

from functools import partial

import pandas as pd

from metapop.errors import listing
from metapop.futures.report.aims import limit
from metapop.futures.standards import StudyWithAims
from metapop.harvest.report import input_figures, result_figures
from metapop.harvest.settings import tests_rates
from metapop.model.climate import periods
from metapop.model.habitat import fitted_range, spei_replaced, steady_at_capacity
from metapop.model.report.panels import shown_regions
from metapop.model.scenarios import SPEI
from metapop.report import words
from metapop.report.page import Block, Bullets, Grid, Picture, Tables, as_grid
from metapop.study.fields import TOTAL
from metapop.summaries import select

# Even the recorded weather has a few years beyond those that the survey saw.
OFTEN_OUTSIDE = 0.1


def weather_tables(tables: Tables) -> dict[str, pd.DataFrame]:
    """By driver."""
    others = dict(list(tables["drivers"].groupby("driver", sort=False))) if "drivers" in tables else {}
    return ({SPEI: tables["climate"]} if "climate" in tables else {}) | others


def extrapolation_warnings(study: StudyWithAims, tables: Tables) -> list[Block]:
    """A scenario is named if it leaves the range that was seen often, or in some year nearly always."""
    refit = "Warning: the habitat was fitted on another SPEI series. Refit it with metapop fit --spei."
    blocks: list[Block] = [refit] if spei_replaced(study) else []
    for driver, table in weather_tables(tables).items():
        late = (
            table[table.year > 0.75 * study.run.years]
            .groupby(["scenario", "region"], sort=False)
            .share_outside_fit.mean()
        )
        worst = table.groupby(["scenario", "region"], sort=False).share_outside_fit.max()
        cases = []
        for scenario, shares in late[(late > OFTEN_OUTSIDE) | (worst > 0.9)].groupby("scenario", sort=False):
            often = [
                f"{region} {words.chance(share)}" for (_, region), share in shares.items() if share > OFTEN_OUTSIDE
            ]
            cases.append(f"{scenario} (of its late years: {listing(often, 4)})" if often else str(scenario))
        if cases:
            name = "the drought index (SPEI)" if driver == SPEI else driver
            blocks.append(
                f"Warning: {name} leaves {_seen(driver)} under {words.series(cases)}. Its effect is extrapolated there."
            )
    return blocks


def scenario_blocks(study: StudyWithAims, tables: Tables) -> list[Block]:
    scenarios = study.chosen_scenarios
    changed = [name for name in scenarios if study.scenarios[name].changes_climate]
    if len(scenarios) == 1 and not changed and not steady_at_capacity(study):
        return []
    blocks: list[Block] = [Bullets([f"{name}: {study.scenarios[name].description}".rstrip(": ") for name in scenarios])]
    if len(scenarios) > 1 and "aims" in tables and not study.safety.target:
        blocks += _safe_rates(study, tables["answer"])
    if study.projections:
        blocks.append(
            "A projection brings its own weather after the shared burn-in. Each climate model has an equal share of "
            "the replicates. It must keep its historical reference period: standardised on its own years, "
            "its drying would vanish."
        )
    if "rescaling" in tables:
        blocks.append(
            as_grid(
                tables["rescaling"], "Each projection before it was rescaled, and the record, over their common years."
            )
        )
    if not study.run.percent_only and tests_rates(study):
        blocks += _numbers_of_birds(study, tables["summary"], changed)
    weather = weather_tables(tables)
    blocks += [
        Picture(
            f"figure-08-climate-{index + 1}" if index else "figure-08-climate",
            f"{input_figures.driver_name(driver)} under {name}. "
            f"Right: the mean and middle 95%, with {_seen(driver)} dashed." + after_prowse(study, 8),
            partial(input_figures.future, study, driver, select(weather[driver], scenario=name)),
        )
        for index, (name, driver) in enumerate(
            (name, each) for name in changed for each in study.scenarios[name].changes
        )
    ]
    blocks += [_outside(study, driver, table) for driver, table in weather.items()]
    for index, scenario in enumerate(scenarios if steady_at_capacity(study) else ()):
        figure = {"isolated": 9, "baseline": 10}.get(scenario)
        blocks.append(
            Picture(
                f"figure-{figure:02}-{scenario}" if figure else f"trajectories-{index + 1}",
                f"Mean population under {scenario}. The tested harvest starts after year 0. A regular ripple means "
                f"nothing: it comes from resampling the weather in runs of years."
                + (after_prowse(study, figure) if figure else ""),
                partial(result_figures.trajectories, study, tables["yearly"], scenario),
            )
        )
    return blocks


def after_prowse(study: StudyWithAims, figure: int) -> str:
    return f" After Prowse (2023), Figure {figure}." if steady_at_capacity(study) else ""


def _seen(driver: str) -> str:
    return "the range that the habitat was fitted on" if driver == SPEI else "the range of its record"


def _safe_rates(study: StudyWithAims, answer: pd.DataFrame) -> list[Block]:
    scenarios, main, highest = study.chosen_scenarios, study.main_scenario, max(study.harvest.rates)
    cells = {
        (row.species, row.scenario): f"{limit(row.depletion_rate, highest)} / {limit(row.floor_rate, highest)}"
        for row in answer.itertuples()
    }
    rows = [[study.species_name(name), *(cells[name, each] for each in scenarios)] for name in study.chosen_species]
    shown = {
        name: limit(rates.min(skipna=False), highest) for name, rates in answer.groupby("scenario").rate_meeting_aims
    }
    others = words.series(f"{shown[name]} under {name}" for name in scenarios if name != main)
    caption = (
        "The highest rate under the depletion aim / under the floor aim, if everything were known exactly. Scenarios "
        "share their weather, so the differences are not chance. The depletion aim must also hold in the recorded "
        "climate, so no change of climate can raise its rate."
    )
    return [
        f"The rate that suits every species is {shown[main]} under {main}, against {others}.",
        Grid(["Species", *scenarios], rows, caption),
    ]


def _numbers_of_birds(study: StudyWithAims, summary: pd.DataFrame, changed: list[str]) -> list[Block]:
    others = [name for name in changed if name != study.main_scenario]
    picture = Picture(
        "figure-13-abundance",
        f"Mean and expected minimum numbers of birds. {result_figures.RANGE}" + after_prowse(study, 13),
        partial(result_figures.abundance, study, summary, [study.main_scenario, *others]),
    )
    if not others:
        return [picture]
    rate = min(study.harvest.rates)
    birds = select(summary, harvest_rate=rate, region=TOTAL, metric="mean_abundance")
    birds = birds.pivot(index="species", columns="scenario", values="mean")
    rows = [
        [
            study.species_name(name),
            *(words.change(birds[each][name], birds[study.main_scenario][name]) for each in others),
        ]
        for name in study.chosen_species
    ]
    caption = f"Change in mean birds in all regions against {study.main_scenario}, at a rate of {words.rate(rate)}."
    return [
        "A changed climate changes the number of birds, even where the rate that they bear stays the same.",
        Grid(["Species", *others], rows, caption),
        picture,
    ]


def _outside(study: StudyWithAims, driver: str, climate: pd.DataFrame) -> Grid:
    spans, shown, rows = periods(study), shown_regions(study), []
    for (scenario, region), years in climate.groupby(["scenario", "region"], sort=False):
        if region in shown:
            shares = [years.share_outside_fit[years.year.between(first, last)].mean() for first, last in spans]
            seen = " to ".join(map(words.number, fitted_range(study, region, driver)))
            rows.append([study.region_name(region), scenario, seen, *map(words.chance, shares)])
    year_0 = study.first_year - 1
    caption = f"The share of simulated years with {input_figures.driver_name(driver)} outside {_seen(driver)}."
    return Grid(
        ["Region", "Scenario", "Range", *(f"{first + year_0}–{last + year_0}" for first, last in spans)], rows, caption
    )
