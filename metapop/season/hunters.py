"""What hunters bag under a daily limit and a season's length.

harvest = licences × share who hunt × days each × birds a day. Fewer hunt under a low limit, and days rise ever more
slowly with the season's length. Birds a day are a negative binomial count whose mean follows the number of ducks, cut
off at the limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import bdtrc, expit, logit

from metapop.arrays import Array
from metapop.decide.tempering import posterior_draws
from metapop.errors import InputError

DRAWS = 4000
USUAL_LENGTH, USUAL_LIMIT = 50, 5
# The error, in logs, of a number that a season lacks and that is taken from the others.
LICENCES_ERROR, COUNT_ERROR = 0.1, 0.4

# All assumed: the median, the SD on the scale of logs or of logits, and whether it is a share.
PRIORS = {
    "active_share": (0.6, 0.6, True),  # at the usual limit
    "days_each": (8.0, 0.5, False),  # in a season of the usual length
    "length_exponent": (0.5, 0.8, True),
    "birds_a_day": (4.0, 0.7, False),  # with no limit, at the usual count
    "evenness": (1.0, 0.7, False),  # the negative binomial's size: small if a few hunters take most
    "count_exponent": (0.4, 1.0, True),
    "active_share_sd": (0.08, 0.6, False),
    "days_each_sd": (0.1, 0.6, False),
    "birds_a_day_sd": (0.12, 0.6, False),
    "diary_bias": (1.0, 0.3, False),  # hunters who report their days may not be typical
    "limit_exponent": (0.4, 0.6, False),  # the power by which the odds of hunting follow the limit
}


@dataclass(frozen=True)
class Hunters:
    """Draws of the parameters, as deviates of their priors. Results are shaped (draw, season)."""

    deviates: Array
    usual_count: float

    @cached_property
    def values(self) -> dict[str, Array]:
        values = {}
        for (name, (median, sd, is_share)), deviate in zip(PRIORS.items(), self.deviates.T, strict=False):
            value = expit(logit(median) + sd * deviate) if is_share else median * np.exp(sd * deviate)
            values[name] = value[:, None]
        return values

    def turnout(self, limit: Array) -> Array:
        """The share of licence holders who hunt."""
        if "limit_exponent" not in self.values:
            return self.values["active_share"]
        odds = logit(self.values["active_share"]) + self.values["limit_exponent"] * np.log(limit / USUAL_LIMIT)
        return np.asarray(expit(odds))

    def days(self, length: Array) -> Array:
        return np.minimum(self.values["days_each"] * (length / USUAL_LENGTH) ** self.values["length_exponent"], length)

    def unlimited(self, count: Array) -> Array:
        relative = np.nan_to_num(count / self.usual_count, nan=1.0)
        return np.asarray(self.values["birds_a_day"] * relative ** self.values["count_exponent"])

    def chances(self, mean: Array, most: int) -> Iterator[Array]:
        """Of 0 to `most` birds in turn, in a day without a limit."""
        size = self.values["evenness"]
        odds = mean / (mean + size)
        chance = (1 - odds) ** size
        yield chance
        for birds in range(most):
            chance = chance * odds * ((size + birds) / (birds + 1))
            yield chance

    def birds_a_day(self, limit: Array, count: Array) -> Array:
        """The mean bag is the sum of the chances of meeting more than 0 birds, more than 1, and so on to the limit."""
        unlimited = self.unlimited(count)
        more_than, bag = np.ones(unlimited.shape), np.zeros(unlimited.shape)
        for birds, chance in enumerate(self.chances(unlimited, int(limit.max(initial=1)) - 1)):
            more_than -= chance
            bag = bag + more_than * (birds < limit)
        return np.asarray(np.maximum(bag, 1e-9))

    def log_harvest(self, seasons: pd.DataFrame, knowing_effort: bool = False) -> tuple[Array, Array]:
        """The mean and SD. `knowing_effort` uses a season's own share who hunted and days each, where it has them."""
        column, v = {name: values.to_numpy(float) for name, values in seasons.items()}, self.values
        mean = np.log(column["licences"] * self.birds_a_day(column["bag_limit"], column["count"]))
        variance = v["birds_a_day_sd"] ** 2 + LICENCES_ERROR**2 * column["licences_borrowed"]
        variance = variance + (v["count_exponent"] * COUNT_ERROR / 2) ** 2 * np.isnan(column["count"])
        for name, expected, sd in self._effort(seasons):
            own = column[name] if knowing_effort else np.zeros(1)
            mean, variance = mean + np.log(np.where(own > 0, own, expected)), variance + np.where(own > 0, 0, sd**2)
        return mean, np.sqrt(variance)

    def log_likelihoods(self, seasons: pd.DataFrame) -> Array:
        total = _log_normal(seasons.harvest.to_numpy(), *self.log_harvest(seasons, knowing_effort=True))
        for name, expected, sd in self._effort(seasons):
            total = total + _log_normal(seasons[name].to_numpy(), np.log(expected), sd)
        return total

    def diary_log_likelihood(self, bags: pd.DataFrame) -> Array:
        """A bag at the limit stands for that many birds or more."""
        birds, mean = bags.birds.to_numpy(), self.values["birds_a_day"] * self.values["diary_bias"]
        chances = np.array(list(self.chances(mean, int(birds.max()))))[..., 0]
        at_least = 1 - chances.cumsum(axis=0) + chances
        chance = np.where((bags.birds == bags.bag_limit).to_numpy()[:, None], at_least[birds], chances[birds])
        return np.asarray(bags.hunter_days.to_numpy() @ np.log(np.maximum(chance, 1e-12)))

    def kept_by_sub_limit(self, sub_limit: int, limit: int, count: float, share: float) -> float:
        """How much of its take a species keeps, if it is this share of the birds shot and has a limit of its own."""
        chances = np.array([each.mean() for each in self.chances(self.unlimited(np.array([count])), limit - 1)])
        bags, chances = np.arange(limit + 1), np.append(chances, 1 - chances.sum())
        # As in `birds_a_day`. bdtrc is the binomial chance of more than so many, and takes no more than the bag.
        own = sum(bdtrc(np.minimum(birds, bags), bags, share) for birds in range(sub_limit))
        return float(chances @ own / (chances @ bags * share)) if share > 0 else 1.0

    def _effort(self, seasons: pd.DataFrame) -> list[tuple[str, Array, Array]]:
        return [
            ("active_share", self.turnout(seasons.bag_limit.to_numpy(float)), self.values["active_share_sd"]),
            ("days_per_hunter", self.days(seasons.season_days.to_numpy(float)), self.values["days_each_sd"]),
        ]


