"""From a quota to rules: each bag limit and season length, and the one to recommend."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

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


@dataclass(frozen=True)
class Options:
    hunters: Hunters
    season: Season
    licences: float
    count: float

    def table(self, quota: float) -> pd.DataFrame:
        mean, sd = self._log_harvest
        over = ndtr((mean - np.log(max(quota, 1e-9))) / sd).mean(axis=0) if quota >= 0 else np.nan
        return self._forecast.assign(probability_over_quota=over)

    def recommended(self, quota: float, bag_limit: int | None = None) -> dict[str, float]:
        """The longest season that fits the quota, then the largest bag limit. If none fits, it is closed."""
        table = self.table(quota)
        if np.isnan(quota):
            return dict.fromkeys(table, np.nan)
        fitting = table[table.probability_over_quota <= self.season.chance_over_quota]
        fitting = fitting if bag_limit is None else fitting[fitting.bag_limit == bag_limit]
        if fitting.empty:
            return dict.fromkeys(table, 0)
        return dict(fitting.sort_values(RULES[::-1]).to_dict("records")[-1])

    @cached_property
    def _rules(self) -> pd.DataFrame:
        return pd.DataFrame(product(sorted(self.season.bag_limits), sorted(self.season.days)), columns=RULES)

    @cached_property
    def _log_harvest(self) -> tuple[Array, Array]:
        return self.hunters.log_harvest(
            self._rules.assign(licences=self.licences, licences_borrowed=0, count=self.count)
        )

    @cached_property
    def _forecast(self) -> pd.DataFrame:
        return self._rules.join(forecast(*self._log_harvest))
