"""What processes have in common: the sexes, the year's drivers, and a guard against runaway growth.

Mesa takes half a second to import. So processes name its agents only as types, and a study is checked without it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, Stages
from metapop.errors import InputError

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion

FEMALE, MALE = 0, 1

CAPACITY = "capacity"
# Drivers that multiply every rate of their kind, in the studies that have them.
SURVIVAL, BREEDING = "all_survival", "all_breeding"
# The driver that multiplies what a survey sees.
PRESENCE = "presence"

# Counts up to here are exact in the floating-point arithmetic of the draws.
MOST_BIRDS = 1e15


def factor(region: Subregion, name: str) -> Parameter:
    """This year's value of a driver, or 1 if the region has none."""
    return region.driver(name) if name in region.drivers else 1.0


def drivers(model: Metapopulation, name: str) -> Array:
    return drivers_in(model.subregions, name)


def drivers_in(regions: Sequence[Subregion], name: str) -> Array:
    """This year's value in each, shaped (region, replicate). It is 1 where a region has none."""
    year, values = regions[0].model.year, np.empty((len(regions), len(regions[0].birds)))
    for row, region in enumerate(regions):
        values[row] = region.drivers[name][year] if name in region.drivers else 1
    return values


def has_driver(model: Metapopulation, name: str) -> bool:
    return any(name in region.drivers for region in model.subregions)


def totals(birds: Array, stages: Stages) -> Array:
    """From the model's birds to those of some stages, shaped (region, replicate)."""
    return np.asarray(np.add.reduce(birds.T[:, :, stages], (1, 2)))


def refuse_runaway(region: Subregion, birds: Array) -> None:
    if not birds.max() < MOST_BIRDS:
        raise InputError(
            f"runaway growth: {region.name} passes {MOST_BIRDS:.0e} birds in year {region.model.year + 1}. "
            "Check its carrying capacity and growth rate, and any process that you added."
        )


def refuse_any_runaway(regions: Sequence[Subregion], birds: Array) -> None:
    """`birds` is shaped (region, replicate)."""
    if not birds.max() < MOST_BIRDS:
        for region, own in zip(regions, birds, strict=True):
            refuse_runaway(region, own)
