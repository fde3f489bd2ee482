"""Figures of the fits of carrying capacity."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metapop.arrays import Array
from metapop.fitting.settings import CalibrationStudy
from metapop.model.hunted import HuntedBirds
from metapop.model.report.panels import shown_regions, shown_species, species_by_region
from metapop.report import style
from metapop.report.page import Tables
from metapop.summaries import select


def coefficients(study: CalibrationStudy, table: pd.DataFrame) -> Figure:
    terms = {"slope": "Effect of SPEI", "lag": "Effect of last year's count"}
    figure, axes = _regions_across(study, list(terms.values()), sharey="row")
    regions = shown_regions(study)
    for row, term in zip(axes, terms, strict=True):
        for axis, species in zip(row, shown_species(study), strict=True):
            axis.axhline(0, **style.GUIDE)
            for fit in select(table, species=species, term=term).query("region in @regions").itertuples():
                x, look = regions.index(fit.region), _significance(fit)
                axis.vlines(x, fit.lower, fit.upper, color=look["color"])
                axis.plot(x, fit.estimate, "o", **look)
    style.legend(figure)
    return figure


def responses(study: CalibrationStudy, tables: Tables) -> Figure:
    figure, axes = species_by_region(study, "Annual SPEI", "log10(count + 1), after an average year", sharey="row")
    for axis, years, terms in _fits(study, tables, axes):
        x = np.linspace(years.spei.min(), years.spei.max(), 30)
        intercept, slope = terms.loc["intercept"], terms.reindex(["slope"]).fillna({"estimate": 0}).iloc[0]
        # The band of a straight line is narrowest at the mean of x, and the limits at 0 fix its width.
        slope_margin, middle = np.nan_to_num(slope.upper - slope.estimate), years.spei.mean()
        narrowest = (intercept.upper - intercept.estimate) ** 2 - (slope_margin * middle) ** 2
        margin = np.sqrt(max(narrowest, 0) + (slope_margin * (x - middle)) ** 2)
        line, look = intercept.estimate + slope.estimate * x, _significance(slope)
        axis.fill_between(x, line - margin, line + margin, color=look["color"], alpha=0.2, linewidth=0)
        axis.plot(x, line, **look)
        partial = intercept.estimate + slope.estimate * years.spei + years.residual
        axis.plot(years.spei, partial, ".", color="#333333")
    style.legend(figure)
    return figure


def residuals(study: CalibrationStudy, tables: Tables) -> Figure:
    figure, axes = species_by_region(study, "Year", "Residual (log10)", sharey=True)
    for axis, years, _ in _fits(study, tables, axes):
        axis.bar(years.year, years.residual, color=style.colour(0))
    return figure


def hindcast(study: CalibrationStudy, table: pd.DataFrame, measures: str = "birds", label: str = "model") -> Figure:
    """Of one survey."""
    species = list(table.species.unique())[: style.MOST_PANELS]
    regions = sorted(table.region.unique(), key=lambda name: name not in HuntedBirds(study).regions)
    what = {"birds": "Birds counted", "share_young": "Share of young", "survival": "Survival"}[measures]
    if len(species) == 1 and len(regions) > 4:  # one species' regions wrap on to more rows
        cells = [(species[0], region) for region in regions[: 2 * style.MOST_PANELS]]
        figure, axes = style.panels([""] * math.ceil(len(cells) / 4), [""] * 4, "Year", what)
        for axis, (_, region) in zip(axes.flat, cells, strict=False):
            axis.set_title(study.region_name(region))
        for axis in axes.flat[len(cells) :]:
            axis.set_visible(False)
    else:
        regions = regions[: style.MOST_PANELS]
        cells = list(product(species, regions))
        names = list(map(study.species_name, species)), list(map(study.region_name, regions))
        figure, axes = style.panels(*names, "Year", what, height=2.6 if len(species) == 1 else 1.9)
    for axis, (name, region) in zip(axes.flat, cells, strict=False):
        rows = select(table, species=name, region=region)
        seen = rows["count"][rows["count"] > 0]
        if not seen.size:
            style.note(axis, "not counted")
            axis.set_yticks([])
            continue
        bottom, colour = min(seen.min(), rows.fitted[rows.fitted > 0].min()) / 1.5, style.colour(0)
        if "forecast" in rows:
            limits = rows.forecast_lower.clip(lower=bottom), rows.forecast_upper
            axis.fill_between(rows.year, *limits, color="#999999", alpha=0.18, linewidth=0, label="forecast count")
        axis.fill_between(rows.year, rows.fitted_lower, rows.fitted_upper, color=colour, alpha=0.3, linewidth=0)
        axis.plot(rows.year, rows.fitted, color=colour, label=label)
        axis.plot(rows.year[seen.index], seen, ".", color="black", label="count")
        zeros = rows.year[rows["count"] == 0]
        if zeros.size:
            axis.plot(zeros, [bottom * 1.2] * len(zeros), "v", color="black", markersize=3, label="count of zero")
        axis.locator_params(axis="x", integer=True, nbins=5)
        if measures == "birds":
            top = max(seen.max(), rows.fitted.max(), rows.fitted_upper.median())
            axis.set_ylim(min(bottom, max(rows.fitted_lower.median(), bottom / 1000) / 1.5), 1.5 * top)
            style.log_counts(axis)
    style.legend(figure)
    return figure


def correction_factors(study: CalibrationStudy, factors: pd.DataFrame | None) -> Figure:
    figure, axes = _regions_across(study, ["Birds for each bird counted"], sharey=False)
    for axis, species in zip(axes[0], shown_species(study), strict=True):
        for x, region in enumerate(shown_regions(study)):
            capacity = study.species[species].capacity[region]
            if not capacity.absent:
                axis.hlines(capacity.correction_factor, x - 0.3, x + 0.3, color="black")
            if factors is not None:
                yearly = select(factors, species=species, region=region).correction_factor
                axis.plot(x + np.linspace(-0.2, 0.2, len(yearly) + 2)[1:-1], yearly, "o", color=style.colour(0))
        axis.set_ylim(bottom=0)
    return figure


def _regions_across(study: CalibrationStudy, rows: list[str], sharey: bool | str) -> tuple[Figure, Array]:
    names, regions = [study.species_name(name) for name in shown_species(study)], shown_regions(study)
    figure, axes = style.panels(rows, names, "", height=2.2, sharey=sharey)
    for axis in axes[-1]:
        axis.set_xticks(range(len(regions)), regions, rotation=0 if max(map(len, regions)) < 5 else 45)
        axis.set_xlim(-0.6, len(regions) - 0.4)
    return figure, axes


def _fits(study: CalibrationStudy, tables: Tables, axes: Array) -> Iterator[tuple[Axes, pd.DataFrame, pd.DataFrame]]:
    for row, species in zip(axes, shown_species(study), strict=True):
        for axis, region in zip(row, shown_regions(study), strict=True):
            years, terms = (
                select(tables[name], species=species, region=region) for name in ("residuals", "coefficients")
            )
            if years.empty:
                style.note(axis, "no fit")
            else:
                yield axis, years, terms.set_index("term")


def _significance(term: pd.Series) -> dict[str, Any]:
    if not term.p_value < 0.05:
        return {"color": "#888888", "label": "not significant"}
    sign = "positive" if term.estimate > 0 else "negative"
    return {"color": style.colour(int(term.estimate < 0)), "label": f"{sign}, P < 0.05"}
