"""Density-dependent breeding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import BREEDING, FEMALE, drivers, has_driver, refuse_any_runaway
from metapop.engine.demography import Demography

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


@dataclass(frozen=True)
class Reproduction:
    """Poisson births at an even sex ratio, from a theta-logistic clutch."""

    demography: Demography
    density_curvature: Parameter

    def clutch_size(self, census: Array, capacity: Array) -> Array:
        """m(Q). Without habitat nothing breeds."""
        most = self.demography.max_clutch_size
        crowding = ratio(census, capacity, otherwise=np.inf) ** self.density_curvature
        clutch: Array = most / (1 + (most / self.demography.clutch_size - 1) * crowding)
        return clutch

    @np.errstate(over="ignore")  # endless crowding means no clutch
    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds, census = model.birds.T, np.array([region.census for region in model.subregions])
        mothers = np.add.reduce(birds[:, FEMALE, self.demography.first_breeding_age :], 1)
        expected = mothers * self.clutch_size(census, drivers(model, "capacity"))
        if has_driver(model, BREEDING):
            expected *= drivers(model, BREEDING)
        refuse_any_runaway(model, expected)
        # A Poisson brood split evenly by sex is two independent Poisson draws.
        birds[:, :, 0] += rng.poisson(expected[:, None] / 2, size=birds[:, :, 0].shape)


@dataclass(frozen=True)
class LimitedBreeding:
    """At most K birds breed, and the rest wait (Hochbaum and Caswell 1978). Parameters are by region."""

    hen_success: Mapping[str, Parameter]
    brood_size: Mapping[str, Parameter]

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        for region in model.subregions:
            nesting = np.minimum(ratio(region.capacity, region.abundance, otherwise=0), 1)
            broods = rng.binomial(region.birds[:, 1:, FEMALE].sum(axis=1), nesting * self.hen_success[region.name])
            region.birds[:, 0] += rng.poisson(broods * self.brood_size[region.name] / 2, size=(2, len(broods))).T
