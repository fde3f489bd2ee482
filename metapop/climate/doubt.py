"""Where the doubt about a change in the birds comes from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from metapop.arrays import Array

SOURCES = ("climate_model", "weather", "birds")
# Models count as different only if like ones would differ so much less often than this.
BY_CHANCE = 0.05


class Change(NamedTuple):
    """In the log of the birds. The last axis is the future."""

    yearly: Array
    once: Array
    """By period."""
    again: Array
    """The same, with other luck and the next run of the same climate model."""


class _Levels(NamedTuple):
    """The last axis is the period."""

    of_models: Array
    chance: Array
    """The variance that the weather of their few runs leaves in those."""
    between_runs: Array


def variances(change: Change, models: Array, runs: Array, periods: Sequence[tuple[int, int]]) -> Array:
    """Shaped (source, period). `models` and `runs` say whose weather each future first met."""
    once, again = change.once, change.again
    by_model = [[runs == run for run in np.unique(runs[models == model])] for model in np.unique(models)]
    by_run = [futures for own in by_model for futures in own]
    luck = np.mean((once - again) ** 2, axis=1) / 2
    # Among the futures of one run, the two tries share only their parameters.
    birds = np.mean([_covariance(once[:, futures], again[:, futures]) for futures in by_run], axis=0)
    count, single = len(by_model), np.mean([len(own) == 1 for own in by_model])
    if count == 1:
        return np.array([0 * birds, luck, birds]).clip(0)
    levels = _from_trends(change.yearly, by_run, periods) if single == 1 else _from_runs(once, by_model)
    spread = levels.of_models.var(axis=0, ddof=1)
    are_different = spread > levels.chance * chdtri(count - 1, BY_CHANCE) / (count - 1)
    between_models = np.where(are_different, (spread - levels.chance) * (count - 1) / count, 0)
    # The second try of a model with one run met the same weather, so `luck` lacks that.
    sampling = np.mean([_covariance(once[:, futures], once[:, futures]) / futures.sum() for futures in by_run], axis=0)
    return np.array([between_models, luck + single * (levels.between_runs - sampling).clip(0), birds]).clip(0)


def _from_runs(once: Array, by_model: list[list[Array]]) -> _Levels:
    means = [np.array([once[:, futures].mean(axis=1) for futures in own]) for own in by_model]
    repeated = [own for own in means if len(own) > 1]
    spreads = [own.var(axis=0, ddof=1) for own in repeated]
    between_runs = np.average(spreads, axis=0, weights=[len(own) - 1 for own in repeated])
    chance = between_runs * np.mean([1 / len(own) for own in means])
    return _Levels(np.array([own.mean(axis=0) for own in means]), chance, between_runs)


def _from_trends(yearly: Array, by_run: list[Array], periods: Sequence[tuple[int, int]]) -> _Levels:
    """With one run each, a straight line is the model's own and the rest is weather (Hawkins and Sutton 2009)."""
    runs = np.transpose([yearly[:, futures].mean(axis=1) for futures in by_run])
    length = max(len(runs) // 4, 1)  # long spells are nearly independent, as single years are not
    count = len(runs) // length
    spells = (runs - runs.mean(axis=1, keepdims=True))[: count * length].reshape(count, length, -1).mean(axis=1)
    line = np.vander(np.arange(count), 2)
    fit = np.linalg.pinv(line)
    weather = np.sum((spells - line @ fit @ spells) ** 2) / (max(count - 2, 1) * (len(by_run) - 1))
    first, last = np.transpose(periods)
    weights = np.vander(((first + last) / 2 - (length + 1) / 2) / length, 2) @ fit
    return _Levels((weights @ spells).T, weather * (weights**2).sum(axis=1), weather * length / (last - first + 1))


def _covariance(one: Array, other: Array) -> Array:
    """By period. It is 0 for a single future."""
    products = (one - one.mean(axis=1, keepdims=True)) * (other - other.mean(axis=1, keepdims=True))
    return np.asarray(products.sum(axis=1) / max(one.shape[1] - 1, 1))
