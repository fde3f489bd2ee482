"""Which species and regions a figure has room for."""

from matplotlib.figure import Figure

from metapop.arrays import Array
from metapop.model.hunted import HuntedBirds
from metapop.model.study import ModelStudy
from metapop.report import style


def shown_regions(study: ModelStudy) -> list[str]:
    """The hunted ones first."""
    return list(dict.fromkeys([*HuntedBirds(study).regions, *study.regions]))[: style.MOST_PANELS]


def shown_species(study: ModelStudy) -> list[str]:
    return study.chosen_species[: style.MOST_PANELS]


def species_by_region(study: ModelStudy, x: str, y: str, sharey: bool | str) -> tuple[Figure, Array]:
    rows = [study.species_name(name) for name in shown_species(study)]
    return style.panels(rows, [study.region_name(region) for region in shown_regions(study)], x, y, sharey=sharey)
