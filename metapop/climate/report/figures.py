"""Birds by calendar year, maps of their change, and the sources of doubt."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.climate.doubt import SOURCES
from metapop.futures.settings import QuotaStudy
from metapop.model.report.panels import shown_species
from metapop.report import style
from metapop.report.maps import shade_regions
from metapop.summaries import select

_SOURCES = {"climate_model": "The climate model", "weather": "The weather and luck", "birds": "How the birds respond"}


def birds_by_year(study: QuotaStudy, table: pd.DataFrame) -> Figure:
    names, scenarios = shown_species(study), list(table.scenario.unique())[:4]
    unit = "% of usual" if study.run.percent_only else "Birds"
    figure, axes = style.panels(scenarios, list(map(study.species_name, names)), "Year", unit, height=2.2, sharey="col")
    for (row, column), axis in np.ndenumerate(axes):
        years = select(table, scenario=scenarios[row], species=names[column])
        axis.plot(years.year, years.recorded_birds, color="black", linewidth=1, label="recorded climate")
        axis.plot(years.year, years.birds, color=style.colour(1), label="changed climate")
        axis.fill_between(
            years.year,
            years.lower_quartile,
            years.upper_quartile,
            color=style.colour(1),
            alpha=0.18,
            linewidth=0,
            label="the middle half of its futures",
        )
        style.count_axis(axis.yaxis)
        axis.locator_params(axis="x", integer=True, nbins=4)
    for axis, name in zip(axes[0], names, strict=True):
        highest = select(table, species=name)[["upper_quartile", "recorded_birds"]].max(axis=None)
        axis.set_ylim(0, max(1.05 * highest, 1))
    style.legend(figure)
    return figure


def maps(study: QuotaStudy, last: pd.DataFrame) -> Figure:
    assert study.map
    names, scenarios = shown_species(study)[:4], list(last.scenario.unique())[:3]
    titles = [f"{study.species_name(name)}, {scenario}" for scenario in scenarios for name in names]
    columns = min(len(titles), 2)
    figure = Figure(figsize=(4.6 * columns + 1, 3.7 * -(-len(titles) // columns)), layout="constrained")
    axes = figure.subplots(-(-len(titles) // columns), columns, squeeze=False).ravel()
    changes, unsure = [], []
    for axis, title, (scenario, name) in zip(
        axes, titles, [(each, name) for each in scenarios for name in names], strict=False
    ):
        rows = select(last, scenario=scenario, species=name).set_index("region").reindex(list(study.regions))
        changes.append(rows.change_pct)
        unsure.append([region for region in study.regions if _is_unsure(study, name, region, rows.loc[region])])
        axis.set_title(title)
    for axis in axes[len(titles) :]:
        axis.set_visible(False)
    shade_regions(
        figure, list(axes[: len(titles)]), study.map, changes, "Change in birds (%)", unsure=unsure, named=True
    )
    return figure


def _is_unsure(study: QuotaStudy, species: str, region: str, row: pd.Series) -> bool:
    """A gain counts only if the region's own fit, too, can tell its slope from zero."""
    capacity = study.species[species].capacity.get(region)
    lowest, highest = capacity.slope_limits if capacity and capacity.slope_limits else (1, 1)
    return bool(row.lower < 0 < row.upper or (row.change_pct > 0 and lowest < 0 < highest))


def sources(study: QuotaStudy, table: pd.DataFrame) -> Figure:
    names, scenarios = shown_species(study), list(table.scenario.unique())[:4]
    figure, axes = style.panels(
        scenarios, list(map(study.species_name, names)), "Year", "Share of the uncertainty", sharey=True
    )
    for (row, column), axis in np.ndenumerate(axes):
        rows, below = select(table, scenario=scenarios[row], species=names[column]), np.zeros(1)
        for index, source in enumerate(SOURCES):
            own = select(rows, source=source)
            widths = own.last_year - own.first_year + 1
            look = {"color": style.colour(index), "edgecolor": "white", "label": _SOURCES[source]}
            axis.bar(own.first_year - 0.5, own.share, widths, below, align="edge", **look)
            below = below + own.share.to_numpy()
        axis.set_ylim(0, 1)
        axis.locator_params(axis="x", integer=True, nbins=4)
        style.percent_axis(axis.yaxis)
    style.legend(figure)
    return figure
