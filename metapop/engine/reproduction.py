"""Density-dependent breeding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import BREEDING, CAPACITY, FEMALE, drivers, has_driver, refuse_any_runaway
from metapop.engine.demography import Demography
from metapop.engine.draws import drawing_with, events, suits_events

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


@dataclass(frozen=True)
class Reproduction:
    """Poisson births at an even sex ratio, from a theta-logistic clutch."""

    demography: Demography
    density_curvature: Parameter

    def clutch_size(self, census: Array, capacity: Array) -> Array:
        """m(Q). Without habitat nothing breeds."""
        crowding = ratio(census, capacity, otherwise=np.inf) ** self.density_curvature
        clutch: Array = self.demography.max_clutch_size / (1 + self._cut_at_capacity * crowding)
        return clutch

    @cached_property
    def _cut_at_capacity(self) -> Array:
        return self.demography.max_clutch_size / self.demography.clutch_size - 1

    @np.errstate(over="ignore")  # endless crowding means no clutch
    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds, census = model.birds.T, np.array([region.census for region in model.subregions], float)
        young = self.clutch_size(census, drivers(model, CAPACITY))
        if has_driver(model, BREEDING):
            young *= drivers(model, BREEDING)
        if suits_events(rng, birds.T):
            drawing_with(rng, events().breed, birds, self.demography.first_breeding_age, young)
            refuse_any_runaway(model.subregions, young)
            return
        young *= np.add.reduce(birds[:, FEMALE, self.demography.first_breeding_age :], 1)
        refuse_any_runaway(model.subregions, young)
        # A Poisson brood split evenly by sex is two independent Poisson draws.
        birds[:, :, 0] += rng.poisson(young[:, None] / 2, size=birds[:, :, 0].shape)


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
