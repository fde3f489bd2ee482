"""What managers do in given regions and years. These follow the year's harvest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.harvest import shoot, take

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion


@dataclass(frozen=True)
class Action:
    regions: Sequence[str]
    years: range
    """Counted from 1."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        for name in self.regions if model.year + 1 in self.years else ():
            self.act(model.regions[name], rng)

    def act(self, region: Subregion, rng: np.random.Generator) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Cull(Action):
    bag: Callable[[Array], Array]
    """From the year's count to the birds to bag."""
    crippling_loss: Parameter
    vulnerability: Array | None

    def act(self, region: Subregion, rng: np.random.Generator) -> None:
        bagged = shoot(region, self.bag(region.abundance), self.crippling_loss, rng, self.vulnerability)
        if history := region.history["harvest"]:
            history[-1] = history[-1] + bagged


@dataclass(frozen=True)
class Release(Action):
    birds: Parameter
    cohorts: Array
    """The share that joins each, shaped (stage, sex)."""

    def act(self, region: Subregion, rng: np.random.Generator) -> None:
        # Rounding the running total keeps the number exact.
        so_far = np.rint(np.multiply.outer(self.birds, self.cohorts.cumsum())).astype(np.int64)
        region.birds += np.diff(so_far, prepend=0).reshape(-1, *self.cohorts.shape)


@dataclass(frozen=True)
class Translocation(Action):
    to: str
    birds: Parameter
    cohorts: Array | None
    """Which may be caught."""
    survival: Parameter

    def act(self, region: Subregion, rng: np.random.Generator) -> None:
        wanted = np.broadcast_to(np.rint(self.birds), len(region.birds)).astype(np.int64)
        caught = take(region, wanted, rng, self.cohorts)
        region.model.regions[self.to].birds += rng.binomial(caught, np.reshape(self.survival, (-1, 1, 1)))
