"""Closed-loop trials of several species under one quota."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from metapop.arrays import Array, ratio
from metapop.engine.agents import step_together
from metapop.engine.management import SetQuota, lognormal_error
from metapop.execution.runner import Runner
from metapop.model.hunted import HuntedBirds
from metapop.quota.beliefs import drawn_studies, survey_cv
from metapop.quota.search import Response, explore_rates, pool
from metapop.quota.trial import Paths, Trial
from metapop.safety.risk import Margins
from metapop.season.settings import SeasonStudy
from metapop.season.vulnerability import YEARLY_SD
from metapop.study.varying import with_values


@dataclass(frozen=True)
class Plan:
    """What the rules do for particular species."""

    kept: tuple[float, ...]
    """The share of its vulnerability that each species keeps."""
    waived: tuple[bool, ...]
    """Closed species that miss an aim whatever hunters do. They do not limit the others."""


@dataclass(frozen=True)
class Pool:
    trials: Sequence[Trial]
    vulnerability: Array
    """Shaped (species, replicate)."""

    def run(self, plan: Plan, rate: float) -> list[Paths]:
        """The quota is `rate` times the sum of the counts. Hunters share it out by birds times vulnerability."""
        study, chunk = self.trials[0].study, self.trials[0].chunk
        errors, home, rng = study.quota.errors, HuntedBirds(study).home, chunk.streams(study.seed)("pooled quota")
        surveys = [
            SetQuota(home, lambda count, _: rate * count, t.bias, survey_cv(t.study, t.species)) for t in self.trials
        ]
        models = [t.assembly.branch(t.today, t.year(survey)) for t, survey in zip(self.trials, surveys, strict=True)]
        scales = np.array([trial.scale for trial in self.trials])
        quotas: list[Array] = []

        def share_out() -> None:
            counted = (scales * [survey.bag for survey in surveys]).sum(axis=0)
            missed = rng.random(chunk.size) < errors.missed_surveys
            quotas.append(np.where(missed, quotas[-1], counted) if quotas else counted)
            bag = quotas[-1] * errors.harvest_bias * lognormal_error(errors.harvest_cv, rng.standard_normal(chunk.size))
            luck = lognormal_error(YEARLY_SD * study.quota.uncertain, rng.standard_normal(scales.shape))
            birds = scales * [model.regions[home].abundance for model in models]
            pull = birds * self.vulnerability * luck * np.array(plan.kept)[:, None]
            for survey, share in zip(surveys, ratio(pull, pull.sum(axis=0), otherwise=0) / scales, strict=True):
                survey.bag = bag * share

        for _ in range(study.run.years):
            step_together(models, surveys, share_out)
        return [trial.paths(model) for trial, model in zip(self.trials, models, strict=True)]

    def outcome(self, plan: Plan, rate: float) -> tuple[Margins, Array]:
        """The species lie one after another on the margins' first axis, and on the measures' second."""
        climates = [Pool(trials, self.vulnerability) for trials in zip(*(t.climates for t in self.trials), strict=True)]
        paths = [each.run(plan, rate) if rate else [trial.unhunted for trial in each.trials] for each in climates]
        margins, measures = zip(*map(Trial.judged, self.trials, zip(*paths, strict=True)), strict=True)
        held = [
            {aim: np.abs(spare) for aim, spare in each.items()} if waived else each
            for each, waived in zip(margins, plan.waived, strict=True)
        ]
        return {aim: np.concatenate([each[aim] for each in held]) for aim in held[0]}, np.array(measures)


def respond_pooled(
    study: SeasonStudy,
    vulnerability: Array,
    plans: Mapping[Plan, Sequence[float]],
    runner: Runner,
    label: str,
    refine: bool = True,
) -> dict[Plan, list[Response]]:
    """For each plan, each species' response to the pooled rate. `vulnerability` is shaped (draw, species)."""
    names, usual = study.chosen_species, np.median(vulnerability, axis=0)
    # The bag was as uneven in the past as it will be.
    hunted = [
        with_values(study, {("quota", "past_rate"): min(HuntedBirds(study).past_rate * each, 1)}) for each in usual
    ]
    draws = vulnerability if study.quota.errors.parameters else usual[None]
    tasks = []
    for parts in zip(*map(drawn_studies, hunted, names), strict=True):
        chunk = parts[0][1]
        arguments = [(drawn, name, chunk) for (drawn, _), name in zip(parts, names, strict=True)]
        rows = chunk.streams(study.seed)("vulnerability").integers(len(draws), size=chunk.size)
        tasks.append(partial(_respond, arguments, draws[rows].T, plans, refine))
    (found,) = runner.map_groups([tasks], pool, label)
    return {plan: [found[f"{index} {name}"] for name in names] for index, plan in enumerate(plans)}


def _respond(
    arguments: Any, vulnerability: Array, plans: Mapping[Plan, Sequence[float]], refine: bool
) -> dict[str, Any]:
    together, found = Pool([Trial(*each) for each in arguments], vulnerability), {}
    for index, (plan, tried) in enumerate(plans.items()):
        rates, critical, measures = explore_rates(arguments[0][0], partial(together.outcome, plan), tried, refine)
        for place, trial in enumerate(together.trials):
            own = {aim: np.split(steps, len(arguments))[place] for aim, steps in critical.items()}
            found[f"{index} {trial.species}"] = rates, own, measures[:, place], trial.floor_birds
    return found
