"""Each future under a scenario, beside its twin under the recorded climate. Both have the same drawn parameters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.futures.beliefs import drawn_studies, year_effect_sd
from metapop.futures.past import Past
from metapop.futures.project import at_share
from metapop.futures.settings import QuotaStudy
from metapop.harvest.outcomes import managements
from metapop.harvest.settings import is_hunted, shown_rate, tests_rates
from metapop.model.assembly import Assembly, forget
from metapop.model.climate import periods, under_recorded_climate
from metapop.model.hunted import HUNTED, HuntedBirds
from metapop.model.rivals import Model, Models, models_of
from metapop.study.fields import TOTAL
from metapop.study.migrations import with_two_aims
from metapop.study.varying import with_values

# So many give the limits to about a point, and more would only take time.
MOST_FUTURES = 2000
METRICS = ("abundance", "harvest")
Arrays = dict[str, Array]


@dataclass(frozen=True)
class Futures:
    """Of one species under one scenario, over all the models. The last axis of each array is the future."""

    means: Array
    """Shaped (metric, treatment, place, period, future)."""
    yearly: Array
    """The birds of the place that is shown, at the rate that is shown."""
    again: Array
    """Their means by period, with the same parameters and climate model but other luck."""
    replicate: Array
    """Its number within its model of the birds, which says whose weather it met."""


def compared(study: QuotaStudy) -> list[str]:
    """The scenarios that are held against the main one as it would be in the recorded climate."""
    return [
        name for name in study.chosen_scenarios if name != study.main_scenario or study.scenarios[name].changes_climate
    ]


def shown_place(study: QuotaStudy) -> str:
    return HuntedBirds(study).place if tests_rates(study) else TOTAL


def simulate(study: QuotaStudy, runner: Runner) -> dict[str, list[Futures]]:
    """By species: the recorded climate, and then each scenario that is compared."""
    models, cases, groups = _models(with_two_aims(study)), [], []
    for species in study.chosen_species:
        for model in _apportioned(
            models.having(species) or [Model("", 1.0, models.study)], min(study.replicates, MOST_FUTURES)
        ):
            cases.append(species)
            chunks = drawn_studies(model.study, species)
            groups.append(
                [partial(_twins, drawn, species, chunk, HuntedBirds(study).places) for drawn, chunk in chunks]
            )
    parts: dict[str, list[Sequence[Arrays]]] = {species: [] for species in study.chosen_species}
    for species, chunks_of_model in zip(cases, runner.map_groups(groups, list, "Comparing futures"), strict=True):
        parts[species] += chunks_of_model
    return {species: [_joined(scenario) for scenario in zip(*chunks, strict=True)] for species, chunks in parts.items()}


def _models(study: QuotaStudy) -> Models[QuotaStudy]:
    """One that differs by its scenarios is another future, and not another account of the birds."""
    models = models_of(study, reported=False)
    rivals = [model for model in models.rivals if model.study.chosen_scenarios == study.chosen_scenarios]
    return replace(models, rivals=[replace(model, study=_moving_alike(study, model.study)) for model in rivals])


def _moving_alike(study: QuotaStudy, rival: QuotaStudy) -> QuotaStudy:
    """If a rival's birds do not move in the main scenario, they do not in those that change only its climate."""
    main = study.main_scenario
    alike = [
        name for name in study.chosen_scenarios if study.scenarios[name].dispersal == study.scenarios[main].dispersal
    ]
    return with_values(rival, {("scenarios", name, "dispersal"): rival.scenarios[main].dispersal for name in alike})


def _apportioned(models: Sequence[Model[QuotaStudy]], futures: int) -> list[Model[QuotaStudy]]:
    counts = np.diff(np.rint(np.cumsum([0, *(model.weight for model in models)]) * futures)).astype(int).tolist()
    return [
        replace(model, study=with_values(model.study, {("replicates",): count}))
        for model, count in zip(models, counts, strict=True)
        if count
    ]


def _joined(chunks: Iterable[Arrays]) -> Futures:
    parts = list(chunks)
    return Futures(**{name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]})


def _twins(study: QuotaStudy, species: str, chunk: Chunk, places: list[str]) -> tuple[Arrays, ...]:
    main, spread = study.main_scenario, year_effect_sd(study, species)
    worlds = [(under_recorded_climate(study, main), main), *((study, name) for name in compared(study))]
    shown = study.harvest.rates.index(shown_rate(study))
    pasts: dict[tuple[int, bool], Metapopulation] = {}

    def run(world: QuotaStudy, scenario: str, luck: int, wanted: Sequence[tuple[float, str | None]]) -> list[_Measured]:
        world = with_values(world, {("seed",): (world.seed + luck) % 2**63})
        assembly = Assembly(world, species, scenario, chunk, spread, later_run=luck)
        past = luck, world.scenarios[scenario].dispersal
        if past not in pasts:
            pasts[past] = assembly.today(assembly.year())
            forget(pasts[past])
        return [_measured(assembly, at_share(Past(assembly, pasts[past]), *each), places) for each in wanted]

    results = []
    for world, scenario in worlds:
        measured = run(world, scenario, 0, managements(study))
        only_moves = world is study and not study.scenarios[scenario].changes_climate
        again = measured[shown] if only_moves else run(world, scenario, 1, [managements(study)[shown]])[0]
        results.append(
            {
                "means": np.stack([each.means for each in measured], axis=1),
                "yearly": measured[shown].yearly,
                "again": _by_period(study, again.yearly),
                "replicate": chunk.start + np.arange(chunk.size),
            }
        )
    return tuple(results)


class _Measured(NamedTuple):
    means: Array
    yearly: Array


def _measured(assembly: Assembly[QuotaStudy], model: Metapopulation, places: list[str]) -> _Measured:
    """A place that this model lacks has no birds."""
    study, hunted = assembly.study, HuntedBirds(assembly.study)
    yearly = hunted.birds_in(model)[0 if tests_rates(study) else 1].astype(np.float32)
    means = []
    for metric in METRICS if is_hunted(study) else METRICS[:1]:
        by_place = {name: _by_period(study, np.array(region.history[metric])) for name, region in model.regions.items()}
        by_place |= {HUNTED: hunted.total(by_place), TOTAL: np.sum(list(by_place.values()), axis=0)}
        means.append([by_place.get(place, 0 * by_place[TOTAL]) for place in places])
    forget(model)
    return _Measured(np.array(means, np.float32), yearly)


def _by_period(study: QuotaStudy, yearly: Array) -> Array:
    return np.array([yearly[first - 1 : last].mean(axis=0) for first, last in periods(study)])
