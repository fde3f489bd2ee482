"""Each chosen rate, tried on futures that the search never saw. Their error may lower it, but never closes a season."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from metapop.engine.streams import Streams
from metapop.futures.choice import ADVISED, Choice, boundaries, choose, kept_share, lowest
from metapop.futures.response import Response
from metapop.futures.risk import Estimate, cut_rate, steps
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.trial import Measures
from metapop.model.rivals import Models

C = TypeVar("C")
S = TypeVar("S", bound=QuotaStudy)
Attempts = Callable[[Models[S], dict[C, list[float]]], Mapping[C, Response]]
"""Simulates each case at its rates, in the futures of the models that it is given."""

# The rate that is advised rests on this many times the replicates.
MORE = 4
# Fresh futures try rates from one fixed ladder, so that two studies that differ little meet the very same futures.
RUNG = 1.15
LADDER = sorted({round(RUNG**-rung, 3) for rung in range(50)})
MOST_CLIMBS = 4
# Caution about simulation error takes no more than a fifth off a rate.
LEAST_KEPT = 0.8


@dataclass(frozen=True)
class Verdict:
    """What fresh futures say of a choice's rate or, if it has none, of no hunting."""

    choice: Choice
    confirmed: bool
    """Whether even the lower 95% limit of each chance meets its aim."""
    chances: Mapping[str, Estimate]
    measures: Measures
    fresh: Response
    kept: float = 1.0
    """The share of the searched rate that is left."""


def confirm(
    models: Models[S],
    choices: Mapping[C, Choice],
    attempt: Attempts[S, C],
    fallback: bool = False,
    rough: Collection[C] = (),
) -> dict[C, Verdict]:
    """`rough` cases are only compared with the advice, so they get no more futures than the search had.

    A `fallback` is judged only on the futures that meet the aims unhunted.
    """
    models = models.weighted()
    verdicts: dict[C, Verdict] = {}
    for futures, cases in (
        (fresh_futures(models, MORE), [case for case in choices if case not in rough and _is_unsure(choices[case])]),
        (fresh_futures(models, 1), [case for case in choices if case not in rough and not _is_unsure(choices[case])]),
        (fresh_futures(models.sharing_futures(), 1), [case for case in choices if case in rough]),
    ):
        verdicts |= _refined(futures, {case: choices[case] for case in cases}, attempt, fallback)
    return {case: verdicts[case] for case in choices}


def fresh_futures(models: Models[S], times: int) -> Models[S]:
    seed = int(Streams(models.study.seed).within(times)("confirmation").integers(2**62))
    return models.changed({("seed",): seed}).with_futures(times * models.study.replicates)


def _is_unsure(choice: Choice) -> bool:
    return choice.boundary.upper > choice.boundary.lower


def _refined(
    models: Models[S], choices: Mapping[C, Choice], attempt: Attempts[S, C], fallback: bool
) -> dict[C, Verdict]:
    """A rate that lands beyond the rungs that were tried is tried again, on the rungs round it."""
    verdicts: dict[C, Verdict] = {}
    rates = {case: _rungs(choice, models.study) for case, choice in choices.items()}
    for _ in range(MOST_CLIMBS):
        if not rates:
            break
        for case, fresh in attempt(models, rates).items():
            verdict = _settled(choices[case], fresh, fallback)
            verdicts[case] = replace(verdict, kept=kept_share(choices[case], verdict.choice))
        rates = {
            case: _rungs(verdicts[case].choice, models.study)
            for case, tried in rates.items()
            if _beyond(verdicts[case].choice, tried)
        }
    return verdicts


