"""The highest pooled rate at which every species meets its aims."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapop.arrays import Array
from metapop.execution.runner import Runner
from metapop.futures.choice import MISSED_UNHUNTED, Choice, boundaries, choose, lowest
from metapop.futures.confirmation import Verdict, confirm
from metapop.futures.response import Response, together
from metapop.model.rivals import Models
from metapop.season.pool import Plan, respond_pooled
from metapop.season.settings import SeasonStudy

# As shares of the highest rate searched.
GRID = np.array([0, 0.05, 0.1, 0.15, 0.22, 0.35, 0.6, 1])


@dataclass(frozen=True)
class Finding:
    plan: Plan
    searched: Response
    choice: Choice
    """Its rate is NaN if there is none, and its status says why."""
    verdict: Verdict | None = None
    """If it was tried on fresh futures."""

    @property
    def kept(self) -> float:
        """The share of the searched rate that fresh futures left."""
        return self.verdict.kept if self.verdict else 1.0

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
        verdict, binding = self.verdict, self.choice.binding
        if verdict and self.searched.study.quota.confirmation == "refine" and binding in verdict.chances:
            rates = {name: boundaries(verdict.fresh.of_species(name))[binding].lower for name in rates}
        return [lowest(rates)]


@dataclass(frozen=True)
class Search:
    """As `metapop quota` does it: on one set of futures, and then confirmed on fresh ones."""

    models: Models[SeasonStudy]
    vulnerability: Array
    runner: Runner
    also: Sequence[float] = ()
    """Rates to try exactly."""

    def of(self, *plans: Plan) -> list[Finding]:
        searched = respond_pooled(self.models, self.vulnerability, self._rates(plans), self.runner, "Searching")
        return [Finding(plan, searched[plan], choose(searched[plan])) for plan in plans]

    def confirmed(self, finding: Finding) -> Finding:
        def attempt(fresh: Models[SeasonStudy], rates: dict[Plan, list[float]]) -> dict[Plan, Response]:
            return respond_pooled(fresh, self.vulnerability, rates, self.runner, "Confirming", refine=False)

        verdict = confirm(self.models, {finding.plan: finding.choice}, attempt)[finding.plan]
        return replace(finding, choice=verdict.choice, verdict=verdict)

    def beside(self, main: Finding, other: Finding) -> Finding:
        """Another plan, to be compared with the confirmed one. It met the same futures, so it keeps the same share."""
        if self.models.study.quota.confirmation == "cut":
            return self.confirmed(other)
        return replace(other, choice=replace(other.choice, rate=other.choice.cautious(main.kept)))

    def with_reported(self, finding: Finding) -> Finding:
        """With the models that have no weight."""
        rates = self._rates([finding.plan])
        reported = respond_pooled(self.models, self.vulnerability, rates, self.runner, "Other models", weighted=False)
        return replace(finding, searched=together([finding.searched, reported[finding.plan]]))

    def _rates(self, plans: Sequence[Plan]) -> dict[Plan, list[float]]:
        rates = (*GRID * self.models.study.quota.highest_rate, *self.also)
        return dict.fromkeys(plans, sorted({round(float(rate), 6) for rate in rates}))
