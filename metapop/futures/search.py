"""Simulates rules at rising rates, under each of a study's models."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.futures.beliefs import drawn_values
from metapop.futures.response import Part, Response
from metapop.futures.risk import Margins, critical_by_aim
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import QuotaRule
from metapop.futures.trial import Measures, Trial
from metapop.model.rivals import Model, Models
from metapop.study.keys import Key
from metapop.study.varying import with_values


class Attempt(NamedTuple):
    rule: QuotaRule
    rates: Sequence[float]
    """Rising, from 0."""


@dataclass(frozen=True)
class Request:
    models: Models[QuotaStudy]
    species: str
    attempt: Attempt
    refine: bool = True
    """Also try rates near where each aim is crossed."""
    every_aim: bool = True
    """Or only near those that may limit the advice."""


class Explored(NamedTuple):
    """One chunk's share of a Part."""

    critical: dict[str, Array]
    measures: Array
    floor_birds: Array


class _Job(NamedTuple):
    """A request under one of its models."""

    study: QuotaStudy
    attempt: Attempt
    refine: bool
    every_aim: bool


def respond(requests: Sequence[Request], runner: Runner, label: str) -> list[Response]:
    """The requests' models of one name may differ only in their dispersal and quota settings.

    Those that draw the same parameters go in one task for each chunk, and so share their design and their floors.
    """
    alike: dict[Hashable, list[tuple[int, Model[QuotaStudy]]]] = defaultdict(list)
    for index, request in enumerate(requests):
        for model in request.models.having(request.species):
            errors = model.study.quota.errors
            draws = (
                model.study.replicates,
                errors.parameters and repr(errors.ranges),
                tuple(model.study.harvest.background),
            )
            alike[request.species, model.name, draws].append((index, model))
    groups = []
    for members in alike.values():
        asked = [requests[index] for index, _ in members]
        jobs = [
            _Job(model.study, request.attempt, request.refine, request.every_aim)
            for request, (_, model) in zip(asked, members, strict=True)
        ]
        drawn = drawn_values(jobs[0].study, asked[0].species)
        groups.append([partial(_explore, jobs, asked[0].species, values, chunk) for values, chunk in drawn])
    parts: list[dict[str, Part]] = [{} for _ in requests]
    for members, by_job in zip(alike.values(), runner.map_groups(groups, by_case, label), strict=True):
        for (index, model), explored in zip(members, by_job, strict=True):
            parts[index][model.name] = joined_part(requests[index].species, model, explored)
    return [_response(request, by_model) for request, by_model in zip(requests, parts, strict=True)]


def search_rates(study: QuotaStudy) -> list[float]:
    rates: list[float] = np.linspace(0, study.quota.highest_rate, 11).round(10).tolist()
    if study.quota.confirmation == "refine":  # the fresh futures will look closer, so the highest rates can lie wider
        return [rates[index] for index in (0, 1, 2, 3, 4, 6, 10)]
    return rates


def coarse_rates(study: QuotaStudy) -> list[float]:
    """Enough to start a search from, when no curve is to be drawn."""
    return [round(study.quota.highest_rate * share, 10) for share in (0, 0.1, 0.25, 0.5, 1)]


def explore_rates(
    study: QuotaStudy,
    outcome: Callable[[float], tuple[Margins, Array]],
    rates: Sequence[float],
    refine: bool,
    every_aim: bool = True,
) -> tuple[dict[str, Array], Array]:
    """Each aim's critical steps, and the measures at each of the rates."""
    margins, measures = zip(*map(outcome, rates), strict=True)
    more = (lambda rate: outcome(rate)[0]) if refine else None
    tried = dict(zip(rates, margins, strict=True))
    return critical_by_aim(quota_aims(study), tried, more, every_aim), np.array(measures)


def by_case(chunks: Iterable[Sequence[Explored]]) -> list[list[Explored]]:
    """From each chunk's cases to each case's chunks. One from a checkpoint is a plain tuple."""
    return [[Explored(*chunk) for chunk in case] for case in zip(*chunks, strict=True)]


def joined_part(species: str, model: Model[QuotaStudy], chunks: Sequence[Explored]) -> Part:
    measures = np.concatenate([chunk.measures for chunk in chunks], axis=-1)
    return Part(
        species,
        model.name,
        model.weight,
        {aim: np.concatenate([chunk.critical[aim] for chunk in chunks], axis=-1) for aim in chunks[0].critical},
        measures.mean(axis=-1),
        float(np.median(np.concatenate([chunk.floor_birds for chunk in chunks]))),
        measures[:, Measures._fields.index("mean_bag")].astype(np.float32),
    )


def _response(request: Request, by_model: Mapping[str, Part]) -> Response:
    parts = [by_model[model.name] for model in request.models.having(request.species)]
    return Response(request.models.study, request.attempt.rates, parts)


def _explore(jobs: Sequence[_Job], species: str, values: Mapping[Key, Array], chunk: Chunk) -> tuple[Explored, ...]:
    long_runs: dict[Hashable, Array] = {}
    explored, trial, trial_of = [], None, None
    for job in jobs:
        if trial is None or job.study is not trial_of:  # rules of one study share its past and its unhunted twin
            trial, trial_of = Trial(with_values(job.study, values), species, chunk, long_runs), job.study
        outcome = partial(trial.outcome, job.attempt.rule)
        critical, measures = explore_rates(trial.study, outcome, job.attempt.rates, job.refine, job.every_aim)
        explored.append(Explored(critical, measures, trial.floor_birds))
    return tuple(explored)
