"""Each species' limit and trigger. They are fixed before any rule is tried, and are the same in every model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from metapop.arrays import Array, ratio
from metapop.errors import warn
from metapop.execution.runner import Runner
from metapop.futures.exploring import each_trial
from metapop.futures.pool import Pool
from metapop.futures.settings import QuotaStudy
from metapop.futures.standards import two_aims
from metapop.futures.taper import Levels
from metapop.futures.trial import Trial
from metapop.futures.yardstick import long_run_mean
from metapop.model.habitat import is_regulated
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Models, models_of
from metapop.observations.reference import LimitOf, reference_notes, references_of
from metapop.observations.spring import Counted

S = TypeVar("S", bound=QuotaStudy)

# Assumed: a trigger of 35% for a limit of 20%. A higher one would buy a higher rate with more closures.
TRIGGER_OVER_LIMIT = 1.75
# The study's seed must not decide whether a species is closed.
SEED, MOST_FUTURES = 1, 1000


def limited(counted: Counted[S], runner: Runner) -> tuple[Counted[S], dict[str, Levels]]:
    """For species that each have a quota of their own: their levels, and usual counts that no collapse has entered."""
    study = counted.simulated(ahead=True)
    levels = levels_of(models_of(study, reported=False), [Pool([name]) for name in study.chosen_species], runner)
    if counted.survey is None:
        return counted, levels
    references = references_of(counted.study, counted.survey, limit_in_birds(levels))
    for note in reference_notes(counted.study, references):
        warn(note)
    return replace(counted, references=references), levels


def limit_in_birds(levels: Mapping[str, Levels]) -> LimitOf:
    return lambda species, usual: float(levels[species].limit_birds(usual))


def levels_of(models: Models[QuotaStudy], pools: Sequence[Pool], runner: Runner) -> dict[str, Levels]:
    """By species. The unhunted average is the weighted mean of the models' own."""
    futures = min(models.study.replicates, MOST_FUTURES)
    models = models.weighted().changed({("seed",): SEED}).with_futures(futures)
    levels = {}
    for pool in pools:
        by_model = each_trial(models, pool, _unhunted_over_usual, runner, "Limits")
        for name in pool.species:
            unhunted = sum(
                model.weight * np.median(np.concatenate([chunk[name] for chunk in by_model[model.name]]))
                for model in models.having(name)
            )
            levels[name] = _levels(models.study, name, float(unhunted))
    return levels


def _levels(study: QuotaStudy, species: str, unhunted: float) -> Levels:
    """`unhunted` is the unhunted average, over the usual count."""
    taper, floor = study.quota.taper_shares, two_aims(study)["floor"]
    limit = floor.threshold if taper.limit is None else taper.limit
    trigger = TRIGGER_OVER_LIMIT * limit if taper.trigger is None else taper.trigger
    if species in floor.birds and taper.limit is None:
        birds = floor.birds[species]
        return Levels(birds, birds * (trigger / limit if limit else TRIGGER_OVER_LIMIT), in_birds=True)
    return Levels(limit * unhunted, trigger * unhunted)


def _unhunted_over_usual(trial: Trial) -> dict[str, Array]:
    """Birds that no crowding holds to an average are judged by their usual count."""
    shares = {}
    for past in trial.pasts:
        study = past.study
        if not is_regulated(study) or two_aims(study)["floor"].reference == "today":
            shares[past.species] = np.ones(len(past.bias))
            continue
        unhunted = HuntedBirds(study).total(dict(zip(study.regions, long_run_mean(past.assembly), strict=True)))[0]
        # As the survey would count them.
        shares[past.species] = ratio(unhunted * study.quota.errors.survey_bias, past.usual_census * past.bias, 1)
    return shares
