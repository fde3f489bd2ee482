"""The highest pooled rate at which every species meets its aims."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metapop.arrays import Array
from metapop.execution.runner import Runner
from metapop.quota.confirmation import confirm
from metapop.quota.search import ADVISED, MISSED_UNHUNTED, Choice, Response, choose, together
from metapop.season.pool import Plan, respond_pooled
from metapop.season.settings import SeasonStudy

# As shares of the highest rate searched.
GRID = np.array([0, 0.05, 0.1, 0.15, 0.22, 0.35, 0.6, 1])


@dataclass(frozen=True)
class Finding:
    plan: Plan
    rate: float
    """NaN if there is none, and `status` says why."""
    status: str
    binding: str
    responses: dict[str, Response]
    choices: dict[str, Choice]
    """What each species alone would allow."""

    @property
    def limiting(self) -> list[str]:
        """All that have no safe rate, or else the one with the lowest."""
        rates = {name: choice.boundary[0] for name, choice in self.choices.items()}
        lost = [name for name, choice in self.choices.items() if choice.status == MISSED_UNHUNTED]
        return lost or [list(rates)[np.argmin(list(rates.values()))]]


def find_rates(
    study: SeasonStudy, vulnerability: Array, plans: Sequence[Plan], runner: Runner, also: Sequence[float] = ()
) -> list[Finding]:
    """Searched and then confirmed on fresh futures, as `metapop quota` does. `also` are rates to try exactly."""

    def attempt(fresh: SeasonStudy, rates: dict[Plan, list[float]]) -> dict[Plan, Response]:
        found = respond_pooled(fresh, vulnerability, rates, runner, "Confirming", refine=False)
        return {plan: together(study, responses) for plan, responses in found.items()}

    grid = sorted({round(float(rate), 6) for rate in (*GRID * study.quota.highest_rate, *also)})
    searched = respond_pooled(study, vulnerability, dict.fromkeys(plans, grid), runner, "Searching")
    verdicts = confirm(study, {plan: choose(study, together(study, each)) for plan, each in searched.items()}, attempt)
    findings = []
    for plan in plans:
        choice, responses = verdicts[plan].choice, dict(zip(study.chosen_species, searched[plan], strict=True))
        own = {name: choose(study, response) for name, response in responses.items()}
        rate = choice.rate if choice.status == ADVISED else np.nan
        findings.append(Finding(plan, rate, choice.status, choice.binding, responses, own))
    return findings
