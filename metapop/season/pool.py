"""Closed-loop trials of several species under one quota."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.engine.agents import step_together
from metapop.engine.management import SetQuota, lognormal_error
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.futures.beliefs import drawn_studies, survey_cv
from metapop.futures.response import Response
from metapop.futures.risk import Margins
from metapop.futures.search import Explored, by_case, explore_rates, joined_part
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.trial import Paths, Trial
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Model, Models
from metapop.quota.regions import regions_table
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
        errors, hunted, rng = study.quota.errors, HuntedBirds(study).regions, chunk.streams(study.seed)("pooled quota")
        surveys = [
            SetQuota(hunted, lambda count, _: rate * count, t.bias, survey_cv(t.study, t.species)) for t in self.trials
        ]
        models = [t.assembly.branch(t.today, t.year(survey)) for t, survey in zip(self.trials, surveys, strict=True)]
        scales = np.array([trial.scale for trial in self.trials])
        quotas: list[Array] = []

        def share_out() -> None:
            counted = (scales * [survey.bag for survey in surveys]).sum(axis=0)
            is_due = len(quotas) % (errors.survey_interval or 1) == 0
            missed = (rng.random(chunk.size) < errors.missed_surveys) | (not is_due)
            quotas.append(np.where(missed, quotas[-1], counted) if quotas else counted)
            bag = quotas[-1] * errors.harvest_bias * lognormal_error(errors.harvest_cv, rng.standard_normal(chunk.size))
            luck = lognormal_error(YEARLY_SD * study.quota.uncertain, rng.standard_normal(scales.shape))
            birds = scales * [survey.birds(model) for survey, model in zip(surveys, models, strict=True)]
            pull = birds * self.vulnerability * luck * np.array(plan.kept)[:, None]
            for survey, share in zip(surveys, ratio(pull, pull.sum(axis=0), otherwise=0) / scales, strict=True):
                survey.bag = bag * share

        for _ in range(study.run.years):
            step_together(models, surveys, share_out)
        return [trial.paths(model) for trial, model in zip(self.trials, models, strict=True)]

    def outcome(self, plan: Plan, rate: float) -> tuple[Margins, Array]:
        """The species lie one after another on the margins' first axis, and on the measures' second."""
        paths = [pool.run(plan, rate) if rate else [trial.unhunted for trial in pool.trials] for pool in self.climates]
        margins, measures = [], []
        for index, trial in enumerate(self.trials):
            spare, measured = trial.judged([by_species[index] for by_species in paths[: len(trial.climates)]])
            margins.append({aim: np.abs(birds) for aim, birds in spare.items()} if plan.waived[index] else spare)
            measures.append(measured)
        return {aim: np.concatenate([spare[aim] for spare in margins]) for aim in margins[0]}, np.array(measures)

    @property
    def climates(self) -> list["Pool"]:
        """As for a Trial: under the study's climate and, if that is a changed one, under the recorded one."""
        if all(len(trial.climates) == 1 for trial in self.trials):
            return [self]
        return [self, replace(self, trials=[trial.climates[-1] for trial in self.trials])]


def respond_pooled(
    models: Models[SeasonStudy],
    vulnerability: Array,
    plans: Mapping[Plan, Sequence[float]],
    runner: Runner,
    label: str,
    refine: bool = True,
    weighted: bool = True,
) -> dict[Plan, Response]:
    """For each plan, every species' response to the pooled rate. `vulnerability` is shaped (draw, species).

    It is of the models with a weight or else, if not `weighted`, of those without.
    """
    study, names = models.study, models.study.chosen_species
    rivals = [model for model in models.rivals if bool(model.weight) == weighted]
    groups = [_tasks(world_of(models, model), vulnerability, plans, refine) for model in rivals]
    by_model = dict(zip([model.name for model in rivals], runner.map_groups(groups, by_case, label), strict=True))
    responses = {}
    for plan_index, (plan, rates) in enumerate(plans.items()):
        parts = [
            joined_part(name, model, by_model[model.name][plan_index * len(names) + index])
            for index, name in enumerate(names)
            for model in models.having(name)
            if model.name in by_model
        ]
        responses[plan] = Response(study, rates, parts)
    return responses


