"""How too many birds, or too few, change the rates of a stage matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from metapop.arrays import Array, Parameter, Stages, ratio
from metapop.engine.common import CAPACITY, drivers, drivers_in, totals
from metapop.engine.harvest import remove

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion
Form = Literal["none", "ceiling", "ricker", "beverton-holt", "theta-logistic"]
Target = Literal["breeding", "survival", "both"]


@dataclass(frozen=True)
class Crowding:
    """Factors on survival and on breeding, from the birds that the season has left."""

    form: Form
    on: Target
    steady: Parameter
    """The factor at K, which makes λ 1 there."""
    curvature: Parameter
    allee: Parameter | None
    replacement: Parameter
    """The factor on breeding at the Allee threshold, which makes λ 1 there."""
    stages: Stages
    """Those that crowd."""

    def __call__(self, birds: Array, regions: Sequence[Subregion]) -> tuple[Parameter, Parameter]:
        """Each is 1, or is shaped (region, replicate). `birds` are those of these regions."""
        factor = self.at(share_of_capacity(birds, regions, self.stages)) if self.form != "none" else 1.0
        surviving = factor if self.on != "breeding" and self.form != "ceiling" else 1.0  # see `Ceiling`
        breeding = factor if self.on != "survival" else 1.0
        if self.allee is not None:
            breeding = breeding * np.minimum(self.replacement * totals(birds, self.stages) / self.allee, 1)
        return surviving, breeding

    @np.errstate(over="ignore", under="ignore")
    def at(self, level: Array) -> Array:
        """The factor when the birds are this share of K."""
        if self.form == "ceiling":
            return 1 / np.maximum(level, 1)
        if self.form == "ricker":
            return np.asarray(self.steady**level)
        crowding = np.minimum(level**self.curvature, 1e300) if self.form == "theta-logistic" else level
        return np.asarray(1 / (1 + (1 / self.steady - 1) * np.minimum(crowding, 1e200)))


def share_of_capacity(birds: Array, regions: Sequence[Subregion], stages: Stages) -> Array:
    """Shaped (region, replicate). A region without habitat is as crowded as can be."""
    return ratio(totals(birds, stages), drivers_in(regions, CAPACITY), otherwise=1e12)


@dataclass(frozen=True)
class Ceiling:
    """Birds of the stages that crowd die if they are above K, from all their cohorts alike."""

    __name__ = "ceiling"  # a process's luck goes by its name
    stages: Stages

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        exposed = np.zeros(model.birds.shape[1:3])
        exposed[self.stages] = 1
        excess = np.maximum(totals(model.birds, self.stages) - np.rint(drivers(model, CAPACITY)), 0)
        remove(model, list(model.regions), np.floor(excess), rng, exposed, rounding=False)
