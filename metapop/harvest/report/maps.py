"""The part of the report that shows where the birds are."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from metapop.futures.standards import StudyWithAims
from metapop.harvest.report.viability import management
from metapop.harvest.settings import shown_rate, tests_rates
from metapop.model.hunted import HuntedBirds
from metapop.model.report.panels import shown_species
from metapop.model.scenarios import CALENDAR
from metapop.report import words
from metapop.report.atlas import Layer, Scale, slider_page, years_figure
from metapop.report.maps import region_map
from metapop.report.page import Block, Link, Picture
from metapop.summaries import select

MEASURES = {"abundance": "Birds", "pct_k": "Percent of carrying capacity", "occupancy": "Occupancy"}
MOST_RATES = 4


def hunting_map(study: StudyWithAims) -> Figure:
    assert study.map
    rates = study.harvest.background
    few = len(set(rates.values())) <= MOST_RATES
    kinds = dict.fromkeys(HuntedBirds(study).regions if tests_rates(study) else (), "tested harvest")
    for region in study.regions:
        rate = rates.get(region)
        fixed = f"{words.rate(rate) if few else 'fixed'} harvest" if rate else "no harvest"
        kinds.setdefault(region, fixed)
    return region_map(study.map, {region: study.region_name(region) for region in study.regions}, kinds)


def where_blocks(study: StudyWithAims, yearly: pd.DataFrame) -> list[Block]:
    if not study.map or len(study.regions) == 1:
        return []
    birds = "pct_k" if study.run.percent_only else "abundance"
    metrics = [birds, "occupancy"] if (yearly.metric == "occupancy").any() else [birds]
    when = f"under {study.main_scenario}, with {management(study, shown_rate(study))}"
    captions = {
        birds: f"{MEASURES[birds]} in each region, as the mean of the futures, {when}. A white region has none.",
        "occupancy": f"The share of futures in which each region has any birds, {when}. A white region never has.",
    }
    return [
        Link("map.html", "Open the map with a slider for the year", partial(_page, study, yearly, metrics)),
        *(
            Picture(f"map-{'birds' if each == birds else each}", captions[each], partial(_figure, study, yearly, each))
            for each in metrics
        ),
    ]


def _figure(study: StudyWithAims, yearly: pd.DataFrame, metric: str) -> Figure:
    assert study.map
    years = study.map.chosen_years(study.first_year_of(study.main_scenario), study.run.years)
    rows = select(yearly[yearly.year.isin(years)], metric=metric, scenario=study.main_scenario)
    rows = select(rows, harvest_rate=shown_rate(study), **({"plan": ""} if "plan" in rows else {}))
    layers = [_layers(study, rows, metric, species)[0] for species in shown_species(study)]
    return years_figure(study.map, {layer.choices["Species"]: layer for layer in layers})


def _page(study: StudyWithAims, yearly: pd.DataFrame, metrics: list[str]) -> bytes:
    """It opens as the figure of birds is."""
    assert study.map
    layers = [
        layer for each in metrics for name in study.chosen_species for layer in _layers(study, yearly, each, name)
    ]
    first = {"Scenario": study.main_scenario, "Management": management(study, shown_rate(study))}
    names = {region: study.region_name(region) for region in study.regions}
    return slider_page(study.title, study.map, names, layers, first)


def _layers(study: StudyWithAims, yearly: pd.DataFrame, metric: str, species: str) -> list[Layer]:
    """One for each scenario and management, on one scale."""
    rows = select(yearly, metric=metric, species=species)
    rows = rows[(rows.year >= 1) & rows.region.isin(study.regions)]
    if metric == "occupancy":
        rows, scale = rows.assign(mean=100 * rows["mean"]), Scale("Futures with any birds", "%", 100, 1)
    else:
        label, unit = ("Mean birds", "") if metric == "abundance" else ("Mean of carrying capacity", "%")
        scale = Scale(label, unit, max(1, rows["mean"].max()), 0.5)
    layers = []
    for _, case in rows.groupby(
        [key for key in ("scenario", "harvest_rate", "plan") if key in rows], sort=False, dropna=False
    ):
        row = case.iloc[0]
        start = study.first_year_of(row.scenario)
        values = case.pivot(index="year", columns="region", values="mean")[list(study.regions)]
        values.index = pd.Index(
            [f"{start + year - 1}" if start >= CALENDAR else f"year {year}" for year in values.index]
        )
        choices = {
            "Show": MEASURES[metric],
            "Species": study.species_name(species),
            "Scenario": row.scenario,
            "Management": management(study, row.harvest_rate, row.get("plan", "")),
        }
        layers.append(Layer(choices, values, scale))
    return layers
