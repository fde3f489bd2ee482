"""The highest pooled rate at which every species meets its aims."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapop.arrays import Array
from metapop.execution.runner import Runner
from metapop.model.rivals import Models
from metapop.quota.choice import MISSED_UNHUNTED, Choice, boundaries, choose, lowest
from metapop.quota.confirmation import Verdict, confirm
from metapop.quota.response import Response
from metapop.season.pool import Plan, respond_pooled
from metapop.season.settings import SeasonStudy

# As shares of the highest rate searched.
GRID = np.array([0, 0.05, 0.1, 0.15, 0.22, 0.35, 0.6, 1])


@dataclass(frozen=True)
class Finding:
    plan: Plan
    searched: Response
    verdict: Verdict

    @property
    def rate(self) -> float:
        """NaN if there is none, and `status` says why."""
        return self.verdict.choice.rate

    @property
    def status(self) -> str:
        return self.verdict.choice.status

    @property
    def binding(self) -> str:
        return self.verdict.choice.binding

    @cached_property
    def responses(self) -> dict[str, Response]:
        return {name: self.searched.of_species(name) for name in self.searched.species}

    @cached_property
    def choices(self) -> dict[str, Choice]:
        """What each species alone would allow."""
        return {name: choose(response) for name, response in self.responses.items()}

    @property
    def lost(self) -> list[str]:
        """The species that can bear no hunting at all."""
        return [name for name, choice in self.choices.items() if choice.status == MISSED_UNHUNTED or choice.rate == 0]

    @cached_property
    def limiting(self) -> list[str]:
        """All that are lost, or else the one with the lowest rate. Refining futures, being more, have the last word."""
        if self.lost:
            return self.lost
        rates = {name: choice.boundary.value for name, choice in self.choices.items()}
        if self.searched.study.quota.confirmation == "refine" and self.binding in self.verdict.chances:
            fresh = self.verdict.fresh
            rates = {name: boundaries(fresh.of_species(name))[self.binding].lower for name in fresh.species}
        return [lowest(rates)]


def find_rates(
    models: Models[SeasonStudy],
    vulnerability: Array,
    plans: Sequence[Plan],
    runner: Runner,
    also: Sequence[float] = (),
    rough: bool = False,
) -> list[Finding]:
    """Searched and then confirmed on fresh futures, as `metapop quota` does. `also` are rates to try exactly."""

    def attempt(fresh: Models[SeasonStudy], rates: dict[Plan, list[float]]) -> dict[Plan, Response]:
        return respond_pooled(fresh, vulnerability, rates, runner, "Confirming", refine=False)

    grid = sorted({round(float(rate), 6) for rate in (*GRID * models.study.quota.highest_rate, *also)})
    searched = respond_pooled(models, vulnerability, dict.fromkeys(plans, grid), runner, "Searching")
    choices = {plan: choose(response) for plan, response in searched.items()}
    verdicts = confirm(models, choices, attempt, rough=plans if rough else ())
    return [Finding(plan, searched[plan], verdicts[plan]) for plan in plans]
