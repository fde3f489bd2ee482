"""The one closed loop: count, decide, hunt, step. One species is a pool of one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.agents import Metapopulation, Process, step_together
from metapop.engine.management import SetQuota, birds_seen
from metapop.futures.beliefs import lognormal_error, survey_cv
from metapop.futures.past import CountedPast, Past
from metapop.futures.strategy import Decision, Strategy
from metapop.model.hunted import HuntedBirds
from metapop.model.scenarios import SPEI
from metapop.model.study import ModelStudy

# Assumed: the real change in a species' vulnerability from one season to the next, as the SD of its logarithm.
YEARLY_SD = 0.2


class Manager(Protocol):
    def years(self) -> list[list[Process]]:
        """For each species, the events of its year."""

    def decide(self, models: Sequence[Metapopulation]) -> None:
        """Give each model that waits at its count the bag that it is to lose."""


Watcher = Callable[[Metapopulation], None]


def project(
    pasts: Sequence[Past[ModelStudy]], manager: Manager, at_census: Watcher | None = None
) -> list[Metapopulation]:
    """Each species' future, with its records. All the futures of one past have the same weather and luck."""
    models = [past.assembly.branch(past.today, year) for past, year in zip(pasts, manager.years(), strict=True)]
    for model in models:
        model.at_census = at_census
    for _ in range(pasts[0].study.run.years):
        step_together(models, lambda: manager.decide(models))
    return models


@dataclass(frozen=True)
class ExactShare:
    """The simplest management: a perfect count and a constant share, which leave nothing to decide."""

    past: Past[ModelStudy]
    rate: Parameter
    plan: str | None

    def years(self) -> list[list[Process]]:
        return [self.past.assembly.year(self.rate, self.plan)]

    def decide(self, models: Sequence[Metapopulation]) -> None:
        pass


def at_share(
    past: Past[ModelStudy], rate: Parameter, plan: str | None, at_census: Watcher | None = None
) -> Metapopulation:
    return project([past], ExactShare(past, rate, plan), at_census)[0]


class Agency:
    """It counts with error and sets one quota by its strategy. Hunters miss that quota, and favour some species.

    Arrays are shaped (species, replicate). Birds are real ones, and not the model's.
    """

    def __init__(self, pasts: Sequence[CountedPast], vulnerability: Array, strategy: Strategy) -> None:
        self.pasts, self.vulnerability, self.strategy = pasts, vulnerability, strategy
        self.study, self.species = pasts[0].study, [past.species for past in pasts]
        self.regions = HuntedBirds(self.study).regions
        self.rng = pasts[0].assembly.chunk.streams(self.study.seed)("counts and bags")
        self.scale = np.array([past.scale for past in pasts])
        self.bias = np.array([past.bias for past in pasts])
        self.usual = np.array([past.usual for past in pasts]) * self.bias * self.scale
        self.survey_cv = strategy.survey_error * np.array([[survey_cv(past.study, past.species)] for past in pasts])
        self.kept = np.array([[strategy.kept(past.species)] for past in pasts])
        self.counts: list[Array] = []
        self.decisions: list[Decision] = []

    def years(self) -> list[list[Process]]:
        plan, mortality_before = self.study.harvest.plan, self.study.quota.mortality_before_harvest
        return [past.assembly.year(SetQuota(self.regions), plan, mortality_before) for past in self.pasts]

    def decide(self, models: Sequence[Metapopulation]) -> None:
        present = self.scale * [birds_seen(model, self.regions) for model in models]
        self.counts.append(self._count(present))
        seen = present * self.bias if self.strategy.by_effort else self.counts[-1]
        self.decisions.append(self.strategy.decide(self.species, seen, self.usual, self._spei(models[0])))
        for model, bag in zip(models, self._bags(present, self.decisions[-1]) / self.scale, strict=True):
            model.bag = bag

    def _count(self, birds: Array) -> Array:
        """In a year without a survey, the last count stands."""
        errors = self.study.quota.errors
        count = birds * self.bias * lognormal_error(self.survey_cv, self.rng.standard_normal(birds.shape))
        missed = self.rng.random(birds.shape[1]) < errors.missed_surveys
        if not self.counts:
            return np.asarray(count)
        is_due = len(self.counts) % (errors.survey_interval or 1) == 0
        return np.where(missed, self.counts[-1], count) if is_due else self.counts[-1]

    def _bags(self, birds: Array, decision: Decision) -> Array:
        """Hunters share the bag out by birds times vulnerability."""
        errors, yearly_sd = self.study.quota.errors, YEARLY_SD if self.study.quota.uncertain else 0.0
        overshoot = errors.harvest_bias * lognormal_error(errors.harvest_cv, self.rng.standard_normal(birds.shape[1:]))
        luck = lognormal_error(yearly_sd, self.rng.standard_normal(birds.shape))
        pull = birds * self.vulnerability * luck * np.where(decision.open, self.kept, self.strategy.mistaken_share)
        return np.asarray(decision.quota * overshoot * ratio(pull, pull.sum(axis=0), otherwise=0))

    def _spei(self, model: Metapopulation) -> Array:
        regions = [model.regions[name] for name in self.regions]
        if SPEI not in regions[0].drivers:
            return np.zeros(len(regions[0].birds))
        return np.asarray(sum(region.driver(SPEI) for region in regions) / len(regions))
