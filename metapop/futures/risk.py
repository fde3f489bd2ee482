"""How the chance of missing an aim grows with the harvest rate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, ratio
from metapop.futures.standards import Aim
from metapop.summaries import Z_95, wilson_interval

# Rates are counted in steps of a tenth of a point, and rounded down.
STEPS = 1000
REFINEMENTS = 4
FAR_BEYOND = 1.4
# Where fewer futures than this hold even unhunted, the share of them that hunting takes is noise, and none is allowed.
HARDLY_ANY = 0.05

Margins = Mapping[str, Array]
"""For each aim, the birds to spare, shaped (..., place, year, replicate). Each case on the first axes must hold."""


class Estimate(NamedTuple):
    """With 95% limits on the simulation's own error."""

    value: float
    lower: float
    upper: float


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def steps(rate: float | Array) -> Array:
    return np.asarray(np.floor(np.multiply(rate, STEPS) + 1e-6), dtype=np.int16)


def critical_steps(rates: Sequence[float], margins: Sequence[Array]) -> Array:
    """The highest rate at which each year of each future still holds, or -1 if it fails at the first rate.

    `margins` are the birds to spare at each rising rate, shaped (..., place, year, replicate). The rates share
    their luck, so a straight line between two of them finds the crossing. Every place must hold.
    """
    holding = ~(margins[0] < 0)
    critical = np.where(holding, steps(rates[-1]), np.int16(-1)).ravel()
    for (low, above), (high, below) in pairwise(zip(rates, margins, strict=True)):
        failing = np.flatnonzero(holding & (below < 0))
        before, after = above.ravel()[failing], below.ravel()[failing]
        critical[failing] = np.minimum(steps(low + (high - low) * (before / (before - after))), steps(high) - 1)
        holding &= ~(below < 0)
    return np.asarray(critical.reshape(holding.shape).min(axis=-3))


def critical_by_aim(
    aims: Mapping[str, Aim],
    tried: Mapping[float, Margins],
    margins_at: Callable[[float], Margins] | None = None,
    every: bool = True,
) -> dict[str, Array]:
    """With `margins_at`, rates are added where an aim is crossed, since a line across a wide gap errs high.

    Unless `every` aim's rate is wanted, one that lies far beyond another's is left rough.
    """
    tried = dict(tried)
    for left in range(REFINEMENTS, -1, -1):
        rates = sorted(tried)
        critical = {name: critical_steps(rates, [tried[rate][name] for rate in rates]) for name in aims}
        if margins_at is None or not left:
            break
        crossed = {
            name: Risk.of(aim, critical[name], fallback=True).highest_rate(aim.probability)
            for name, aim in aims.items()
        }
        if not every and "target" not in aims:
            crossed = {name: rate for name, rate in crossed.items() if not rate > FAR_BEYOND * min(crossed.values())}
        for rate in crossed.values():
            if rate < rates[-1] and min(abs(rate - each) for each in tried) > max(0.05 * rate, 1.5 / STEPS):
                tried[rate] = margins_at(rate)
        if len(tried) == len(rates):
            break
    return critical


def yearly_chances(aim: Aim, critical: Array, rate: float) -> Array:
    """For each year, the chance of being below the aim's level or, if the risk is "ever", of having been."""
    below = critical < steps(rate)
    missed = below.cumsum(axis=-2) > aim.years_allowed_below if aim.risk == "ever" else below
    return np.asarray(missed.mean(axis=-1).reshape(-1, critical.shape[-2]).max(axis=0))


def highest_safe_rates(aims: Mapping[str, Aim], critical: Mapping[str, Array]) -> Array:
    """For each future, the highest rate at which hunting makes it miss no aim. A miss unhunted is not hunting's doing.

    Under an aim that is judged year by year, a future may have as many bad years as the aim's chance allows.
    """
    limits = []
    for name, aim in aims.items():
        years = np.sort(np.where(critical[name] < 0, STEPS, critical[name]), axis=1)
        allowed = aim.years_allowed_below if aim.risk == "ever" else int((1 - aim.probability) * years.shape[1])
        limits.append(years[:, min(allowed, years.shape[1] - 1)].min(axis=0))
    return np.asarray(np.min(limits, axis=0) / STEPS)


