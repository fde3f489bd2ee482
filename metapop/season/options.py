"""From a quota to rules: each bag limit and season length, and the one to recommend."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from metapop.arrays import Array
from metapop.season.hunters import Hunters
from metapop.season.settings import Season

RULES = ["bag_limit", "season_days"]
FORECAST = ["expected_harvest", "lower", "upper"]
USUAL_LENGTHS = (14, 21, 28, 35, 42, 56, 70, 83)
# Assumed: a season of fewer days is not worth opening, and nothing is known of its bag.
SHORTEST = 7


def forecast(mean: Array, sd: Array) -> pd.DataFrame:
    """The expected harvest and its 95% interval, from each draw's mean and SD of its logarithm."""
    limits = []
    for share in (0.025, 0.975):
        low, high = (mean - 5 * sd).min(axis=0), (mean + 5 * sd).max(axis=0)
        for _ in range(18):
            middle = (low + high) / 2
            under = ndtr((middle - mean) / sd).mean(axis=0) < share
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        limits.append(np.exp(low))
    return pd.DataFrame(np.rint([_expected(mean, sd), *limits]).T, columns=FORECAST)


class Rules(NamedTuple):
    """A daily limit and a length, with what they would bring. All are 0 if the season is closed."""

    bag_limit: float
    season_days: float
    expected_harvest: float
    lower: float
    upper: float
    probability_over_quota: float


CLOSED, UNDECIDED = Rules(0, 0, 0, 0, 0, 0), Rules(*[np.nan] * 6)


@dataclass(frozen=True)
class Options:
    hunters: Hunters
    season: Season
    lengths: Sequence[int]
    licences: float
    count: float
    """All the birds that hunters will meet."""
    covered: float = 1.0
    """The share of the bag that is of the quota's species."""
    last: tuple[float, float] | None = None
    """Last season's limit and days."""

    def table(self, quota: float) -> pd.DataFrame:
        """Every pair on offer, and those of a season that this quota shortens."""
        days = self.chosen(quota)[1]
        rules = _every_pair(self.season.bag_limits, {*self.lengths, int(days)} if days > 0 else self.lengths)
        mean, sd = self._log_harvest_under(rules)
        return rules.join(forecast(mean, sd)).assign(probability_over_quota=_chance_over(mean, sd, quota))

    def under(self, bag_limit: float, days: float, quota: float) -> Rules:
        """Any rules, whether they are on offer or not."""
        if not bag_limit * days:
            return CLOSED
        mean, sd = self._log_harvest_under(pd.DataFrame([(bag_limit, days)], columns=RULES))
        return Rules._make([bag_limit, days, *forecast(mean, sd).iloc[0], _chance_over(mean, sd, quota)[0]])

    def recommended(self, quota: float, bag_limit: int | None = None) -> Rules:
        return UNDECIDED if np.isnan(quota) else self.under(*self.chosen(quota, bag_limit), quota)

    def chosen(self, quota: float, bag_limit: int | None = None) -> tuple[float, float]:
        """The preferred limit and days among those that fit the quota. Both are 0 if none does."""
        if np.isnan(quota):
            return np.nan, np.nan
        limits = [bag_limit] if bag_limit else self.season.bag_limits
        fitting = self._best_first(self._fitting(_every_pair(limits, self.lengths), quota))
        if fitting.empty and quota > 0 and self.season.shorten and not bag_limit:
            shorter = range(SHORTEST, min(self.lengths))
            fitting = self._fitting(_every_pair([min(limits)], shorter), quota).iloc[::-1]
        return (fitting.bag_limit.iloc[0], fitting.season_days.iloc[0]) if len(fitting) else (0, 0)

    def bags_at(self, bag_limit: float, days: float, counts: Array) -> Array:
        """The expected bag under the same rules, for each of these totals of the quota's species."""
        rules = pd.DataFrame({"bag_limit": bag_limit, "season_days": days, "count": counts / self.covered})
        return _expected(*self._log_harvest_under(rules))

    def _fitting(self, rules: pd.DataFrame, quota: float) -> pd.DataFrame:
        mean, sd = self._log_harvest_under(rules)
        rules, most = rules.assign(expected_harvest=np.rint(_expected(mean, sd))), self.season.chance_over_quota
        return rules[rules.expected_harvest <= quota if most is None else _chance_over(mean, sd, quota) <= most]

    def _best_first(self, rules: pd.DataFrame) -> pd.DataFrame:
        if self.season.prefer == "long-season":
            return rules.sort_values(["season_days", "bag_limit"], ascending=False)
        rules = rules.sort_values(["expected_harvest", "season_days"], ascending=False)
        if self.season.prefer == "least-change" and self.last and all(self.last):
            # Halving the limit is as great a change as halving the days.
            change = np.square(np.log(rules[RULES] / np.array(self.last))).sum(axis=1)
            return rules.iloc[np.argsort(change.to_numpy(), kind="stable")]
        return rules

    def _log_harvest_under(self, rules: pd.DataFrame) -> tuple[Array, Array]:
        seasons = rules.assign(licences=self.licences, licences_borrowed=0, count=rules.get("count", self.count))
        mean, sd = self.hunters.log_harvest(seasons)
        return mean + np.log(self.covered), sd


def forecast_cv(hunters: Hunters) -> float:
    """How far a real bag falls from its forecast, over the usual rules and in a usual spring.

    It does not depend on the rules that are chosen, because those depend on it.
    """
    rules = _every_pair(Season().bag_limits, USUAL_LENGTHS)
    rules = rules.assign(licences=1.0, licences_borrowed=0, count=hunters.usual_count)
    mean, sd = hunters.log_harvest(rules)
    variance = np.mean(mean.var(axis=0) + np.mean(sd**2, axis=0))
    return min(round(float(np.sqrt(np.expm1(variance))), 2), 1.0)


def _every_pair(bag_limits: Iterable[int], lengths: Iterable[int]) -> pd.DataFrame:
    return pd.DataFrame(product(sorted(bag_limits), sorted(lengths)), columns=RULES)


def _expected(mean: Array, sd: Array) -> Array:
    return np.asarray(np.exp(mean + sd**2 / 2).mean(axis=0))


def _chance_over(mean: Array, sd: Array, quota: float) -> Array:
    """Rounded, so that the same rules have the very same chance alone and in a table."""
    return np.asarray(ndtr((mean - np.log(np.maximum(quota, 1e-9))) / sd).mean(axis=0).round(9))
