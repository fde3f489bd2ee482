"""A quota in birds: when it is set, and how it is taken."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import PRESENCE, factor
from metapop.engine.harvest import ProportionalHarvest

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


@dataclass(frozen=True)
class SetQuota:
    """At the count, the bag becomes a share of the birds. Without a share, the model waits to be told its bag."""

    regions: Sequence[str]
    share: Parameter | None = None

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        if self.share is None:
            model.waiting = True
        else:
            model.bag = self.share * birds_now(model, self.regions)


def birds_now(model: Metapopulation, regions: Sequence[str]) -> Array:
    return reduce(np.add, [model.regions[name].abundance for name in regions])


def birds_seen(model: Metapopulation, regions: Sequence[str]) -> Array:
    """What a count without error would show this year, when more or fewer than usual may be away."""
    return reduce(np.add, [model.regions[name].abundance * factor(model.regions[name], PRESENCE) for name in regions])


@dataclass(frozen=True)
class QuotaHarvest(ProportionalHarvest):
    """The model's bag in the quota's regions, and the background rates elsewhere."""

    regions: Sequence[str] = field(kw_only=True)
    shares: Mapping[str, float] | None = field(default=None, kw_only=True)
    """By default, each region's is its share of the birds."""

    def bags(self, model: Metapopulation) -> dict[str, Array]:
        regions, shares = self.regions, self.shares or {}
        if len(regions) == 1 or shares:
            return super().bags(model) | {name: model.bag * shares.get(name, 1.0) for name in regions}
        rate = ratio(model.bag, birds_now(model, regions), otherwise=0)
        return super().bags(model) | {name: rate * model.regions[name].abundance for name in regions}