def _rungs(choice: Choice, study: QuotaStudy) -> list[float]:
    """0, and the rungs that span the rate's limits."""
    if np.isnan(choice.rate):
        return [0.0]
    if choice.binding not in choice.limits:
        return sorted({0.0, choice.rate})
    low, high = (
        max(choice.boundary.lower, LEAST_KEPT * choice.rate),
        min(choice.boundary.upper, choice.rate / LEAST_KEPT),
    )
    first = max((rung for rung in LADDER if rung <= low), default=LADDER[0])
    last = min((rung for rung in LADDER if rung > high), default=LADDER[-1])
    return sorted({0.0, *(min(rung, study.quota.highest_rate) for rung in LADDER if first <= rung <= last)})


def _beyond(choice: Choice, tried: list[float]) -> bool:
    if not choice.rate > 0 or choice.binding not in choice.limits:
        return False
    found = choice.boundary.value
    return bool(found < tried[1] / RUNG or steps(max(found, choice.rate)) >= steps(tried[-1]))


def _settled(searched: Choice, fresh: Response, fallback: bool) -> Verdict:
    """The cautious 95% limit of the rate at which the fresh futures cross an aim."""
    if np.isnan(searched.rate):
        return _verdict(searched, fresh, fallback)
    crossed = boundaries(fresh, fallback)
    if any(np.isnan(boundary.value) for boundary in crossed.values()):
        return _verdict(choose(fresh, fallback), fresh, fallback)
    allowed = {name: _cautious(name, each) for name, each in crossed.items()}
    binding, top = lowest(allowed), fresh.rates[-1]
    rate = min(allowed[binding], top)
    if steps(rate) >= steps(top):  # no aim is crossed among these rates
        if searched.binding not in searched.limits:
            return _verdict(searched, fresh, fallback)
        binding = "highest_rate" if top == fresh.study.quota.highest_rate else searched.binding
    # An aim that holds at every rate tried here keeps the limit that the search found.
    limits = {
        name: allowed[name] if name == binding or steps(each.value) < steps(top) else max(searched.limits[name], rate)
        for name, each in crossed.items()
    }
    boundary = Estimate(*np.nan_to_num(list(crossed.values())).min(axis=0).tolist())
    return _verdict(Choice(rate, limits, binding, ADVISED, boundary), fresh, fallback)


def _cautious(aim: str, boundary: Estimate) -> float:
    """To be surer of a target, the rate is raised."""
    if aim == "target":
        return min(boundary.upper, cut_rate(boundary.value, 1 / LEAST_KEPT))
    return float(np.fmax(boundary.lower, cut_rate(boundary.value, LEAST_KEPT)))


def _unsupported(choice: Choice, fresh: Response, fallback: bool) -> list[str]:
    """The aims that the lower 95% limit of their chance does not meet."""
    risks, aims = fresh.fallback_risks if fallback else fresh.risks, quota_aims(fresh.study)
    # A target that cannot be reached safely is given up, and the floor is not.
    held = [name for name in aims if name != "target" or choice.binding == name]
    return [name for name in held if risks[name].chance(choice.rate).lower < aims[name].probability - 1e-12]


def _verdict(choice: Choice, fresh: Response, fallback: bool) -> Verdict:
    confirmed = choice.rate >= 0 and not _unsupported(choice, fresh, fallback)
    tried = float(np.nan_to_num(choice.rate))
    chances = {name: risk.chance(tried) for name, risk in fresh.risks.items()}
    return Verdict(choice, confirmed, chances, fresh.measured(tried), fresh)


def at_one_rate(verdicts: Sequence[Verdict], searched: Response) -> Verdict:
    """The lowest of the species' rates. The others were confirmed at higher ones, so they hold at this too."""
    limiting = verdicts[int(np.argmin([verdict.choice.rate for verdict in verdicts]))]
    limits = {aim: float(np.min([each.choice.limits[aim] for each in verdicts])) for aim in limiting.choice.limits}
    return Verdict(
        replace(limiting.choice, limits=limits),
        all(verdict.confirmed for verdict in verdicts),
        {aim: min(verdict.chances[aim] for verdict in verdicts) for aim in limiting.chances},
        searched.measured(float(np.nan_to_num(limiting.choice.rate))),
        limiting.fresh,
        limiting.kept,
    )