def misses(aim: Aim, critical: Array, jointly: bool = False) -> Array:
    """How many futures miss at each step of the rate, with a row for each case or year that must hold.

    `critical` is shaped (..., year, replicate). `jointly`, a future misses if any case does.
    """
    years, futures = critical.shape[-2:]
    critical = critical.reshape(-1, years, futures)
    if aim.risk != "ever":
        rows = critical.reshape(-1, years * futures if aim.is_mean else futures)
    elif aim.years_allowed_below < years:
        rows = np.sort(critical, axis=1)[:, aim.years_allowed_below]
    else:
        rows = np.full_like(critical[:, 0], critical.max())
    if jointly and aim.risk == "ever":
        rows = rows.min(axis=0, keepdims=True)
    counts = np.array([np.bincount(row + 1, minlength=STEPS + 2)[:-1] for row in rows])
    return np.asarray(counts.cumsum(axis=1) * (futures / rows.shape[1]))


@dataclass(frozen=True)
class Risk:
    """The chance of meeting an aim at each step of the rate, in the worst case."""

    chances: Array
    """Shaped (3, step): as an Estimate."""
    downward: bool = False
    """For a target, falling below the level is what is wanted."""

    @classmethod
    def of(cls, aim: Aim, critical: Array, jointly: bool = False, fallback: bool = False) -> "Risk":
        return cls.counted(aim, misses(aim, critical, jointly), critical.shape[-1], fallback)

    @classmethod
    def counted(cls, aim: Aim, missed: Array, futures: int, fallback: bool = False) -> "Risk":
        """From `misses`. Extra risk, like a `fallback`, counts only the futures that meet the aim unhunted."""
        downward, judged = aim.reference == "target", np.full((len(missed), 1), float(futures))
        if (fallback or aim.is_extra) and not downward:
            missed, judged = missed - missed[:, :1], judged - missed[:, :1]
        below = ratio(missed, judged, otherwise=1).clip(0, 1)
        share = below if downward else 1 - below
        chances = np.array([share, *wilson_interval(share, np.maximum(judged, 1))]).min(axis=1)
        if aim.is_extra:
            if judged.min() < HARDLY_ANY * futures:
                chances[:] = 0
            chances[:, 0] = 1  # no hunting adds no risk, and that needs no proof
        return cls(chances, downward)

    @classmethod
    def weighted(cls, risks: Sequence["Risk"], weights: Sequence[float]) -> "Risk":
        """Over rival models. Each counts in its own worst year, so that one's loss never eases another's limit."""
        return cls(np.average([risk.chances for risk in risks], axis=0, weights=weights), risks[0].downward)

    @classmethod
    def worst(cls, risks: Sequence["Risk"]) -> "Risk":
        return cls(np.min([risk.chances for risk in risks], axis=0), risks[0].downward)

    def boundary(self, probability: float) -> Estimate:
        """The highest rate that meets `probability`. NaN if not even 0 does.

        For a target it is the lowest that does, and is one step past the rates tried if none does.
        """
        meeting = np.count_nonzero(self.chances >= probability - 1e-12, axis=1)
        if self.downward:
            value, surely, possibly = (STEPS + 1 - meeting) / STEPS
            return Estimate(float(value), float(possibly), float(surely))
        return Estimate(*np.where(meeting > 0, (meeting - 1) / STEPS, np.nan).tolist())

    def highest_rate(self, probability: float) -> float:
        return self.boundary(probability).value

    def chance(self, rate: float) -> Estimate:
        return Estimate(*self.chances[:, steps(rate)].tolist())


def fewest_futures(probability: float) -> int:
    """With fewer, even a run in which no future misses cannot show that the chance is this high."""
    return int(np.ceil(Z_95**2 * probability / (1 - probability)))


def cut_rate(rate: float, share: float) -> float:
    return float(steps(rate * share) / STEPS) if rate >= 0 else np.nan
