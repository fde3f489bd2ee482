"""How a rule responds to its rate, and the highest rate that meets every aim."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.quota.beliefs import drawn_values
from metapop.quota.rules import QuotaRule
from metapop.quota.settings import QuotaStudy, quota_aims
from metapop.quota.trial import MEASURES, Trial
from metapop.safety.risk import STEPS, Margins, Risk, critical_by_aim, cut_rate, fewest_futures, steps
from metapop.study.keys import Key
from metapop.study.varying import with_values
from metapop.summaries import Z_95

ALL = "all"

# Why a rule has a rate or has none: the column `status`.
ADVISED = "advised"
MISSED_UNHUNTED = "missed without hunting"
TOO_FEW = "too few replicates"
NOT_CONFIRMED = "not confirmed"


@dataclass(frozen=True)
class Request:
    """Some rules for one species, each with the rising rates to try, from 0."""

    study: QuotaStudy
    species: str
    rules: Mapping[str, tuple[QuotaRule, Sequence[float]]]
    refine: bool = True
    """Also try rates near where each aim is crossed."""
    every_aim: bool = True
    """Or only near those that may limit the advice."""


@dataclass(frozen=True)
class Response:
    rates: Sequence[float]
    critical: Mapping[str, Array]
    """For each aim, the highest step of the rate that holds, shaped (case, year, replicate)."""
    measures: Array
    """The means of MEASURES, a row for each rate."""
    floor_birds: float = np.nan
    """The floor in the hunted region, in the middle replicate."""

    def risks(self, study: QuotaStudy, fallback: bool = False) -> dict[str, Risk]:
        """A fallback counts only the futures that meet the aim unhunted."""
        risks = {
            name: Risk.of(aim, self.critical[name], study.quota.capacity_aim) for name, aim in quota_aims(study).items()
        }
        return {name: risk.added_by_hunting() for name, risk in risks.items()} if fallback else risks

    def measured(self, rate: float) -> dict[str, float]:
        """Exact at the rates that were tried, and on a straight line between them."""
        found = {}
        for name, values in zip(MEASURES, self.measures.T, strict=True):
            start = int(rate > 0 and name != "yield_share")  # the others jump when the season first opens
            found[name] = float(np.interp(rate, self.rates[start:], values[start:]))
        return found

    def yield_curve(self) -> Any:
        return CubicSpline(self.rates, self.measures[:, MEASURES.index("yield_share")])


@dataclass(frozen=True)
class Choice:
    rate: float
    """NaN if there is none, and `status` says why."""
    limits: Mapping[str, float]
    """The highest rate that each aim allows."""
    binding: str
    status: str
    boundary: tuple[float, ...]
    """Where the first aim is crossed: the estimate, and 95% limits on its Monte Carlo error."""

    def cautious(self, share: float) -> float:
        """The rate cut to this share of itself or, to be surer of a target, raised as much."""
        return min(cut_rate(self.rate, 1 / share), 1.0) if self.binding == "target" else cut_rate(self.rate, share)


def respond(requests: Sequence[Request], runner: Runner, label: str) -> list[dict[str, Response]]:
    """The requests' studies may differ in their scenario and quota settings.

    Those that draw the same parameters go in one task for each chunk, and so share their design and their floors.
    """
    alike: dict[Any, list[int]] = defaultdict(list)
    for index, each in enumerate(requests):
        errors = each.study.quota.errors
        alike[each.species, errors.parameters and repr(errors.ranges)].append(index)
    groups = [
        [partial(_respond, own, values, chunk) for values, chunk in drawn_values(own[0].study, own[0].species)]
        for own in ([requests[index] for index in indices] for indices in alike.values())
    ]
    pooled = runner.map_groups(groups, lambda chunks: list(map(pool, zip(*chunks, strict=True))), label)
    found = dict(zip(chain(*alike.values()), chain(*pooled), strict=True))
    return [found[index] for index in range(len(requests))]


def together(study: QuotaStudy, responses: Sequence[Response]) -> Response:
    """All species under one rate. Their bags count by their usual numbers or, if one is unknown, alike."""
    counts = [study.species[name].survey.usual_count or 0 for name in study.chosen_species]
    return Response(
        responses[0].rates,
        {aim: np.concatenate([each.critical[aim] for each in responses]) for aim in responses[0].critical},
        np.average([each.measures for each in responses], axis=0, weights=counts if all(counts) else None),
    )


def coarse_rates(study: QuotaStudy) -> list[float]:
    """Enough to start a search from, when no curve is to be drawn."""
    return [round(study.quota.highest_rate * share, 10) for share in (0, 0.1, 0.25, 0.5, 1)]


def fewest_replicates(study: QuotaStudy) -> int:
    return max(fewest_futures(aim.probability) for aim in quota_aims(study).values())


def choose(study: QuotaStudy, response: Response, fallback: bool = False) -> Choice:
    """The lowest of the aims' rates, or the rate of greatest harvest if that is lower still."""
    risks = response.risks(study, fallback)
    limits, lower, upper = (
        {name: risks[name].highest_rate(aim.probability, errors) for name, aim in quota_aims(study).items()}
        for errors in (0, Z_95, -Z_95)
    )
    if study.replicates < fewest_replicates(study):
        return Choice(np.nan, dict.fromkeys(limits, np.nan), "", TOO_FEW, (np.nan,) * 3)
    limits = {name: min(rate, study.quota.highest_rate) for name, rate in limits.items()}
    binding = list(limits)[np.argmin(list(limits.values()))]  # a missing rate counts as the lowest
    if np.isnan(highest := limits[binding]):
        return Choice(np.nan, lower, binding, MISSED_UNHUNTED, (np.nan,) * 3)
    allowed = np.arange(int(steps(highest)) + 1) / STEPS
    # A target is reached by shooting more than gives the greatest harvest.
    rate = float(allowed[-1 if study.quota.target else response.yield_curve()(allowed).argmax()])
    if study.quota.target:
        lower["target"], upper["target"] = upper["target"], lower["target"]
    if steps(rate) < steps(highest):
        binding = "yield"
    elif steps(rate) == steps(study.quota.highest_rate):
        binding = "highest_rate"
    boundary = highest, float(np.nan_to_num(list(lower.values())).min()), min(upper.values())
    # Only the rate that binds is confirmed. The other is shown at its lower limit, so that the two compare.
    limits = {name: max(float(np.nan_to_num(lower[name])), highest) for name in limits}
    return Choice(rate, limits, binding, ADVISED, boundary)


