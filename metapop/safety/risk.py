"""How the chance of missing an aim grows with the harvest rate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, ratio
from metapop.safety.aims import Aim
from metapop.summaries import Z_95, wilson_interval

# Rates are counted in steps of a tenth of a point, and rounded down.
STEPS = 1000
REFINEMENTS = 4
FAR_BEYOND = 1.4

Margins = Mapping[str, Array]
"""For each aim, the birds to spare, shaped (case, place, year, replicate)."""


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

    Unless `every` aim's rate is wanted, a floor that lies far beyond the depletion aim's rate is left rough.
    """
    tried = dict(tried)
    for left in range(REFINEMENTS, -1, -1):
        rates = sorted(tried)
        critical = {name: critical_steps(rates, [tried[rate][name] for rate in rates]) for name in aims}
        if margins_at is None or not left:
            break
        crossed = {
            n: Risk.of(aim, critical[n]).added_by_hunting().highest_rate(aim.probability) for n, aim in aims.items()
        }
        if not every and crossed["floor"] > FAR_BEYOND * crossed.get("depletion", np.inf):
            del crossed["floor"]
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


@dataclass(frozen=True)
class Risk:
    """Of `futures`, how many miss at each step of the rate. There is a row for each case that must hold."""

    missed: Array
    futures: Array
    downward: bool = False
    """For a target, falling below the level is what is wanted."""

    @classmethod
    def of(cls, aim: Aim, critical: Array, jointly: bool = False) -> "Risk":
        """`critical` is shaped (case, year, replicate). `jointly`, a future misses if any case does."""
        _, years, futures = critical.shape
        if aim.risk == "ever":
            rows = np.sort(critical, axis=1)[:, min(aim.years_allowed_below, years - 1)]
            rows = rows if aim.years_allowed_below < years else critical.max() + 0 * rows
            rows = rows.min(axis=0, keepdims=True) if jointly else rows
        else:
            rows = critical.reshape(-1, futures if aim.risk == "worst-year" else years * futures)
        counts = np.array([np.bincount(row + 1, minlength=STEPS + 2)[:-1] for row in rows])
        return cls(
            counts.cumsum(axis=1) * (futures / rows.shape[1]),
            np.full((len(rows), 1), float(futures)),
            aim.reference == "target",
        )

    def added_by_hunting(self) -> "Risk":
        """Among the futures that meet the aim unhunted."""
        return self if self.downward else Risk(self.missed - self.missed[:, :1], self.futures - self.missed[:, :1])

    def highest_rate(self, probability: float, errors: float = 0) -> float:
        """The highest that meets `probability` with this many standard errors to spare. NaN if not even 0 does.

        For a target it is the lowest that does, and is one step past the rates tried if none does.
        """
        if self.downward:
            expected = self.futures * probability
            short = self.missed < expected + errors * np.sqrt(expected * (1 - probability)) - 1e-9
            return int(np.count_nonzero(short.any(axis=0))) / STEPS
        expected = self.futures * (1 - probability)
        allowed = expected - errors * np.sqrt(expected * probability)
        holding = np.count_nonzero(((self.missed <= allowed + 1e-9) & (self.futures > 0)).all(axis=0))
        return (holding - 1) / STEPS if holding else np.nan

    def chance(self, rate: float) -> Estimate:
        """Of meeting the aim in the worst case."""
        below = ratio(self.missed[:, steps(rate)], self.futures[:, 0], otherwise=1).clip(0, 1)
        share = below if self.downward else 1 - below
        lower, upper = wilson_interval(share, np.maximum(self.futures[:, 0], 1))
        return Estimate(float(share.min()), float(lower.min()), float(upper.min()))


def fewest_futures(probability: float) -> int:
    """With fewer, even a run in which no future misses cannot show that the chance is this high."""
    return int(np.ceil(Z_95**2 * probability / (1 - probability)))


def cut_rate(rate: float, share: float) -> float:
    return float(steps(rate * share) / STEPS) if rate >= 0 else np.nan
