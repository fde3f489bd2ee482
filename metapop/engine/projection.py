"""One year of a stage matrix, in whole birds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import BREEDING, FEMALE, MALE, SURVIVAL, drivers_in, refuse_any_runaway
from metapop.engine.density import Crowding
from metapop.engine.draws import InTurn

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion

# Regions are projected together until their matrices hold this many values, which still fit the processor's cache.
AT_ONCE = 200_000


class Rates(NamedTuple):
    """This year's, in some regions. The first axis is the region and the last the replicate, and either may be 1."""

    transitions: Array
    """Shaped (region, sex, to, from, replicate)."""
    fecundity: Array
    """Shaped (region, to, from, replicate)."""
    crowding: Crowding


@dataclass(frozen=True)
class Projection:
    """Each bird moves to a stage or dies (multinomial), and each female leaves recruits of each sex (Poisson).

    Here birds are shaped (region, sex, stage, replicate), as they lie in memory.
    """

    rates: Callable[[Sequence[Subregion]], Rates]
    possible: Array
    """Which transitions can happen, shaped (to, from). Only those are drawn."""
    recruited: list[int]
    """The stages that young birds enter."""
    pairs: bool = False
    """Whether each breeding female needs a male of her own."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds, regions = model.birds.T, model.subregions
        size = max(AT_ONCE // (birds[0].size * len(self.possible)), 1)
        parts = [np.s_[start : start + size] for start in range(0, len(regions), size)]
        model.birds = np.concatenate([self._year(birds[part], regions[part], rng) for part in parts]).T

    def of_oldest(self, region: Subregion) -> Parameter:
        """This year's chance of surviving, for a female of the last stage."""
        rates = self.rates([region])
        surviving, _ = rates.crowding(region.birds[..., None], [region])
        chance = rates.transitions[:, FEMALE, :, -1].sum(axis=1) * surviving * drivers_in([region], SURVIVAL)
        return np.asarray(np.minimum(chance[0], 1))

    def _year(self, birds: Array, regions: Sequence[Subregion], rng: np.random.Generator) -> Array:
        rates, (_, sexes, stages, replicates) = self.rates(regions), birds.shape
        draws = InTurn(rng, (len(regions), sexes * (stages * len(self._rounds) + len(self.recruited)), replicates))
        surviving, breeding = rates.crowding(birds.T, regions)
        after = self._survivors(birds, rates.transitions, surviving * drivers_in(regions, SURVIVAL), draws)
        breeding = breeding * drivers_in(regions, BREEDING) * self._mated(birds, rates.fecundity)
        for stage in self.recruited:
            expected = (rates.fecundity[:, stage] * birds[:, FEMALE]).sum(axis=1) * breeding
            refuse_any_runaway(regions, expected)
            after[:, :, stage] += draws.poisson(expected, sexes)
        return after

    def _survivors(self, birds: Array, transitions: Array, times: Array, draws: InTurn) -> Array:
        # No run of good luck takes survival past 1.
        scale = np.minimum(times[:, None, None], ratio(1, transitions.sum(axis=2), otherwise=1))
        after, unspent, origins = np.zeros_like(birds), np.ones(1), np.arange(birds.shape[2])
        cohorts = len(birds), -1, birds.shape[-1]
        for destinations in self._rounds:
            chance = transitions[:, :, destinations, origins] * (destinations >= 0)[:, None] * scale
            of_the_rest = np.minimum(ratio(chance, unspent, otherwise=0), 1)
            moved = draws.binomial(birds.reshape(cohorts), of_the_rest.reshape(cohorts)).reshape(birds.shape)
            birds, unspent = birds - moved, unspent - chance
            for origin in np.flatnonzero(destinations >= 0):
                after[:, :, destinations[origin]] += moved[:, :, origin]
        return after

    def _mated(self, birds: Array, fecundity: Array) -> Parameter:
        if birds.shape[1] == 1:
            return 1.0
        breeders = (birds * (fecundity.sum(axis=1) > 0)[:, None]).sum(axis=2)
        if self.pairs:
            return np.minimum(ratio(breeders[:, MALE], breeders[:, FEMALE], otherwise=0), 1)
        return np.asarray(breeders[:, MALE] > 0)

    @cached_property
    def _rounds(self) -> Array:
        """Round k draws each stage's k-th destination, or none (-1)."""
        order = np.argsort(~self.possible, axis=0, kind="stable")
        return np.where(np.take_along_axis(self.possible, order, 0), order, -1)[: self.possible.sum(axis=0).max()]
