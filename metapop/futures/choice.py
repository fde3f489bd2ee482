"""The highest rate that meets every aim."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from metapop.futures.response import Response
from metapop.futures.risk import STEPS, UNKNOWN, Estimate, cut_rate, fewest_futures, steps
from metapop.futures.settings import QuotaStudy, quota_aims

# Why a rule has a rate or has none: the column `status`.
ADVISED = "advised"
MISSED_UNHUNTED = "missed without hunting"
TOO_FEW = "too few replicates"
NOT_CONFIRMED = "not confirmed"
"""Only in stored results. Such a rate is now tried on more futures, or lowered."""


@dataclass(frozen=True)
class Choice:
    rate: float
    """NaN if there is none, and `status` says why."""
    limits: Mapping[str, float]
    """The highest rate that each aim allows."""
    binding: str
    status: str
    boundary: Estimate
    """Where the first aim is crossed."""

    @property
    def error(self) -> float:
        """How far another seed could move the rate: half the width of the boundary's limits, and a step at least."""
        if np.isnan(self.rate):
            return np.nan
        half = (self.boundary.upper - self.boundary.lower) / 2 if self.binding in self.limits else 0
        return max(math.ceil(half * STEPS - 1e-6), 1) / STEPS

    def cautious(self, share: float) -> float:
        """The rate cut to this share of itself or, to be surer of a target, raised as much."""
        return min(cut_rate(self.rate, 1 / share), 1.0) if self.binding == "target" else cut_rate(self.rate, share)


def fewest_replicates(study: QuotaStudy) -> int:
    return max(fewest_futures(aim.probability) for aim in quota_aims(study).values())


def boundaries(response: Response, fallback: bool = False) -> dict[str, Estimate]:
    risks = response.fallback_risks if fallback else response.risks
    return {name: risks[name].boundary(aim.probability) for name, aim in quota_aims(response.study).items()}


def lowest(rates: Mapping[str, float]) -> str:
    """A missing rate counts as the lowest."""
    return list(rates)[np.argmin(list(rates.values()))]


def choose(response: Response, fallback: bool = False) -> Choice:
    """The lowest of the aims' rates, or the rate of greatest harvest if that is lower still."""
    study, crossed = response.study, boundaries(response, fallback)
    if study.replicates < fewest_replicates(study):
        return Choice(np.nan, dict.fromkeys(crossed, np.nan), "", TOO_FEW, UNKNOWN)
    limits = {name: min(boundary.value, study.quota.highest_rate) for name, boundary in crossed.items()}
    binding = lowest(limits)
    highest = limits[binding]
    if np.isnan(highest):
        return Choice(np.nan, {name: each.lower for name, each in crossed.items()}, binding, MISSED_UNHUNTED, UNKNOWN)
    allowed = np.arange(int(steps(highest)) + 1) / STEPS
    # A target is reached by shooting more than gives the greatest harvest.
    rate = float(allowed[-1 if study.quota.target else response.curve("yield_share", allowed).argmax()])
    if steps(rate) < steps(highest):
        binding = "yield"
    elif steps(rate) == steps(study.quota.highest_rate):
        binding = "highest_rate"
    lower = {name: float(np.nan_to_num(boundary.lower)) for name, boundary in crossed.items()}
    boundary = Estimate(highest, min(lower.values()), min(boundary.upper for boundary in crossed.values()))
    # Only the rate that binds is confirmed. The other is shown at its lower limit, so that the two compare.
    return Choice(rate, {name: max(lower[name], highest) for name in limits}, binding, ADVISED, boundary)


def kept_share(searched: Choice, advised: Choice) -> float:
    """The share for which `searched.cautious` gives the advised rate."""
    if not (searched.rate > 0 and advised.rate > 0):
        return 1.0
    share = advised.rate / searched.rate
    return 1 / share if searched.binding == "target" else share


def round_down(birds: float, error: float) -> float:
    """To the power of ten nearest its error, but by no more than a twentieth: 94,996 give or take 3,500 is 94,000."""
    if not (birds >= 1 and error >= 1):
        return birds
    unit = 10 ** max(min(round(math.log10(error)), math.floor(math.log10(birds / 20))), 0)
    return float(birds // unit * unit)
