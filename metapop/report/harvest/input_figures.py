"""Figures of what goes into the model."""

import numpy as np
from matplotlib.figure import Figure

from metapop.model.dispersal import CapacityDispersal
from metapop.report import style
from metapop.study.harvest import HarvestStudy


def shown_regions(study: HarvestStudy) -> list[str]:
    """The hunted region first."""
    return list(dict.fromkeys([study.harvest.region, *study.regions]))[: style.MOST_PANELS]


def shown_species(study: HarvestStudy) -> list[str]:
    return study.chosen_species[: style.MOST_PANELS]


def spei_record(study: HarvestStudy) -> Figure:
    regions = shown_regions(study)
    names = [study.region_name(region) for region in regions]
    figure, axes = style.panels(names, [""], "Year", "Annual SPEI", height=1.3, sharey=True)
    figure.set_figwidth(8)
    for axis, region in zip(axes[:, 0], regions, strict=True):
        spei = study.spei[region]
        axis.bar(spei.index, spei, color=np.where(spei < 0, style.colour(1), style.colour(0)))
    return figure


def capacity_curves(study: HarvestStudy) -> Figure:
    species, regions = shown_species(study), shown_regions(study)
    figure, axes = style.panels(
        [study.species_name(name) for name in species],
        [study.region_name(region) for region in regions],
        "Annual SPEI",
        "Carrying capacity (birds, log scale)",
        sharey="row",
    )
    for row, name in zip(axes, species, strict=True):
        for axis, region in zip(row, regions, strict=True):
            spei = np.linspace(study.spei[region].min(), study.spei[region].max(), 20)
            capacity = study.capacity(name, region, spei)
            if capacity.any():
                axis.plot(spei, capacity, color=style.colour(0))
            else:
                style.note(axis, "absent")
        if estimate := study.species[name].survey.estimate:
            row[0].axhline(estimate, **style.GUIDE)
        if any(axis.lines for axis in row):
            style.log_counts(row[0])
    return figure


def dispersal_curves(study: HarvestStudy) -> Figure:
    figure, axis = style.single("The region's share of all carrying capacity", "Chance that a bird leaves")
    alike: dict[float, list[str]] = {}
    for name in shown_species(study):
        dispersal = study.species[name].dispersal
        mobility = CapacityDispersal(dispersal.site_fidelity, dispersal.attraction).mobility
        alike.setdefault(float(mobility), []).append(study.species_name(name))
    for index, (mobility, names) in enumerate(alike.items()):
        axis.plot([0, 1], [mobility, 0], color=style.colour(index), label=", ".join(names))
    axis.axvline(1 / len(study.regions), **style.GUIDE)
    style.percent_axis(axis.xaxis)
    style.percent_axis(axis.yaxis)
    style.legend(figure)
    return figure


def spei_corrections(study: HarvestStudy, scenario: str) -> Figure:
    figure, axis = style.single("Years after the burn-in", "Change in SPEI")
    years = np.arange(-study.run.burn_in, study.run.years + 1)
    trend = study.scenarios[scenario].trend or {}
    for index, region in enumerate(shown_regions(study)):
        change = trend[region] * np.maximum(years, 0)
        axis.plot(years, change, color=style.colour(index), label=study.region_name(region))
    axis.axvline(0, **style.GUIDE)
    style.legend(figure)
    return figure
