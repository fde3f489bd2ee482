"""From a quota to rules: each bag limit and season length, and the one to recommend."""

from dataclasses import dataclass
from functools import cached_property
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
    return pd.DataFrame(np.rint([np.exp(mean + sd**2 / 2).mean(axis=0), *limits]).T, columns=FORECAST)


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
    licences: float
    count: float
    covered: float = 1.0
    """The share of the bag that is of the quota's species."""
    last: tuple[float, float] | None = None
    """Last season's limit and days."""

    def table(self, quota: float) -> pd.DataFrame:
        return self._forecast.assign(probability_over_quota=_chance_over(*self._log_harvest, quota))

    def under(self, bag_limit: float, days: float, quota: float) -> Rules:
        """Any rules, whether they are on offer or not."""
        if not bag_limit * days:
            return CLOSED
        mean, sd = self._log_harvest_under(pd.DataFrame([(bag_limit, days)], columns=RULES))
        return Rules._make([bag_limit, days, *forecast(mean, sd).iloc[0], _chance_over(mean, sd, quota)[0]])

    def recommended(self, quota: float, bag_limit: int | None = None) -> Rules:
        """The preferred rules among those that fit the quota."""
        if np.isnan(quota):
            return UNDECIDED
        table, most = self.table(quota), self.season.chance_over_quota
        fitting = table[table.expected_harvest <= quota if most is None else table.probability_over_quota <= most]
        if bag_limit is not None:
            fitting = fitting[fitting.bag_limit == bag_limit]
        if fitting.empty:
            return CLOSED
        return Rules._make(next(self._best_first(fitting).itertuples(index=False)))

    def _best_first(self, rules: pd.DataFrame) -> pd.DataFrame:
        if self.season.prefer == "long-season":
            return rules.sort_values(["season_days", "bag_limit"], ascending=False)
        rules = rules.sort_values(["expected_harvest", "season_days"], ascending=False)
        if self.season.prefer == "least-change" and self.last and all(self.last):
            # Halving the limit is as great a change as halving the days.
            change = np.square(np.log(rules[RULES] / np.array(self.last))).sum(axis=1)
            return rules.iloc[np.argsort(change.to_numpy(), kind="stable")]
        return rules

    @cached_property
    def _rules(self) -> pd.DataFrame:
        return _every_pair(self.season)

    def _log_harvest_under(self, rules: pd.DataFrame) -> tuple[Array, Array]:
        mean, sd = self.hunters.log_harvest(rules.assign(licences=self.licences, licences_borrowed=0, count=self.count))
        return mean + np.log(self.covered), sd

    @cached_property
    def _log_harvest(self) -> tuple[Array, Array]:
        return self._log_harvest_under(self._rules)

    @cached_property
    def _forecast(self) -> pd.DataFrame:
        return self._rules.join(forecast(*self._log_harvest))


def forecast_cv(hunters: Hunters) -> float:
    """How far a real bag falls from its forecast, over the usual rules and in a usual spring.

    It does not depend on the rules that are chosen, because those depend on it.
    """
    rules = _every_pair(Season()).assign(licences=1.0, licences_borrowed=0, count=hunters.usual_count)
    mean, sd = hunters.log_harvest(rules)
    variance = np.mean(mean.var(axis=0) + np.mean(sd**2, axis=0))
    return min(round(float(np.sqrt(np.expm1(variance))), 2), 1.0)


def _every_pair(season: Season) -> pd.DataFrame:
    return pd.DataFrame(product(sorted(season.bag_limits), sorted(season.days)), columns=RULES)


def _chance_over(mean: Array, sd: Array, quota: float) -> Array:
    return np.asarray(ndtr((mean - np.log(np.maximum(quota, 1e-9))) / sd).mean(axis=0))
