"""Each chosen rate, tried on futures that the search never saw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from metapop.engine.streams import Streams
from metapop.execution.runner import Runner
from metapop.quota.rules import QuotaRule
from metapop.quota.search import ALL, NOT_CONFIRMED, Choice, Request, Response, respond, together
from metapop.quota.settings import QuotaStudy, quota_aims
from metapop.study.varying import with_values

C = TypeVar("C")
S = TypeVar("S", bound=QuotaStudy)
Case = tuple[str, str]
"""A species, or ALL, and a rule."""
Rules = Mapping[str, Mapping[str, QuotaRule]]

# How many times the replicates each round runs, and how many cuts it tries. A cut is about one Monte Carlo error.
ROUNDS = ((1, (0, 1, 2, 3)), (4, (0, 1, 2, 4, 8, 16)))


@dataclass(frozen=True)
class Verdict:
    """What fresh futures say of a choice's rate or, if it has none, of no hunting."""

    choice: Choice
    confirmed: bool
    chances: Mapping[str, tuple[float, float, float]]
    """Of meeting each aim, with 95% limits."""
    measures: Mapping[str, float]
    kept: float = 1.0
    """The share of the searched rate that is left after any cut."""


def confirm(
    study: S,
    choices: Mapping[C, Choice],
    attempt: Callable[[S, dict[C, list[float]]], Mapping[C, Response]],
    fallback: bool = False,
) -> dict[C, Verdict]:
    """`attempt` simulates each case at its rates, in the futures of the study that it is given."""
    verdicts: dict[C, Verdict] = {}
    waiting = dict(choices)
    for times, cuts in ROUNDS:
        shares = [(1 + study.replicates**-0.5) ** -cut for cut in cuts]
        rates = {
            case: sorted({0.0, *(float(np.nan_to_num(choice.cautious(share))) for share in shares)})
            for case, choice in waiting.items()
        }
        for case, response in attempt(fresh_futures(study, times), rates).items() if rates else ():
            verdicts[case] = judge(study, waiting[case], response, shares, fallback)
        waiting = {case: each for case, each in waiting.items() if each.rate >= 0 and not verdicts[case].confirmed}
    return verdicts


def fresh_futures(study: S, times: int) -> S:
    seed = int(Streams(study.seed).within(times)("confirmation").integers(2**62))
    return with_values(study, {("seed",): seed, ("replicates",): times * study.replicates})


def judge(
    study: QuotaStudy, choice: Choice, fresh: Response, shares: Sequence[float], fallback: bool = False
) -> Verdict:
    """Confirmed at the largest share of the rate for which the fresh chances' lower 95% limits meet every aim."""
    risks = fresh.risks(study, fallback)

    def unsupported(rate: float) -> list[str]:
        # A target that cannot be reached safely is given up, and the floor is not.
        aims = {name: aim for name, aim in quota_aims(study).items() if name != "target" or choice.binding == name}
        return [name for name, aim in aims.items() if risks[name].chance(rate).lower < aim.probability]

    kept = next((each for each in shares if choice.rate >= 0 and not unsupported(choice.cautious(each))), None)
    if kept is None:
        choice = replace(choice, status=NOT_CONFIRMED) if choice.rate >= 0 else choice
    elif short := unsupported(choice.rate):
        rate, binding = choice.cautious(kept), choice.binding if choice.binding in short else short[0]
        choice = replace(choice, rate=rate, limits={**choice.limits, binding: rate}, binding=binding)
    tried = float(np.nan_to_num(choice.rate))
    chances = {name: risk.chance(tried) for name, risk in fresh.risks(study).items()}
    return Verdict(choice, kept is not None, chances, fresh.measured(tried), kept or 1.0)


def at_one_rate(verdicts: Sequence[Verdict], searched: Response) -> Verdict:
    """The lowest of the species' rates. The others were confirmed at higher ones, so they hold at this too."""
    lowest = verdicts[int(np.argmin([each.choice.rate for each in verdicts]))]
    limits = {aim: float(np.min([each.choice.limits[aim] for each in verdicts])) for aim in lowest.choice.limits}
    confirmed = all(each.confirmed for each in verdicts)
    status = NOT_CONFIRMED if lowest.confirmed and not confirmed else lowest.choice.status
    return Verdict(
        replace(lowest.choice, limits=limits, status=status),
        confirmed,
        {aim: min(each.chances[aim] for each in verdicts) for aim in lowest.chances},
        searched.measured(float(np.nan_to_num(lowest.choice.rate))),
        lowest.kept,
    )


def attempt_rules(
    rules: Rules, runner: Runner, study: QuotaStudy, rates: Mapping[Case, list[float]]
) -> dict[Case, Response]:
    plans: dict[str, dict[str, tuple[QuotaRule, list[float]]]] = {}
    for index, ((name, rule), tried) in enumerate(rates.items()):
        for species in study.chosen_species if name == ALL else [name]:
            plans.setdefault(species, {})[str(index)] = rules[species][rule], tried
    requests = [Request(study, species, plan, refine=False) for species, plan in plans.items()]
    found = dict(zip(plans, respond(requests, runner, "Confirming"), strict=True))
    return {
        (name, rule): together(study, [found[species][str(index)] for species in study.chosen_species])
        if name == ALL
        else found[name][str(index)]
        for index, (name, rule) in enumerate(rates)
    }
