"""A quota set from an imperfect count, and met imperfectly."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.draws import deviates
from metapop.engine.harvest import ProportionalHarvest

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


def lognormal_error(cv: float, deviate: Array) -> Array:
    """A multiplier whose mean is 1."""
    if not np.count_nonzero(cv):
        return np.ones(deviate.shape)
    variance = np.log1p(cv**2)
    return np.asarray(np.exp(variance**0.5 * deviate - variance / 2))


@dataclass
class SetQuota:
    """Survey the hunted regions and apply the rule. In a year without a survey, the last estimate stands."""

    regions: Sequence[str]
    rule: Callable[[Array, Array], Array]
    """From the estimate and this year's SPEI to birds."""
    bias: Parameter
    survey_cv: float = 0.0
    missed_surveys: float = 0.0
    harvest_bias: float = 1.0
    harvest_cv: float = 0.0
    estimate: Array | None = None
    interval: int = 1
    """Years from one survey to the next."""
    years_gone: int = field(default=0, init=False)
    bag: Array = field(init=False)
    """What hunters will really take."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds = self.birds(model)
        counting, shooting = deviates(rng, (2, len(birds)))
        count = birds * self.bias * lognormal_error(self.survey_cv, counting)
        missed = rng.random(len(count)) < self.missed_surveys
        if self.estimate is None:
            self.estimate = count
        elif self.years_gone % self.interval == 0:
            self.estimate = np.where(missed, self.estimate, count)
        self.years_gone += 1
        quota = self.rule(self.estimate, self._spei(model))
        model.regions[self.regions[0]].record("quota", quota)
        self.bag = quota * (self.harvest_bias * lognormal_error(self.harvest_cv, shooting))

    def _spei(self, model: Metapopulation) -> Array:
        first, *others = (model.regions[name] for name in self.regions)
        if "spei" not in first.drivers:
            return np.zeros(len(first.birds))
        if not others:
            return first.driver("spei")
        return np.asarray(np.mean([region.driver("spei") for region in (first, *others)], axis=0))

    def birds(self, model: Metapopulation) -> Array:
        return reduce(np.add, [model.regions[name].abundance for name in self.regions])


@dataclass(frozen=True)
class QuotaHarvest(ProportionalHarvest):
    """A number of birds in the quota's regions, and the background rates elsewhere."""

    quota: SetQuota = field(kw_only=True)
    shares: Mapping[str, float] | None = field(default=None, kw_only=True)
    """By default, each region's is its share of the birds."""

    def bags(self, model: Metapopulation) -> dict[str, Array]:
        regions, shares = self.quota.regions, self.shares or {}
        if len(regions) == 1 or shares:
            return super().bags(model) | {name: self.quota.bag * shares.get(name, 1.0) for name in regions}
        birds = {name: model.regions[name].abundance for name in regions}
        rate = ratio(self.quota.bag, sum(birds.values()), otherwise=0)
        return super().bags(model) | {name: rate * birds[name] for name in regions}
