"""Figures of what comes out of the model."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metapop.arrays import Array
from metapop.futures.standards import StudyWithAims, two_aims
from metapop.harvest.answer import harvest_metric
from metapop.model.hunted import HuntedBirds
from metapop.model.report.panels import shown_regions, shown_species, species_by_region
from metapop.report import style, words
from metapop.study.fields import TOTAL
from metapop.summaries import select

RANGE = "Bars hold the middle 95% of replicates."


def trajectories(study: StudyWithAims, yearly: pd.DataFrame, scenario: str) -> Figure:
    species, regions, rates = shown_species(study), shown_regions(study), sorted(study.harvest.rates)
    figure, axes = species_by_region(
        study,
        "Years after the burn-in",
        "Mean population (% of carrying capacity)",
        sharey=True,
    )
    means = select(yearly, scenario=scenario, metric="pct_k")
    for row, name in zip(axes, species, strict=True):
        for axis, region in zip(row, regions, strict=True):
            lines = select(means, species=name, region=region)
            if lines["mean"].isna().all():
                style.note(axis, "absent")
                continue
            for rate, colour in zip(rates, style.ramp(len(rates)), strict=True):
                line = select(lines, harvest_rate=rate)
                axis.plot(line.year, line["mean"], color=colour, linewidth=1.2, label=words.rate(rate))
    axes[0, 0].set_ylim(bottom=0)
    style.legend(figure, f"Harvest rate in {HuntedBirds(study).name}")
    return figure


def cumulative_harvest(study: StudyWithAims, summary: pd.DataFrame) -> Figure:
    bag = "Yearly bag (% of K)" if study.run.percent_only else f"Birds bagged in {study.run.years} years"
    figure, axes = _by_species(study, [bag], height=2.4)
    rows = select(summary, scenario=study.main_scenario, region=HuntedBirds(study).place)
    for axis, name in zip(axes[0], shown_species(study), strict=True):
        _intervals(axis, {"": select(rows, species=name, metric=harvest_metric(study))})
        style.count_axis(axis.yaxis)
    return figure


def percent_of_capacity(study: StudyWithAims, summary: pd.DataFrame) -> Figure:
    metrics = {"mean_pct_k": "Mean (% of K)", "min_pct_k": "Minimum (% of K)"}
    figure, axes = _by_species(study, list(metrics.values()), height=2.3, sharey="row")
    for row, metric in zip(axes, metrics, strict=True):
        for axis, name in zip(row, shown_species(study), strict=True):
            rows = select(summary, scenario=study.main_scenario, species=name, metric=metric)
            _intervals(axis, _by_region(study, rows))
            axis.axhline(100 * study.run.floor, **style.GUIDE)
        row[0].set_ylim(bottom=0)
    style.legend(figure)
    return figure


def against_aims(study: StudyWithAims, aims: pd.DataFrame) -> Figure:
    names = {
        "unhunted": "the same future unhunted",
        "recorded": "the unhunted average",
        "today": "today",
        "capacity": "K",
    }
    labels = [f"{name.capitalize()}: % of {names[aim.reference]}" for name, aim in two_aims(study).items()]
    figure, axes = _by_species(study, labels, height=2.3, sharey="row")
    for row, (name, aim) in zip(axes, two_aims(study).items(), strict=True):
        for axis, species in zip(row, shown_species(study), strict=True):
            for index, scenario in enumerate(study.chosen_scenarios):
                line = select(aims, species=species, scenario=scenario, aim=name).sort_values("harvest_rate")
                look = {"marker": "os^Dv"[index % 5], "color": style.colour(index), "label": scenario}
                axis.plot(line.harvest_rate, line.lowest_pct, **look)
            if name != "floor" or species not in study.safety.floor.birds:
                axis.axhline(100 * aim.threshold, **style.GUIDE)
        row[0].set_ylim(bottom=0)
    style.legend(figure, "Scenario")
    return figure


def abundance(study: StudyWithAims, summary: pd.DataFrame, scenarios: list[str]) -> Figure:
    rows = {
        f"{study.region_name(region)}: {label}": select(summary, region=region, metric=metric)
        for region in _places(study)
        for metric, label in (("mean_abundance", "mean"), ("min_abundance", "expected minimum"))
    }
    figure, axes = _by_species(study, list(rows), y="Birds")
    for row, values in zip(axes, rows.values(), strict=True):
        for axis, name in zip(row, shown_species(study), strict=True):
            _intervals(axis, {each: select(values, species=name, scenario=each) for each in scenarios})
            style.count_axis(axis.yaxis)
    style.legend(figure, "Scenario")
    return figure


def risk(study: StudyWithAims, table: pd.DataFrame) -> Figure:
    figure, axes = _by_species(study, ["Chance of falling below the floor"], height=2.4, sharey=True)
    rows = select(table, scenario=study.main_scenario).rename(columns={"probability_below_floor": "mean"})
    for axis, name in zip(axes[0], shown_species(study), strict=True):
        _intervals(axis, _by_region(study, select(rows, species=name)))
    axes[0, 0].set_ylim(-0.03, 1.03)
    style.percent_axis(axes[0, 0].yaxis)
    style.legend(figure)
    return figure


def _by_species(
    study: StudyWithAims, rows: list[str], y: str = "", height: float = 1.9, sharey: bool | str = False
) -> tuple[Figure, Array]:
    names = [study.species_name(name) for name in shown_species(study)]
    x = f"Harvest rate in {HuntedBirds(study).name}"
    figure, axes = style.panels(rows, names, x, y, height, sharey=sharey)
    style.percent_axis(axes[0, 0].xaxis)
    return figure, axes


def _places(study: StudyWithAims) -> list[str]:
    return list(dict.fromkeys([HuntedBirds(study).place, TOTAL]))[: len(study.regions)]


def _by_region(study: StudyWithAims, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {study.region_name(region): select(rows, region=region) for region in _places(study)}


def _intervals(axis: Axes, lines: Mapping[str, pd.DataFrame]) -> None:
    """Means by harvest rate, with their intervals set a little apart."""
    for index, (label, rows) in enumerate(lines.items()):
        rows = rows.sort_values("harvest_rate")
        rates = rows.harvest_rate
        x = rates + (index - (len(lines) - 1) / 2) * 0.025 * (rates.max() - rates.min())
        axis.vlines(x, rows.lower, rows.upper, color=style.colour(index), linewidth=1, alpha=0.7)
        axis.plot(x, rows["mean"], marker="os^Dv"[index % 5], color=style.colour(index), label=label)
    axis.update_datalim([(axis.dataLim.x0, 0)])