def world_of(models: Models[SeasonStudy], model: Model[SeasonStudy]) -> dict[str, SeasonStudy]:
    """Each species' study under one model. One that it lacks still takes its share of the bag, as another has it."""
    return {
        name: model.study if name in model.study.chosen_species else models.weighted().having(name)[0].study
        for name in models.study.chosen_species
    }


def _tasks(
    world: Mapping[str, SeasonStudy], vulnerability: Array, plans: Mapping[Plan, Sequence[float]], refine: bool
) -> list[Callable[[], tuple[Explored, ...]]]:
    """One for each chunk."""
    return [partial(_explore, pool, plans, refine) for pool in _pools(world, vulnerability)]


def _pools(world: Mapping[str, SeasonStudy], vulnerability: Array) -> list[Pool]:
    usual, drawn = np.median(vulnerability, axis=0), []
    for (name, study), times in zip(world.items(), usual, strict=True):
        # The bag was as uneven in the past as it will be.
        hunted = with_values(study, {("quota", "past_rate"): min(HuntedBirds(study).past_rate * times, 1)})
        drawn.append([Trial(each, name, chunk) for each, chunk in drawn_studies(hunted, name)])
    return [
        Pool(trials, drawn_vulnerability(trials[0].study, vulnerability, trials[0].chunk))
        for trials in zip(*drawn, strict=True)
    ]


def drawn_vulnerability(study: QuotaStudy, vulnerability: Array, chunk: Chunk) -> Array:
    """Shaped (species, replicate)."""
    draws = vulnerability if study.quota.errors.parameters else np.median(vulnerability, axis=0)[None]
    rows = chunk.streams(study.seed)("vulnerability").integers(len(draws), size=chunk.size)
    return np.asarray(draws[rows].T)


def pooled_regions(
    models: Models[SeasonStudy], vulnerability: Array, plan: Plan, rate: float, runner: Runner
) -> pd.DataFrame:
    """Each region's own risks under the pooled rate."""
    models = models.weighted()
    groups = [
        [partial(_regional, pool, plan, rate) for pool in _pools(world_of(models, model), vulnerability)]
        for model in models.rivals
    ]
    chunks = dict(
        zip([model.name for model in models.rivals], runner.map_groups(groups, list, "Each region"), strict=True)
    )
    tables = []
    for index, name in enumerate(models.study.chosen_species):
        by_model = [(model, [chunk[index] for chunk in chunks[model.name]]) for model in models.having(name)]
        tables.append(regions_table(models.study, name, by_model))
    return pd.concat(tables, ignore_index=True)


def _regional(blank: Pool, plan: Plan, rate: float) -> tuple[dict[str, Array], ...]:
    pool = replace(blank, trials=[Trial(each.study, each.species, each.chunk, by_region=True) for each in blank.trials])
    return tuple(trial.regional_misses(paths) for trial, paths in zip(pool.trials, pool.run(plan, rate), strict=True))


def _explore(blank: Pool, plans: Mapping[Plan, Sequence[float]], refine: bool) -> tuple[Explored, ...]:
    """By plan and then species. The trials are made afresh, so that their birds go when the task ends."""
    pool = replace(blank, trials=[Trial(trial.study, trial.species, trial.chunk) for trial in blank.trials])
    aims, explored = quota_aims(pool.trials[0].study), []
    for plan, rates in plans.items():
        critical, measures = explore_rates(pool.trials[0].study, partial(pool.outcome, plan), rates, refine)
        by_species = {}
        for name, aim in aims.items():
            climates = [1 if aim.fixed else len(trial.climates) for trial in pool.trials]
            by_species[name] = np.split(critical[name], np.cumsum(climates)[:-1])
        for index, trial in enumerate(pool.trials):
            own = {name: by_species[name][index] for name in aims}
            explored.append(Explored(own, measures[:, index], trial.floor_birds))
    return tuple(explored)
