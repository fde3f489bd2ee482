"""What managers do in given regions and years. Most of it follows the year's harvest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.common import CAPACITY
from metapop.engine.harvest import shoot, take

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion


@dataclass(frozen=True)
class Action:
    regions: Sequence[str]
    years: range
    """Counted from 1."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        if model.year + 1 in self.years:
            self.act(model, [model.regions[name] for name in self.regions], rng)

    def act(self, model: Metapopulation, regions: Sequence[Subregion], rng: np.random.Generator) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Cull(Action):
    bag: Callable[[Array], Array]
    """From the year's count to the birds to bag."""
    crippling_loss: Parameter
    vulnerability: Array | None

    def act(self, model: Metapopulation, regions: Sequence[Subregion], rng: np.random.Generator) -> None:
        counts = np.reshape([region.abundance for region in regions], (len(regions), len(model.birds)))
        bags = dict(zip(self.regions, self.bag(counts), strict=True))
        for name, bagged in shoot(model, bags, self.crippling_loss, rng, self.vulnerability).items():
            if history := model.regions[name].history["harvest"]:
                history[-1] = history[-1] + bagged


@dataclass(frozen=True)
class HabitatChange(Action):
    """It comes first in the year, since all the rest depends on K."""

    times: Parameter
    added: Parameter

    def act(self, model: Metapopulation, regions: Sequence[Subregion], rng: np.random.Generator) -> None:
        for region in regions:
            capacity = region.drivers[CAPACITY]
            if not capacity.flags.writeable:  # it is still the one that all the futures share
                capacity = capacity.copy()
                region.drivers = {**region.drivers, CAPACITY: capacity}
            capacity[model.year] = capacity[model.year] * self.times + self.added


@dataclass(frozen=True)
class Release(Action):
    birds: Parameter
    cohorts: Array
    """The share that joins each, shaped (stage, sex)."""

    def act(self, model: Metapopulation, regions: Sequence[Subregion], rng: np.random.Generator) -> None:
        # Rounding the running total keeps the number exact.
        so_far = np.rint(np.multiply.outer(self.birds, self.cohorts.cumsum())).astype(np.int64)
        for region in regions:
            region.birds += np.diff(so_far, prepend=0).reshape(-1, *self.cohorts.shape)


@dataclass(frozen=True)
class Translocation(Action):
    to: str
    birds: Parameter
    share: Parameter
    """Of the birds that may be caught. It is added to `birds`."""
    cohorts: Array | None
    """Which may be caught."""
    survival: Parameter

    def act(self, model: Metapopulation, regions: Sequence[Subregion], rng: np.random.Generator) -> None:
        for region in regions:
            there = (region.birds * (1 if self.cohorts is None else self.cohorts)).sum(axis=(1, 2))
            caught = take(region, np.rint(self.birds + self.share * there).astype(np.int64), rng, self.cohorts)
            model.regions[self.to].birds += rng.binomial(caught, np.reshape(self.survival, (-1, 1, 1)))
