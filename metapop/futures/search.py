"""The highest rate at which a strategy meets the aims: found on one set of futures, and confirmed on fresh ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from metapop.arrays import Array
from metapop.errors import quietly
from metapop.execution.runner import Runner
from metapop.futures.choice import MISSED_UNHUNTED, Choice, boundaries, choose, lowest
from metapop.futures.confirmation import Verdict, confirm
from metapop.futures.exploring import Request, respond
from metapop.futures.past import Past
from metapop.futures.project import at_share
from metapop.futures.response import Response
from metapop.futures.risk import Margins, critical_by_aim
from metapop.futures.settings import QuotaStudy
from metapop.futures.standards import STANDARDS, StudyWithAims, two_aims
from metapop.futures.strategy import Strategy
from metapop.futures.yardstick import Yardstick
from metapop.model.assembly import forget
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Models
from metapop.study.loading import document_of, revised

K = TypeVar("K")

# Where a search starts, as shares of the highest rate. Fewer do when no curve is to be drawn.
GRID = (0, 0.1, 0.2, 0.3, 0.4, 0.6, 1)
COARSE = (0, 0.1, 0.3, 0.6, 1)


def search_rates(study: StudyWithAims, coarse: bool = False) -> list[float]:
    return [round(study.safety.highest_rate * share, 10) for share in (COARSE if coarse else GRID)]


@dataclass(frozen=True)
class Finding:
    request: Request
    searched: Response
    choice: Choice
    """Its rate is NaN if there is none, and its status says why."""
    verdict: Verdict | None = None
    """If it was tried on fresh futures."""

    @property
    def strategy(self) -> Strategy:
        """That of the first pool, at the rate that was found."""
        return replace(self.request.pools[0].strategy, rate=self.choice.rate)

    @property
    def kept(self) -> float:
        """The share of the searched rate that fresh futures left."""
        return self.verdict.kept if self.verdict else 1.0

    @property
    def fresh(self) -> Response:
        return self.verdict.fresh if self.verdict else self.searched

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
        """All that are lost, or else the one with the lowest rate. Fresh futures, being more, have the last word."""
        if self.lost:
            return self.lost
        rates = {name: choice.boundary.value for name, choice in self.choices.items()}
        if self.verdict and self.choice.binding in self.verdict.chances:
            rates = {name: boundaries(self.fresh.of_species(name))[self.choice.binding].lower for name in rates}
        return [lowest(rates)]

    def cautious(self) -> "Finding":
        """Without fresh futures: at the lower 95% limit of the searched rate."""
        return replace(self, choice=replace(self.choice, rate=min(self.choice.rate, self.choice.boundary.lower)))

    def beside(self, confirmed: "Finding") -> "Finding":
        """To be compared with one that was confirmed. They met the same futures, so it keeps the same share."""
        return self.keeping(confirmed.kept)

    def keeping(self, share: float) -> "Finding":
        rate = np.minimum(self.choice.cautious(share), self.searched.study.quota.highest_rate)
        return replace(self, choice=replace(self.choice, rate=float(rate)))

    def under_other_standards(self) -> dict[str, "Finding"]:
        """As searched on the same futures, and not yet confirmed."""
        responses = {name: self.searched.under(name, study) for name, study in self.request.standards.items()}
        return {name: Finding(self.request, response, choose(response)) for name, response in responses.items()}


def in_order_of_standards(chosen: Finding, others: Mapping[str, Finding]) -> dict[str, Finding]:
    """The strictest first. No error of simulation may let a stricter one allow more."""
    own, order = chosen.searched.study.quota.standard, list(STANDARDS)
    findings: dict[str, Finding] = {own: chosen}
    for name, finding in others.items():
        rate = float(np.minimum(finding.choice.rate, chosen.searched.study.quota.highest_rate))
        if chosen.choice.rate >= 0:
            keep_order = np.minimum if order.index(name) < order.index(own) else np.maximum
            rate = float(keep_order(rate, chosen.choice.rate))
        findings[name] = replace(finding, choice=replace(finding.choice, rate=rate))
    return {name: findings[name] for name in order if name in findings}


def other_standards(study: QuotaStudy) -> dict[str, QuotaStudy]:
    """What --standard would make of the study. There are none for a target or the capacity aim."""
    if study.quota.target or study.quota.capacity_aim:
        return {}
    with quietly():
        return {
            name: revised(study, document_of(study) | {"models": {}}, {"quota.standard": name})
            for name in STANDARDS
            if name != study.quota.standard
        }


def search(requests: Mapping[K, Request], runner: Runner, label: str = "Searching") -> dict[K, Finding]:
    responses = respond(requests, runner, label)
    return {key: Finding(requests[key], response, choose(response)) for key, response in responses.items()}


def confirmed(
    models: Models[QuotaStudy],
    findings: Mapping[K, Finding],
    runner: Runner,
    fallback: bool = False,
    rough: Collection[K] = (),
) -> dict[K, Finding]:
    """With the rates that fresh futures of these models leave. For `fallback` and `rough`, see `confirm`."""

    def attempt(fresh: Models[QuotaStudy], rates: dict[K, list[float]]) -> dict[K, Response]:
        held_to = {key: findings[key].searched.study for key in rates}
        others = {key: study for key, study in held_to.items() if study.quota.standard != fresh.study.quota.standard}
        requests = {key: Request(fresh, findings[key].request.pools, rates[key], refine=False) for key in rates}
        requests |= {key: replace(requests[key], standards={"other": study}) for key, study in others.items()}
        responses = respond(requests, runner, "Confirming")
        return responses | {key: responses[key].under("other", study) for key, study in others.items()}

    choices = {key: choose(finding.searched, fallback) for key, finding in findings.items()}
    verdicts = confirm(models, choices, attempt, fallback, rough)
    return {key: replace(findings[key], choice=verdict.choice, verdict=verdict) for key, verdict in verdicts.items()}


def birds_at(past: Past[StudyWithAims], rate: float) -> Array:
    """Under an exact share: the hunted birds and all, shaped (2, year, replicate)."""
    model = at_share(past, rate, past.study.harvest.plan)
    birds = HuntedBirds(past.study).birds_in(model)
    forget(model)
    return birds


def exact_crossings(past: Past[StudyWithAims], birds: Mapping[float, Array], refine: bool = True) -> dict[str, Array]:
    """With everything known, each aim's critical steps. `birds` are those at the rates tried so far, 0 among them."""
    yardstick = Yardstick(past.assembly, two_aims(past.study), birds[0.0])

    def margins_at(rate: float) -> Margins:
        return yardstick.margins(birds_at(past, rate))

    tried = {rate: yardstick.margins(each) for rate, each in birds.items()}
    return critical_by_aim(yardstick.aims, tried, margins_at if refine else None)
