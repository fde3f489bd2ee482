"""Figures of a prairie study."""

import pandas as pd
from matplotlib.figure import Figure

from metapop.arrays import Array
from metapop.prairie.derived import unit_curves
from metapop.prairie.study import PrairieStudy
from metapop.report import style, words
from metapop.study.fields import TOTAL
from metapop.summaries import select

FORECASTS = {
    "model": "Model",
    "model_refitted": "Model, our hen success",
    "model_one_year_ahead": "Model, one year ahead",
    "last_count": "Last year's count",
    "long_run_mean": "Long-run mean",
}


def shown_units(study: PrairieStudy) -> list[str]:
    return list(study.regions)[: style.MOST_PANELS]


def option_labels(study: PrairieStudy) -> dict[str, str]:
    return {
        "A": "A: unlimited ponds, better nesting",
        "B": f"B: unlimited ponds, {words.rate(study.run.option_cut)} Canadian cut",
        "C": "C: unlimited ponds",
        "D": "D: random ponds",
    }


def options(study: PrairieStudy, yearly: pd.DataFrame, unit: str) -> Figure:
    figure, axis = style.single("Year", "Breeding mallards", size=(7, 3.4))
    for index, (option, label) in enumerate(option_labels(study).items()):
        years = select(yearly, option=option, region=unit)
        axis.plot(years.year, years["mean"], color=style.colour(index), label=label)
        axis.fill_between(years.year, years.lower, years.upper, color=style.colour(index), alpha=0.15, linewidth=0)
    axis.set_ylim(bottom=0)
    axis.set_title(study.region_name(unit))
    style.count_axis(axis.yaxis)
    style.legend(figure)
    return figure


def responses(study: PrairieStudy, summary: pd.DataFrame, x: str, label: str) -> Figure:
    """Birds against hen success without a cut, or against the cut at each unit's own hen success."""
    figure, axes = _by_unit(study, ["Breeding mallards", "Kill"], label)
    for (birds, kill), unit in zip(axes.T, shown_units(study), strict=True):
        held = {
            "hen_success": study.regions[unit].hen_success,
            "canadian_harvest_cut": summary.canadian_harvest_cut.min(),
        }
        del held[x]
        rows = select(summary, region=unit, ponds=study.run.ponds[0], **held).sort_values(x)
        lines = {
            "breeding_population": (birds, None),
            "canadian_kill": (kill, "Canada"),
            "us_kill": (kill, "United States"),
        }
        for index, (metric, (axis, name)) in enumerate(lines.items()):
            line = select(rows, metric=metric)
            axis.plot(line[x], line["mean"], "o-", color=style.colour(index), label=name)
        for axis in (birds, kill):
            axis.set_ylim(0, 1.08 * axis.get_ylim()[1])
            style.count_axis(axis.yaxis)
            style.percent_axis(axis.xaxis)
    style.legend(figure)
    return figure


def curves(study: PrairieStudy) -> Figure:
    rows = ["K, by May ponds", "Harvest rate, by birds in the cohort", "Survival, by birds of the sex"]
    figure, axes = _by_unit(study, rows, "", sharex=False)
    for (capacity, harvest, survival), name in zip(axes.T, shown_units(study), strict=True):
        capacities, rates, chances = unit_curves(study, name)
        capacity.plot(capacities, color="black")
        record = study.records[0]
        capacity.plot(record.ponds[name], record.mallards[name], ".", color="#999999", label="survey")
        for index, cohort in enumerate(rates):
            harvest.plot(rates[cohort], color=style.colour(index), label=cohort.replace("_", " "))
        for index, sex in enumerate(chances):
            survival.plot(chances[sex], color=style.colour(4 + index), label=sex)
        for axis in (capacity.yaxis, capacity.xaxis, harvest.xaxis, survival.xaxis):
            style.count_axis(axis)
    style.legend(figure)
    return figure


def chi_square(study: PrairieStudy, table: pd.DataFrame) -> Figure:
    figure, axes = _by_unit(study, ["Chi-square / its minimum"], "Hen success", sharey=True)
    for axis, unit in zip(axes[0], shown_units(study), strict=True):
        rows = select(table, region=unit)
        axis.plot(rows.hen_success, rows.chi_square / rows.chi_square.min(), color=style.colour(0))
        axis.axvline(study.regions[unit].hen_success, **style.GUIDE)
        axis.set_ylim(0, 4)
        style.percent_axis(axis.xaxis)
    return figure


def hindcast(study: PrairieStudy, table: pd.DataFrame) -> Figure:
    places = [*shown_units(study), TOTAL]
    figure, axes = style.panels([study.region_name(name) for name in places], [""], "Year", "Breeding mallards", 1.5)
    figure.set_figwidth(8.5)
    for axis, place in zip(axes[:, 0], places, strict=True):
        years = select(table, region=place)
        axis.plot(years.year, years["count"], "o-", color="black", linewidth=0.7, markersize=3, label="Survey")
        for index, name in enumerate(("model", "model_one_year_ahead")):
            axis.plot(years.year, years[name], color=style.colour(index), label=FORECASTS[name])
        axis.plot(years.year, years.long_run_mean, label=FORECASTS["long_run_mean"], **style.GUIDE)
        axis.set_ylim(bottom=0)
        style.count_axis(axis.yaxis)
    style.legend(figure)
    return figure


def _by_unit(study: PrairieStudy, rows: list[str], x: str, **share: bool) -> tuple[Figure, Array]:
    return style.panels(rows, [study.region_name(unit) for unit in shown_units(study)], x, "", 2.1, **share)
