"""A quota set from an imperfect count, and met imperfectly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.draws import deviates
from metapop.engine.harvest import ProportionalHarvest

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion


def lognormal_error(cv: float, deviate: Array) -> Array:
    """A multiplier whose mean is 1."""
    sd = np.sqrt(np.log1p(cv**2))
    return np.asarray(np.exp(sd * deviate - sd**2 / 2))


@dataclass
class SetQuota:
    """Survey one region and apply the rule. In a year without a survey, the last estimate stands."""

    region: str
    rule: Callable[[Array, Array], Array]
    """From the estimate and this year's SPEI to birds."""
    bias: Parameter
    survey_cv: float = 0.0
    missed_surveys: float = 0.0
    harvest_bias: float = 1.0
    harvest_cv: float = 0.0
    estimate: Array | None = None
    bag: Array = field(init=False)
    """What hunters will really take."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        region = model.regions[self.region]
        counting, shooting = deviates(rng, (2, len(region.birds)))
        count = region.abundance * self.bias * lognormal_error(self.survey_cv, counting)
        missed = rng.random(len(count)) < self.missed_surveys
        self.estimate = count if self.estimate is None else np.where(missed, self.estimate, count)
        quota = self.rule(self.estimate, region.driver("spei") if "spei" in region.drivers else 0 * count)
        region.record("quota", quota)
        self.bag = quota * self.harvest_bias * lognormal_error(self.harvest_cv, shooting)


@dataclass(frozen=True)
class QuotaHarvest(ProportionalHarvest):
    """A number of birds in the quota's region, and the background rates elsewhere."""

    quota: SetQuota = field(kw_only=True)

    def bag(self, region: Subregion) -> Array | None:
        return self.quota.bag if region.name == self.quota.region else super().bag(region)