def _respond(requests: Sequence[Request], values: Mapping[Key, Array], chunk: Chunk) -> tuple[dict[str, Any], ...]:
    long_runs: dict[Hashable, Array] = {}

    def explore(request: Request) -> dict[str, Any]:
        trial = Trial(with_values(request.study, values), request.species, chunk, long_runs)
        how = request.refine, request.every_aim
        return {
            name: (*explore_rates(trial.study, partial(trial.outcome, rule), rates, *how), trial.floor_birds)
            for name, (rule, rates) in request.rules.items()
        }

    return tuple(map(explore, requests))


def explore_rates(
    study: QuotaStudy,
    outcome: Callable[[float], tuple[Margins, Array]],
    rates: Sequence[float],
    refine: bool,
    every_aim: bool = True,
) -> tuple[Array, dict[str, Array], Array]:
    """One chunk's part of a Response."""
    margins, measures = zip(*map(outcome, rates), strict=True)
    more = (lambda rate: outcome(rate)[0]) if refine else None
    tried = dict(zip(rates, margins, strict=True))
    return np.array(rates), critical_by_aim(quota_aims(study), tried, more, every_aim), np.array(measures)


def pool(chunks: Iterable[Mapping[str, Any]]) -> dict[str, Response]:
    parts, pooled = list(chunks), {}
    for name in parts[0]:
        rates, critical, measures, floor = zip(*(part[name] for part in parts), strict=True)
        pooled[name] = Response(
            rates[0].tolist(),
            {aim: np.concatenate([each[aim] for each in critical], axis=-1) for aim in critical[0]},
            np.concatenate(measures, axis=-1).mean(axis=-1),
            float(np.median(np.concatenate(floor))),
        )
    return pooled
