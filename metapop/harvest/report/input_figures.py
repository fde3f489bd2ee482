"""Figures of what goes into the model."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.engine.dispersal import LinkDispersal
from metapop.futures.standards import StudyWithAims
from metapop.model.habitat import carrying_capacity, fitted_range
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import dispersal_of
from metapop.model.report.panels import shown_regions, shown_species, species_by_region
from metapop.model.scenarios import SPEI
from metapop.report import style
from metapop.summaries import select


def driver_name(driver: str) -> str:
    return "SPEI" if driver == SPEI else driver


def record(study: StudyWithAims, driver: str) -> Figure:
    regions = shown_regions(study)
    names = [study.region_name(region) for region in regions]
    figure, axes = style.panels(names, [""], "Year", f"Annual {driver_name(driver)}", height=1.3, sharey=True)
    figure.set_figwidth(8)
    for axis, region in zip(axes[:, 0], regions, strict=True):
        values = study.records[driver][region]
        axis.bar(values.index, values, color=np.where(values < 0, style.colour(1), style.colour(0)))
    return figure


def capacity_curves(study: StudyWithAims) -> Figure:
    species, regions = shown_species(study), shown_regions(study)
    unit = "% of its value at SPEI 0" if study.run.percent_only else "birds"
    figure, axes = species_by_region(study, "Annual SPEI", f"Carrying capacity ({unit}, log scale)", sharey="row")
    for row, name in zip(axes, species, strict=True):
        for axis, region in zip(row, regions, strict=True):
            spei = np.linspace(study.spei[region].min(), study.spei[region].max(), 20)
            capacity = carrying_capacity(study, name, region, spei) if study.species[name].capacity else 0 * spei
            if capacity.any():
                if study.run.percent_only:
                    capacity *= 100 / carrying_capacity(study, name, region, np.zeros(1))
                axis.plot(spei, capacity, color=style.colour(0))
            else:
                style.note(axis, "absent")
        estimate = study.species[name].survey.estimate
        if estimate and not study.run.percent_only:
            row[0].axhline(estimate, **style.GUIDE)
        if any(axis.lines for axis in row):
            style.log_counts(row[0])
    return figure


def dispersal_curves(study: StudyWithAims) -> Figure:
    figure, axis = style.single("The region's share of all carrying capacity", "Chance that a bird leaves")
    alike: dict[tuple[float, float], list[str]] = {}
    for name in shown_species(study):
        dispersal = dispersal_of(study, name)
        if dispersal is None:
            ends = 0.0, 0.0
        elif isinstance(dispersal, LinkDispersal):
            ends = (dispersal.chance_of_leaving(),) * 2
        else:
            ends = float(dispersal.mobility), 0.0
        alike.setdefault(ends, []).append(study.species_name(name))
    for index, (ends, names) in enumerate(alike.items()):
        axis.plot([0, 1], ends, color=style.colour(index), label=", ".join(names))
    axis.update_datalim([(0, 0)])
    axis.axvline(1 / len(study.regions), **style.GUIDE)
    style.percent_axis(axis.xaxis)
    style.percent_axis(axis.yaxis)
    style.legend(figure)
    return figure


def future(study: StudyWithAims, driver: str, climate: pd.DataFrame) -> Figure:
    titles = ["Mean change from the record", study.region_name(HuntedBirds(study).home)]
    figure, ((changes, hunted),) = style.panels([driver_name(driver)], titles, "Year", height=2.6)
    climate = climate.assign(year=climate.year + study.first_year_of(climate.scenario.iloc[0]) - 1)
    figure.set_figwidth(9)
    changes.locator_params(axis="x", integer=True, nbins=6)
    for index, region in enumerate(shown_regions(study)):
        years = select(climate, region=region)
        changes.plot(
            [years.year.min() - 1, *years.year],
            [0, *years.change],
            color=style.colour(index),
            label=study.region_name(region),
        )
    years = select(climate, region=HuntedBirds(study).home)
    hunted.fill_between(years.year, years.lower, years.upper, color=style.colour(0), alpha=0.2, linewidth=0)
    hunted.plot(years.year, years["mean"], color=style.colour(0))
    for limit in fitted_range(study, HuntedBirds(study).home, driver):
        hunted.axhline(limit, **style.GUIDE)
    style.legend(figure)
    return figure
