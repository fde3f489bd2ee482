"""Simulates strategies at rising rates, under each of a study's models."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from metapop.arrays import Array
from metapop.execution.runner import Runner
from metapop.futures.pool import Draw, Pool, World, trial_of
from metapop.futures.response import Part, Response, aim_under
from metapop.futures.risk import Margins, critical_by_aim
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.standards import Aim
from metapop.futures.strategy import Strategy
from metapop.futures.trial import Measures, Trial
from metapop.model.rivals import Model, Models

K = TypeVar("K")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Request:
    models: Models[QuotaStudy]
    pools: Sequence[Pool]
    """Each has its own quota. All are held to one rate."""
    rates: Sequence[float]
    """Rising, from 0."""
    refine: bool = True
    """Also try rates near where each aim is crossed."""
    every_aim: bool = True
    """Or only near those that may limit the advice."""
    standards: Mapping[str, QuotaStudy] = field(default_factory=dict)
    """The study under other standards, which are read from the same futures."""


class _Job(NamedTuple):
    """One pool of a request, under one of its models."""

    request: Request
    pool: Pool
    model: Model[QuotaStudy]


class _Attempt(NamedTuple):
    """As much of a job as a worker needs."""

    world: World
    strategy: Strategy
    rates: Sequence[float]
    refine: bool
    every_aim: bool
    other_aims: Sequence[Mapping[str, Aim]]
    """For each other standard."""


class _Explored(NamedTuple):
    """One chunk's share of a Part."""

    critical: dict[str, Array]
    measures: Array
    floor_birds: Array
    yearly: Array
    """Summed over its futures."""


def respond(requests: Mapping[K, Request], runner: Runner, label: str) -> dict[K, Response]:
    """The requests' models of one name may differ only in their dispersal and quota settings."""
    batches: dict[Hashable, list[_Job]] = defaultdict(list)
    for request in requests.values():
        for pool in request.pools:
            for model in pool.rivals(request.models):
                batches[_draws_of(pool, model)].append(_Job(request, pool, model))
    groups = [_tasks(jobs) for jobs in batches.values()]
    explored: dict[tuple[Request, str, str], list[_Explored]] = defaultdict(list)
    for jobs, chunks in zip(batches.values(), runner.map_groups(groups, list, label) if groups else [], strict=True):
        for by_job in chunks:
            for job, by_species in zip(jobs, by_job, strict=True):
                for name, each in by_species.items():
                    explored[job.request, name, job.model.name].append(_Explored(*each))  # a checkpoint's is a tuple

    def response(request: Request) -> Response:
        parts = [
            _joined(name, model, explored[request, name, model.name])
            for pool in request.pools
            for name in pool.species
            for model in request.models.having(name)
        ]
        return Response(request.models.study, request.rates, parts)

    return {key: response(request) for key, request in requests.items()}


def respond_in(trials: Mapping[str, Sequence[Trial]], models: Models[QuotaStudy], strategy: Strategy) -> Response:
    """At the strategy's own rate, in each model's trials. It is for pasts that are kept between questions."""
    rates = sorted({0.0, strategy.rate})
    attempt = _Attempt({}, strategy, rates, refine=False, every_aim=False, other_aims=[])
    explored = {name: [_explore(trial, attempt) for trial in chunks] for name, chunks in trials.items()}
    parts = [
        _joined(species, model, [chunk[species] for chunk in explored[model.name]])
        for species in next(iter(explored.values()))[0]
        for model in models.having(species)
    ]
    return Response(models.study, rates, parts)


def each_trial(
    models: Models[QuotaStudy],
    pool: Pool,
    measure: Callable[[Trial], T],
    runner: Runner,
    label: str,
    by_region: bool = False,
) -> dict[str, list[T]]:
    """By model, what `measure` finds in each chunk of its futures."""
    worlds = {model.name: pool.world(models, model) for model in pool.rivals(models)}
    groups = [
        [partial(_measured, measure, world, draw, by_region) for draw in pool.draws(world)] for world in worlds.values()
    ]
    return dict(zip(worlds, runner.map_groups(groups, list, label), strict=True))


