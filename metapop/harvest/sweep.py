"""Simulates every species, scenario, harvest rate and plan of a study."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation
from metapop.execution.chunks import Chunk, chunks
from metapop.execution.runner import Runner
from metapop.futures import metrics
from metapop.futures.regional import regional_misses
from metapop.futures.risk import critical_by_aim, highest_safe_rates, misses
from metapop.futures.standards import StudyWithAims, target_year, two_aims
from metapop.futures.yardstick import Yardstick, long_run_mean
from metapop.harvest.outcomes import Arrays, Case, Outcome, bands_of, joined, joined_outcomes, pool_scenarios
from metapop.harvest.settings import extinction_thresholds, is_hunted, tests_rates
from metapop.harvest.tables import sweep_tables
from metapop.model.assembly import Assembly, forget
from metapop.model.habitat import has_capacity
from metapop.model.hunted import HUNTED, HuntedBirds
from metapop.study.fields import TOTAL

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
    burned_in = assembly.burn_in()
    model = assembly.future(burned_in, assembly.year(study.sensitivity.harvest_rate, study.harvest.plan))
    against_aims = {}
    if study.sensitivity.aims and tests_rates(study):
        unhunted = assembly.future(burned_in, assembly.year(0.0, study.harvest.plan))
        yardstick = Yardstick(assembly, two_aims(study), hunted.birds_in(unhunted))
        for name, lowest in yardstick.lowest_percents(hunted.birds_in(model)).items():
            against_aims[f"{hunted.place}.{name}_pct"] = lowest
        forget(unhunted)
    if study.sensitivity.advised_rate and tests_rates(study):
        against_aims[f"{hunted.place}.advised_rate"] = _safe_rates(assembly, burned_in)
    outcome = _measure(assembly, model, bands=False).replicates
    rows = {hunted.place: hunted.places.index(hunted.place), TOTAL: -1}
    if len(study.regions) == 1 and extinction_thresholds(study):
        del rows[hunted.place]
    names = ["mean_pct_k", "min_pct_k"] if study.species[species].capacity else ["log_growth", "min_abundance"]
    return {f"{place}.{name}": outcome[name][row] for place, row in rows.items() for name in names} | against_aims


def _safe_rates(assembly: Assembly[StudyWithAims], burned_in: Metapopulation) -> Array:
    """What each replicate would be advised, if its parameters and its weather were known."""
    study, birds = assembly.study, []
    rates = [study.safety.highest_rate * share for share in (0, 0.1, 0.2, 0.3, 0.45, 0.7, 1)]
    for rate in rates:
        model = assembly.future(burned_in, assembly.year(rate, study.harvest.plan))
        birds.append(HuntedBirds(study).birds_in(model))
        forget(model)
    margins = map(Yardstick(assembly, two_aims(study), birds[0]).margins, birds)
    critical = critical_by_aim(two_aims(study), dict(zip(rates, margins, strict=True)))
    return highest_safe_rates(two_aims(study), critical).clip(max=rates[-1])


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
        outcomes.append(_futures(assembly, *pasts[dispersal]))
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


def _futures(assembly: Assembly[StudyWithAims], burned_in: Metapopulation, past: Arrays) -> Outcome:
    study, measured, birds, by_region = assembly.study, [], {}, {}
    managements = [(rate, study.harvest.plan) for rate in study.harvest.rates] + [(0.0, name) for name in study.plans]
    for rate, name in managements:
        model = assembly.future(burned_in, assembly.year(rate, name))
        if tests_rates(study) and name == study.harvest.plan:
            birds[rate] = HuntedBirds(study).birds_in(model)
            if len(HuntedBirds(study).regions) > 1:
                by_region[rate] = np.array([region.history["abundance"] for region in model.subregions], np.float32)
        measured.append(_measure(assembly, model))
        forget(model)
    outcome = joined_outcomes(np.stack, measured)
    for name, before in past.items():
        shared = np.broadcast_to(before, (len(measured), *before.shape))
        outcome.yearly[name] = np.concatenate([shared, outcome.yearly[name]], axis=2)
    if birds:
        outcome.sums.update(_against_aims(assembly, burned_in, birds))
    if by_region:
        outcome.sums.update(_in_each_region(assembly, burned_in, by_region))
    return outcome


def _in_each_region(assembly: Assembly[StudyWithAims], burned_in: Metapopulation, birds: dict[float, Array]) -> Arrays:
    study, unhunted = assembly.study, birds.get(0.0)
    if unhunted is None:
        unhunted = assembly.future(burned_in, assembly.year(0.0, study.harvest.plan)).take_history("abundance")
    yardstick = Yardstick(assembly, two_aims(study), unhunted)
    sums = joined(np.stack, [regional_misses(yardstick, unhunted, birds[rate]) for rate in study.harvest.rates])
    return {f"regions {name}": values for name, values in sums.items()}


def _measure(
    assembly: Assembly[StudyWithAims], model: Metapopulation, past: bool = False, bands: bool = True
) -> Outcome:
    """One treatment's Outcome, or that of the burn-in."""
    study, thresholds, target = assembly.study, extinction_thresholds(assembly.study), assembly.study.safety.target
    years = np.s_[: study.run.burn_in] if past else np.s_[study.run.burn_in :]
    capacity = assembly.capacity and [region[years] for region in assembly.capacity]
    if capacity is None and has_capacity(study):  # another species has a K, and their tables must match
        capacity = [np.broadcast_to(np.nan, np.shape(region.history["abundance"])) for region in model.subregions]
    parts = []
    hunted = HuntedBirds(study)
    for block in metrics.trajectories(
        model, capacity, is_hunted(study), hunted.regions if hunted.place == HUNTED else ()
    ):
        yearly, birds, sums = metrics.yearly(block, bool(thresholds)), block["abundance"], {}
        if thresholds:
            sums["fallen"] = metrics.have_fallen(birds, thresholds)
        if target and not past:
            sums["on target"] = (birds[:, target_year(study) - 1] <= target.birds[assembly.species]).sum(axis=-1)
        replicates = metrics.over_years(block, yearly, study.run.floor)
        parts.append(Outcome(replicates, bands_of(yearly) if bands else {}, sums))
    return joined_outcomes(np.concatenate, parts)


def _against_aims(assembly: Assembly[StudyWithAims], burned_in: Metapopulation, birds: dict[float, Array]) -> Arrays:
    study = assembly.study

    def birds_at(rate: float) -> Array:
        if rate in birds:
            return birds[rate]
        model = assembly.future(burned_in, assembly.year(rate, study.harvest.plan))
        found = HuntedBirds(study).birds_in(model)
        forget(model)
        return found

    yardstick = Yardstick(assembly, two_aims(study), birds_at(0.0))
    sums: Arrays = {}
    margins = {rate: yardstick.margins(each) for rate, each in (birds | {0.0: yardstick.unhunted}).items()}
    lowest = joined(np.stack, [yardstick.lowest_percents(birds[rate]) for rate in study.harvest.rates])
    for name, critical in critical_by_aim(
        two_aims(study), margins, lambda rate: yardstick.margins(birds_at(rate))
    ).items():
        sums |= {f"{name} missed": misses(two_aims(study)[name], critical), f"{name} lowest": lowest[name].sum(-1)}
    return sums
