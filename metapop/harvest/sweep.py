"""Every species, scenario and harvest rate of a study, reduced to tidy tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation, ProcessEditor
from metapop.execution.chunks import Chunk, chunks
from metapop.execution.runner import Runner
from metapop.harvest import metrics
from metapop.harvest.assembly import Assembly
from metapop.harvest.risk import Risk, critical_by_aim
from metapop.harvest.study import HarvestStudy
from metapop.harvest.yardstick import Yardstick
from metapop.study.fields import TOTAL
from metapop.summaries import STATISTICS, over_replicates, tidy, wilson_interval


class Outcome(NamedTuple):
    """One chunk's results by metric."""

    replicates: dict[str, Array]
    """Shaped (rate, region, replicate)."""
    yearly: dict[str, Array]
    """Shaped (rate, region, year, statistic), burn-in included."""
    aims: dict[str, tuple[Array, ...]]
    """Sums over replicates: the two parts of a Risk, and the lowest percent of the reference at each rate."""


def sweep(study: HarvestStudy, runner: Runner, edit: ProcessEditor = list) -> dict[str, pd.DataFrame]:
    cases = list(product(study.chosen_species, study.chosen_scenarios))
    parts = chunks(study.replicates)
    groups = [[partial(_simulate, Assembly(study, *case, chunk, edit)) for chunk in parts] for case in cases]
    pooled = runner.map_groups(groups, lambda each: _pool(each, study.replicates), "Simulating")
    return _tables(study, pooled) | _aim_tables(study, dict(zip(cases, pooled, strict=True)))


def outputs(study: HarvestStudy, species: str, chunk: Chunk) -> dict[str, Array]:
    """What a sensitivity analysis ranks, for each replicate."""
    assembly = Assembly(study, species, study.main_scenario, chunk)
    model = assembly.future(assembly.burn_in(), assembly.year(study.sensitivity.harvest_rate))
    capacity = assembly.capacity[:, study.run.burn_in :]
    outcome = metrics.over_years(observe(model, capacity), capacity, study.run.floor)
    places = {study.harvest.region: list(study.regions).index(study.harvest.region), TOTAL: -1}
    return {
        f"{place}.{name}": outcome[name][row] for place, row in places.items() for name in ("mean_pct_k", "min_pct_k")
    }


def observe(model: Metapopulation, capacity: Array) -> dict[str, Array]:
    return metrics.trajectories(model.take_history("abundance"), model.take_history("harvest"), capacity)


def _simulate(plan: Assembly) -> Outcome:
    assembly = replace(plan)  # the weather that it caches must not outlive this task
    run = assembly.study.run
    burned_in = assembly.burn_in()
    past = _bands(observe(burned_in, assembly.capacity[:, : run.burn_in])) if run.burn_in else {}
    replicates, yearly, capacity = [], [], assembly.capacity[:, run.burn_in :]
    unhunted = observe(assembly.future(burned_in, assembly.year(0.0)), capacity)
    yardstick = Yardstick(assembly, assembly.study.aims, unhunted["abundance"])
    margins, lowest = {0.0: yardstick.margins(unhunted["abundance"])}, []
    for rate in assembly.study.harvest.rates:
        future = observe(assembly.future(burned_in, assembly.year(rate)), capacity) if rate else unhunted
        margins[rate] = yardstick.margins(future["abundance"])
        lowest.append(yardstick.lowest_percents(future["abundance"]))
        replicates.append(metrics.over_years(future, capacity, run.floor))
        bands = _bands(future)
        yearly.append({name: np.concatenate([past[name], bands[name]], axis=1) for name in past} or bands)

    def margins_at(rate: float) -> dict[str, Array]:
        birds = assembly.future(burned_in, assembly.year(rate)).take_history("abundance")
        return yardstick.margins(metrics.with_total(birds))

    aims: dict[str, tuple[Array, ...]] = {}
    for name, critical in critical_by_aim(yardstick.aims, margins, margins_at).items():
        risk = Risk.of(yardstick.aims[name], critical)
        aims[name] = risk.missed, risk.futures, _stack(lowest)[name].sum(axis=-1)
    return Outcome(_stack(replicates), _stack(yearly), aims)


def _bands(yearly: dict[str, Array]) -> dict[str, Array]:
    return {name: over_replicates(values) for name, values in yearly.items()}


def _stack(parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.stack([part[name] for part in parts]) for name in parts[0]}


def _pool(outcomes: Iterable[Outcome], total: int) -> Outcome:
    """Join the chunks. Yearly quantiles are averaged over them, so no trajectory outlives its chunk."""
    replicates = []
    yearly: dict[str, Array] = {}
    aims: dict[str, tuple[Array, ...]] = {}
    for outcome in starmap(Outcome, outcomes):  # a checkpoint gives back a plain tuple
        replicates.append(outcome.replicates)
        weight = outcome.replicates["mean_pct_k"].shape[-1] / total
        yearly = {name: yearly.get(name, 0) + weight * bands for name, bands in outcome.yearly.items()}
        aims = {name: tuple(map(np.add, sums, aims.get(name, (0, 0, 0)))) for name, sums in outcome.aims.items()}
    joined = {name: np.concatenate([part[name] for part in replicates], axis=-1) for name in replicates[0]}
    below = joined["years_below_floor"]
    return Outcome(_bands(joined) | {"risk": np.sign(below).mean(axis=-1)}, yearly, aims)


def _aim_tables(study: HarvestStudy, pooled: Mapping[tuple[str, str], Outcome]) -> dict[str, pd.DataFrame]:
    chances, limits = [], []
    for case, outcome in pooled.items():
        for name, (missed, futures, lowest) in outcome.aims.items():
            risk = Risk(missed, futures)
            limits.append((*case, name, risk.highest_rate(study.aims[name].probability)))
            for rate, percent in zip(study.harvest.rates, lowest / study.replicates, strict=True):
                chances.append((*case, rate, name, *risk.chance(rate), percent))
    columns = ["species", "scenario", "harvest_rate", "aim", "probability", "lower", "upper", "lowest_pct"]
    return {
        "aims": pd.DataFrame(chances, columns=columns),
        "aim_rates": pd.DataFrame(limits, columns=["species", "scenario", "aim", "rate"]),
    }


def _tables(study: HarvestStudy, pooled: list[Outcome]) -> dict[str, pd.DataFrame]:
    cells: dict[str, Sequence[Any]] = {
        "species": study.chosen_species,
        "scenario": study.chosen_scenarios,
        "harvest_rate": study.harvest.rates,
        "region": [*study.regions, TOTAL],
    }
    overall = _stack([outcome.replicates for outcome in pooled])
    yearly = _stack([outcome.yearly for outcome in pooled])
    risk = overall.pop("risk")
    if study.run.percent_only:
        overall, yearly = (
            {name: each[name] for name in each if name not in metrics.BIRDS} for each in (overall, yearly)
        )
    years = range(1 - study.run.burn_in, study.run.years + 1)
    summary = tidy(cells | {"metric": list(overall)}, np.stack(list(overall.values()), -2), STATISTICS)
    return {
        "summary": summary[[*cells, "metric", "mean", "lower", "upper", "median"]],
        "yearly": tidy(
            cells | {"metric": list(yearly), "year": years},
            np.stack(list(yearly.values()), axis=-3).round(3),
            STATISTICS,
        ),
        "risk": tidy(
            cells,
            np.stack([risk, *wilson_interval(risk, study.replicates)], axis=-1),
            ["probability_below_floor", "lower", "upper"],
        ),
    }