def _measured(measure: Callable[[Trial], T], world: World, draw: Draw, by_region: bool) -> T:
    return measure(trial_of(world, draw, by_region=by_region))


def _draws_of(pool: Pool, model: Model[QuotaStudy]) -> Hashable:
    """Jobs that draw the same parameters go in one task for each chunk, and so share their design and their floors."""
    study, errors = model.study, model.study.quota.errors
    ranges = repr(errors.ranges) if errors.parameters else None
    birds = tuple(pool.species), id(pool.vulnerability), model.name
    return birds, study.replicates, ranges, tuple(study.harvest.background)


def _tasks(jobs: Sequence[_Job]) -> list[Callable[[], tuple[dict[str, _Explored], ...]]]:
    worlds = {id(job.model.study): job.pool.world(job.request.models, job.model) for job in jobs}
    attempts = [
        _Attempt(
            worlds[id(model.study)],
            pool.strategy,
            request.rates,
            request.refine,
            request.every_aim,
            _other_aims(request),
        )
        for request, pool, model in jobs
    ]
    return [partial(_explore_all, attempts, draw) for draw in jobs[0].pool.draws(attempts[0].world)]


def _other_aims(request: Request) -> list[dict[str, Aim]]:
    return [
        {aim_under(standard, name): aim for name, aim in quota_aims(study).items()}
        for standard, study in request.standards.items()
    ]


def _explore_all(attempts: Sequence[_Attempt], draw: Draw) -> tuple[dict[str, _Explored], ...]:
    long_runs: dict[str, dict[Hashable, Array]] = {name: {} for name in draw.values}
    explored, trial, world = [], None, None
    for attempt in attempts:
        if trial is None or attempt.world is not world:  # strategies in one world share its past and unhunted twin
            trial, world = trial_of(attempt.world, draw, long_runs), attempt.world
        explored.append(_explore(trial, attempt))
    return tuple(explored)


def _explore(trial: Trial, attempt: _Attempt) -> dict[str, _Explored]:
    """By species."""
    own_aims = quota_aims(trial.study)
    all_aims = own_aims | {name: aim for aims in attempt.other_aims for name, aim in aims.items()}
    measures: dict[float, dict[str, Array]] = {}
    yearly: dict[float, dict[str, Array]] = {}
    tried: dict[float, Margins] = {}

    def margins_at(rate: float) -> Margins:
        if rate not in tried:
            strategy = replace(attempt.strategy, rate=rate)
            paths = trial.run(strategy)
            measures[rate], tried[rate] = trial.measures(paths), trial.margins(strategy, paths, all_aims)
            yearly[rate] = {name: np.sum([bag, ~paths.all_open], axis=-1) for name, bag in paths.bags.items()}
        return tried[rate]

    # Each standard adds its own rates to these alone, so that it gives the same whichever is the chosen one.
    first, refining = {rate: margins_at(rate) for rate in attempt.rates}, margins_at if attempt.refine else None
    critical = critical_by_aim(own_aims, first, refining, attempt.every_aim)
    for aims in attempt.other_aims:
        critical |= critical_by_aim(aims, first, refining, every=False)
    return {
        past.species: _Explored(
            {aim: by_species[index] for aim, by_species in critical.items()},
            np.array([measures[rate][past.species] for rate in attempt.rates]),
            trial.floor_birds(past),
            np.array([yearly[rate][past.species] for rate in attempt.rates]),
        )
        for index, past in enumerate(trial.pasts)
    }


def _joined(species: str, model: Model[QuotaStudy], chunks: Sequence[_Explored]) -> Part:
    measures = np.concatenate([chunk.measures for chunk in chunks], axis=-1)
    return Part(
        species,
        model.name,
        model.weight,
        {aim: np.concatenate([chunk.critical[aim] for chunk in chunks], axis=-1) for aim in chunks[0].critical},
        measures.mean(axis=-1),
        float(np.median(np.concatenate([chunk.floor_birds for chunk in chunks]))),
        measures[:, Measures._fields.index("mean_bag")].astype(np.float32),
        np.sum([chunk.yearly for chunk in chunks], axis=0) / measures.shape[-1],
    )