def usable_seasons(seasons: pd.DataFrame) -> pd.DataFrame:
    """Open seasons with known rules and harvest. One without licences takes those of the nearest year."""
    known = seasons.licences[seasons.licences > 0]
    usable = seasons[~seasons.exclude & (seasons[["bag_limit", "season_days", "harvest"]] > 0).all(axis=1)]
    if usable.empty or known.empty:
        raise InputError(
            "no past season can be used. At least one needs its bag limit, days and harvest, and one its licences."
        )
    nearest = known.reindex(usable.index, method="nearest")
    return usable.assign(licences=nearest, licences_borrowed=usable.licences.isna())


def fit_hunters(
    seasons: pd.DataFrame, bags: pd.DataFrame | None, rng: np.random.Generator, turnout_follows_limit: bool = True
) -> Hunters:
    """`seasons` are `usable_seasons`."""
    parameters = len(PRIORS) if turnout_follows_limit else len(PRIORS) - 1
    blank = Hunters(np.zeros((1, parameters)), float(np.exp(np.log(seasons["count"]).mean())))

    def log_likelihood(deviates: Array) -> Array:
        hunters = replace(blank, deviates=deviates)
        return np.asarray(
            hunters.log_likelihoods(seasons).sum(axis=1) + (0 if bags is None else hunters.diary_log_likelihood(bags))
        )

    return replace(blank, deviates=posterior_draws(log_likelihood, parameters, DRAWS, rng))


def _log_normal(observed: Array, mean: Array, sd: Array) -> Array:
    """Of the log of what was observed, or 0 where nothing was."""
    known = observed > 0
    return np.where(known, -(((np.log(np.where(known, observed, 1)) - mean) / sd) ** 2) / 2 - np.log(sd), 0)
