"""How too many birds, or too few, change the rates of a stage matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.harvest import take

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

    def __call__(self, region: Subregion) -> tuple[Parameter, Parameter]:
        factor = self.at(ratio(region.abundance, region.capacity, otherwise=1e12)) if self.form != "none" else 1.0
        surviving = factor if self.on != "breeding" and self.form != "ceiling" else 1.0  # see `ceiling`
        breeding = factor if self.on != "survival" else 1.0
        if self.allee is not None:
            breeding = breeding * np.minimum(self.replacement * region.abundance / self.allee, 1)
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


def ceiling(model: Metapopulation, rng: np.random.Generator) -> None:
    """Birds above K die, from all cohorts alike."""
    for region in model.subregions:
        take(region, np.maximum(region.abundance - np.rint(region.capacity), 0).astype(np.int64), rng)
