"""The rate of greatest harvest that keeps the birds above the floor."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from metapop.arrays import Array
from metapop.quota.rules import QuotaRule
from metapop.quota.trial import MEASURES, Trial, trials
from metapop.run.runner import Runner
from metapop.study.harvest import HarvestStudy

ALL = "all"


@dataclass(frozen=True)
class Request:
    """One rule for one species: measure it at some rates, and perhaps find each replicate's critical rate."""

    study: HarvestStudy
    species: str
    rule: QuotaRule
    rates: Sequence[float]
    critical: bool = True


@dataclass(frozen=True)
class Response:
    critical: Array
    measures: Array
    """Shaped (rate, measure, replicate)."""


@dataclass(frozen=True)
class Choice:
    """All NaN if not even a rate of zero qualifies."""

    rate: float
    boundary: tuple[float, float, float]
    """Where the probability crosses its target: the estimate, and 95% limits on its Monte Carlo error."""


def respond(requests: Sequence[Request], runner: Runner, label: str) -> list[Response]:
    drawn = {
        key: trials(each.study, each.species) for key, each in {(id(r.study), r.species): r for r in requests}.items()
    }
    groups = [
        [partial(_respond, trial, r.rule, r.rates, r.critical) for trial in drawn[id(r.study), r.species]]
        for r in requests
    ]
    return runner.map_groups(groups, _pool, label)


def together(responses: Sequence[Response], weights: Sequence[float]) -> Response:
    """All species under one rate. They share their weather, and a future fails if any of them does."""
    measures = np.array([each.measures for each in responses])
    joint = np.average(measures, axis=0, weights=weights)
    joint[:, 0] = measures[:, :, 0].min(axis=0)
    return Response(np.min([each.critical for each in responses], axis=0), joint)


def choose(response: Response, rates: Sequence[float], probability: float, fallback: bool = False) -> Choice:
    """The lower 95% limit of the boundary, or the rate of greatest harvest if that is lower still.

    A fallback counts only the futures that stay above the floor unhunted.
    """
    critical = np.sort(response.critical[response.critical >= 0] if fallback else response.critical)
    size = len(critical)
    middle = min(int((1 - probability) * size + 1e-9), size - 1)
    if not size or critical[middle] < 0:
        return Choice(np.nan, (np.nan,) * 3)
    low, high = stats.binom.interval(0.95, size, 1 - probability)
    estimate, lower, upper = critical[np.clip([middle, int(low) - 1, int(high)], 0, size - 1)].clip(0)
    candidates = np.linspace(0, lower, 501)
    return Choice(float(candidates[yield_curve(response, rates)(candidates).argmax()]), (estimate, lower, upper))


def yield_curve(response: Response, rates: Sequence[float]) -> Any:
    return CubicSpline(rates, response.measures[:, MEASURES.index("yield_share")].mean(axis=-1))


def means(response: Response, index: int = 0) -> Mapping[str, float]:
    return dict(zip(MEASURES, response.measures[index].mean(axis=-1), strict=True))


def _respond(arguments: Any, rule: QuotaRule, rates: Sequence[float], critical: bool) -> tuple[Array, Array]:
    trial = Trial(*arguments)
    limits = trial.critical_rates(rule) if critical else np.zeros(1)
    return limits, np.array([trial.measure(rule, rate) for rate in rates])


def _pool(chunks: Iterable[tuple[Array, Array]]) -> Response:
    critical, measures = zip(*chunks, strict=True)
    return Response(np.concatenate(critical), np.concatenate(measures, axis=-1))
