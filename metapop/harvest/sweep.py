"""Simulates every species, scenario, harvest rate and plan of a study."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation
from metapop.engine.common import CAPACITY
from metapop.execution.chunks import Chunk, chunks
from metapop.execution.runner import Runner
from metapop.futures import metrics
from metapop.futures.past import Past
from metapop.futures.project import at_share
from metapop.futures.regional import regional_misses
from metapop.futures.risk import highest_safe_rates, misses
from metapop.futures.search import birds_at, exact_crossings, search_rates
from metapop.futures.standards import StudyWithAims, target_year, two_aims
from metapop.futures.yardstick import Yardstick, long_run_mean
from metapop.harvest.outcomes import (
    Arrays,
    Case,
    Outcome,
    alike,
    bands_of,
    joined,
    joined_outcomes,
    managements,
    pool_scenarios,
)
from metapop.harvest.settings import extinction_thresholds, is_hunted, tests_rates
from metapop.harvest.stages import stage_tally
from metapop.harvest.tables import sweep_tables
from metapop.model.assembly import Assembly, forget
from metapop.model.habitat import has_capacity
from metapop.model.hunted import HUNTED, HuntedBirds
from metapop.study.fields import TOTAL
from metapop.summaries import over_replicates

# Replicates times places times treatments, over the scenarios of one task. It comes to about 50 MB.
MOST_SIDE_BY_SIDE = 1_000_000


def sweep(study: StudyWithAims, runner: Runner) -> dict[str, pd.DataFrame]:
    cases = [Case(*case) for case in product(study.chosen_species, study.chosen_scenarios)]
    parts = chunks(study.replicates, len(study.regions))
    groups = [
        [partial(_simulate, study, species, scenarios, chunk) for chunk in parts]
        for species, scenarios in product(study.chosen_species, _side_by_side(study))
    ]
    pooled = runner.map_groups(groups, partial(pool_scenarios, total=study.replicates), "Simulating")
    return sweep_tables(study, dict(zip(cases, chain(*pooled), strict=True)))


def outputs(study: StudyWithAims, species: str, chunk: Chunk) -> Arrays:
    """What a sensitivity analysis ranks, for each replicate."""
    assembly, hunted = Assembly(study, species, study.main_scenario, chunk), HuntedBirds(study)
    past = Past(assembly, assembly.burn_in())
    model = at_share(past, study.sensitivity.harvest_rate, study.harvest.plan)
    against_aims = {}
    if study.sensitivity.aims and tests_rates(study):
        yardstick = Yardstick(assembly, two_aims(study), birds_at(past, 0.0))
        for name, lowest in yardstick.lowest_percents(hunted.birds_in(model)).items():
            against_aims[f"{hunted.place}.{name}_pct"] = lowest
    if study.sensitivity.advised_rate and tests_rates(study):
        against_aims[f"{hunted.place}.advised_rate"] = _safe_rates(past)
    outcome = _measure(assembly, model, bands=False).replicates
    rows = {hunted.place: hunted.places.index(hunted.place), TOTAL: -1}
    if len(study.regions) == 1 and extinction_thresholds(study):
        del rows[hunted.place]
    names = ["mean_pct_k", "min_pct_k"] if study.species[species].capacity else ["log_growth", "min_abundance"]
    return {f"{place}.{name}": outcome[name][row] for place, row in rows.items() for name in names} | against_aims


def _safe_rates(past: Past[StudyWithAims]) -> Array:
    """What each replicate would be advised, if its parameters and its weather were known."""
    critical = exact_crossings(past, {rate: birds_at(past, rate) for rate in search_rates(past.study)}, refine=False)
    return highest_safe_rates(two_aims(past.study), critical).clip(max=past.study.safety.highest_rate)


def _side_by_side(study: StudyWithAims) -> list[list[str]]:
    """The scenarios that go in one task, to share its past. A large study's go singly, to spare memory."""
    kept = study.replicates * (len(study.regions) + 1) * (len(study.harvest.rates) + len(study.plans))
    names, size = study.chosen_scenarios, max(MOST_SIDE_BY_SIDE // kept, 1)
    return [names[start : start + size] for start in range(0, len(names), size)]


def _simulate(study: StudyWithAims, species: str, scenarios: Sequence[str], chunk: Chunk) -> tuple[Outcome, ...]:
    """A scenario changes the climate only after the burn-in, so those that disperse alike have one past."""
    first, pasts, outcomes = Assembly(study, species, scenarios[0], chunk).as_calibrated(), {}, []
    for scenario in scenarios:
        assembly = replace(first, scenario=scenario)
        dispersal = study.scenarios[scenario].dispersal
        if dispersal not in pasts:
            pasts[dispersal] = _past(assembly)
        today, until_today = pasts[dispersal]
        outcomes.append(_futures(Past(assembly, today), until_today))
    return tuple(outcomes)


def _past(assembly: Assembly[StudyWithAims]) -> tuple[Metapopulation, Arrays]:
    """The model after its burn-in, and the yearly results of that."""
    study = assembly.study
    if tests_rates(study) and any(aim.reference == "recorded" for aim in two_aims(study).values()):
        long_run_mean(assembly)  # first, so that its weather is gone before the run's is drawn
    burned_in = assembly.burn_in()
    past = _measure(assembly, burned_in, past=True).yearly if study.run.burn_in else {}
    forget(burned_in)
    return burned_in, past


def _futures(past: Past[StudyWithAims], until_today: Arrays) -> Outcome:
    study, measured, birds, by_region = past.study, [], {}, {}
    for rate, plan in managements(study):
        stages = stage_tally(study, past.species)
        model = at_share(past, rate, plan, stages)
        if tests_rates(study) and plan == study.harvest.plan:
            birds[rate] = HuntedBirds(study).birds_in(model)
            if len(HuntedBirds(study).regions) > 1:
                by_region[rate] = np.array([region.history["abundance"] for region in model.subregions], np.float32)
        measured.append(_measure(past.assembly, model))
        measured[-1].sums.update(stages.sums() if stages else {})
        forget(model)
    outcome = joined_outcomes(np.stack, measured)
    if until_today:
        shared = {name: np.broadcast_to(each, (len(measured), *each.shape)) for name, each in until_today.items()}
        outcome.yearly.update(joined(partial(np.concatenate, axis=2), alike([shared, outcome.yearly])))
    if birds:
        outcome.sums.update(_against_aims(past, birds))
    if by_region:
        outcome.sums.update(_in_each_region(past, by_region))
    return outcome


def _in_each_region(past: Past[StudyWithAims], birds: dict[float, Array]) -> Arrays:
    study, unhunted = past.study, birds.get(0.0)
    if unhunted is None:
        unhunted = at_share(past, 0.0, study.harvest.plan).take_history("abundance")
    yardstick = Yardstick(past.assembly, two_aims(study), unhunted)
    sums = joined(np.stack, [regional_misses(yardstick, unhunted, birds[rate]) for rate in study.harvest.rates])
    return {f"regions {name}": values for name, values in sums.items()}


def _measure(
    assembly: Assembly[StudyWithAims], model: Metapopulation, past: bool = False, bands: bool = True
) -> Outcome:
    """One treatment's Outcome, or that of the burn-in."""
    study, thresholds, target = assembly.study, extinction_thresholds(assembly.study), assembly.study.safety.target
    capacity = assembly.capacity and [region.drivers[CAPACITY][: model.year] for region in model.subregions]
    if capacity is None and has_capacity(study):  # another species has a K, and their tables must match
        capacity = [np.broadcast_to(np.nan, np.shape(region.history["abundance"])) for region in model.subregions]
    parts, hunted = [], HuntedBirds(study)
    together = hunted.regions if hunted.place == HUNTED else ()
    for block in metrics.trajectories(model, capacity, is_hunted(study), together):
        yearly, birds, sums = metrics.yearly(block, bool(thresholds)), block["abundance"], {}
        if thresholds:
            sums["fallen"] = metrics.have_fallen(birds, thresholds)
        if target and not past:
            sums["on target"] = (birds[:, target_year(study) - 1] <= target.birds[assembly.species]).sum(axis=-1)
        replicates = metrics.over_years(block, yearly, study.run.floor)
        parts.append(Outcome(replicates, bands_of(yearly) if bands else {}, sums))
    outcome = joined_outcomes(np.concatenate, parts)
    for name in metrics.own_names(model) if bands else ():
        outcome.yearly[name] = over_replicates(metrics.own_record(model, name, together))
    return outcome


def _against_aims(past: Past[StudyWithAims], birds: dict[float, Array]) -> Arrays:
    study, aims = past.study, two_aims(past.study)
    birds = birds if 0.0 in birds else birds | {0.0: birds_at(past, 0.0)}
    yardstick = Yardstick(past.assembly, aims, birds[0.0])
    lowest = joined(np.stack, [yardstick.lowest_percents(birds[rate]) for rate in study.harvest.rates])
    sums: Arrays = {}
    for name, critical in exact_crossings(past, birds).items():
        sums |= {f"{name} missed": misses(aims[name], critical), f"{name} lowest": lowest[name].sum(-1)}
    return sums
