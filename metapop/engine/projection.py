"""One year of a stage matrix, in whole birds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import BREEDING, FEMALE, MALE, SURVIVAL, factor, refuse_runaway

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion


@dataclass(frozen=True)
class Projection:
    """Each bird moves to a stage or dies (multinomial), and each female leaves recruits of each sex (Poisson)."""

    matrices: Callable[[Subregion], tuple[Array, Array]]
    """This year's transitions (replicate, to, from, sex) and fecundity (replicate, to, from)."""
    crowding: Callable[[Subregion], tuple[Parameter, Parameter]]
    """The factors that density puts on the two."""
    possible: Array
    """Which transitions can happen, shaped (to, from). Only those are drawn."""
    recruited: list[int]
    """The stages that young birds enter."""
    pairs: bool = False
    """Whether each breeding female needs a male of her own."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        for region in model.subregions:
            birds, (transitions, fecundity) = region.birds, self.matrices(region)
            surviving, breeding = self.crowding(region)
            after = self._survivors(birds, transitions, surviving * factor(region, SURVIVAL), rng)
            breeding = breeding * factor(region, BREEDING) * self._mated(birds, fecundity)
            for stage in self.recruited:
                expected = (fecundity[:, stage] * birds[..., FEMALE]).sum(axis=1) * breeding
                refuse_runaway(region, expected)
                after[:, stage] += rng.poisson(expected, size=birds.shape[::-2]).T
            region.birds = after

    def of_oldest(self, region: Subregion) -> Parameter:
        """This year's chance of surviving, for a female of the last stage."""
        transitions, surviving = self.matrices(region)[0], self.crowding(region)[0]
        chance = transitions[:, :, -1, FEMALE].sum(axis=1) * surviving * factor(region, SURVIVAL)
        return np.asarray(np.minimum(chance, 1))

    def _survivors(self, birds: Array, transitions: Array, times: Parameter, rng: np.random.Generator) -> Array:
        # No run of good luck takes survival past 1.
        scale = np.minimum(np.reshape(times, (-1, 1, 1)), ratio(1, transitions.sum(axis=1), otherwise=1))
        after, unspent, origins = np.zeros_like(birds), np.ones(1), np.arange(birds.shape[1])
        for destinations in self._rounds:
            chance = transitions[:, destinations, origins] * scale * (destinations >= 0)[:, None]
            moved = rng.binomial(birds, np.minimum(ratio(chance, unspent, otherwise=0), 1))
            birds, unspent = birds - moved, unspent - chance
            for origin in np.flatnonzero(destinations >= 0):
                after[:, destinations[origin]] += moved[:, origin]
        return after

    def _mated(self, birds: Array, fecundity: Array) -> Parameter:
        if birds.shape[2] == 1:
            return 1.0
        breeders = (birds * (fecundity.sum(axis=1) > 0)[..., None]).sum(axis=1)
        if self.pairs:
            return np.minimum(ratio(breeders[:, MALE], breeders[:, FEMALE], otherwise=0), 1)
        return np.asarray(breeders[:, MALE] > 0)

    @cached_property
    def _rounds(self) -> Array:
        """Round k draws each stage's k-th destination, or none (-1)."""
        order = np.argsort(~self.possible, axis=0, kind="stable")
        return np.where(np.take_along_axis(self.possible, order, 0), order, -1)[: self.possible.sum(axis=0).max()]
