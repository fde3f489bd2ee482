"""Every species, scenario, harvest rate and plan of a study, reduced to tidy tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation
from metapop.execution.chunks import Chunk, chunks
from metapop.execution.runner import Runner
from metapop.harvest import metrics
from metapop.harvest.assembly import Assembly
from metapop.harvest.futures import MOST_PAIRS, futures_table, period_means
from metapop.harvest.risk import Risk, critical_by_aim
from metapop.harvest.study import HarvestStudy
from metapop.harvest.yardstick import Yardstick, long_run_mean
from metapop.study.fields import TOTAL
from metapop.summaries import STATISTICS, over_replicates, tidy, wilson_interval

Arrays = dict[str, Array]

# Replicates times places times treatments, over the scenarios of one task. It comes to about 50 MB.
MOST_SIDE_BY_SIDE = 1_000_000


class Outcome(NamedTuple):
    """One chunk's results by metric. A treatment is a tested rate or, after those, a plan."""

    replicates: Arrays
    """Shaped (treatment, place, replicate)."""
    yearly: Arrays
    """Shaped (treatment, place, year, statistic), burn-in included."""
    sums: Arrays
    """Counts and sums over the replicates."""
    periods: Arrays
    """Means over each period, shaped (treatment, place, period, replicate), if there are scenarios to compare."""


def sweep(study: HarvestStudy, runner: Runner, against: str | None = None) -> dict[str, pd.DataFrame]:
    """`against` is the scenario that the others are compared with."""
    cases = list(product(study.chosen_species, study.chosen_scenarios))
    parts = chunks(study.replicates, len(study.regions))
    groups = [
        [partial(_simulate, study, species, scenarios, chunk) for chunk in parts]
        for species, scenarios in product(study.chosen_species, _side_by_side(study))
    ]
    pooled = list(chain(*runner.map_groups(groups, partial(_pool_each, total=study.replicates), "Simulating")))
    tables = _tables(study, pooled) | (_viability_tables(study, pooled) if study.thresholds else {})
    if against and len(study.chosen_scenarios) > 1:
        tables["futures"] = futures_table(
            study, {c: each.periods for c, each in zip(cases, pooled, strict=True)}, against
        )
    return tables | (_aim_tables(study, dict(zip(cases, pooled, strict=True))) if study.tests_rates else {})


def outputs(study: HarvestStudy, species: str, chunk: Chunk) -> Arrays:
    """What a sensitivity analysis ranks, for each replicate."""
    assembly = Assembly(study, species, study.main_scenario, chunk)
    burned_in, home = assembly.burn_in(), study.harvest.region
    model = assembly.future(burned_in, assembly.year(study.sensitivity.harvest_rate, study.harvest.plan))
    aims = {}
    if study.format > 1 and study.tests_rates:
        unhunted = assembly.future(burned_in, assembly.year(0.0, study.harvest.plan))
        yardstick = Yardstick(assembly, study.aims, metrics.here_and_in_all(unhunted, home))
        aims = yardstick.lowest_percents(metrics.here_and_in_all(model, home))
        metrics.forget(unhunted)
    outcome = _measure(assembly, model, np.s_[study.run.burn_in :], bands=False).replicates
    places = {study.harvest.region: list(study.regions).index(study.harvest.region), TOTAL: -1}
    names = ["mean_pct_k", "min_pct_k"] if study.species[species].capacity else ["log_growth", "min_abundance"]
    places = places if len(study.regions) > 1 or not study.thresholds else {TOTAL: -1}
    found = {f"{place}.{name}": outcome[name][row] for place, row in places.items() for name in names}
    return found | {f"{home}.{name}_pct": lowest for name, lowest in aims.items()}


def _side_by_side(study: HarvestStudy) -> list[list[str]]:
    """The scenarios that go in one task, to share its past. A large study's go singly, to spare memory."""
    kept = study.replicates * (len(study.regions) + 1) * (len(study.harvest.rates) + len(study.plans))
    names, size = study.chosen_scenarios, max(MOST_SIDE_BY_SIDE // kept, 1)
    return [names[start : start + size] for start in range(0, len(names), size)]


def _simulate(study: HarvestStudy, species: str, scenarios: Sequence[str], chunk: Chunk) -> tuple[Outcome, ...]:
    """A scenario changes the climate only after the burn-in, so those that disperse alike have one past."""
    first, pasts, outcomes = Assembly(study, species, scenarios[0], chunk).as_calibrated(), {}, []
    for scenario in scenarios:
        assembly = replace(first, scenario=scenario)
        if (dispersal := study.scenarios[scenario].dispersal) not in pasts:
            pasts[dispersal] = _past(assembly)
        outcomes.append(_futures(assembly, *pasts[dispersal]))
    return tuple(outcomes)


def _past(assembly: Assembly) -> tuple[Metapopulation, Arrays]:
    """The model after its burn-in, and the yearly results of that."""
    study = assembly.study
    if study.tests_rates and any(aim.reference == "recorded" for aim in study.aims.values()):
        long_run_mean(assembly)  # first, so that its weather is gone before the run's is drawn
    burned_in = assembly.burn_in()
    past = _measure(assembly, burned_in, np.s_[: study.run.burn_in]).yearly if study.run.burn_in else {}
    metrics.forget(burned_in)
    return burned_in, past


def _futures(assembly: Assembly, burned_in: Metapopulation, past: Arrays) -> Outcome:
    study, measured, birds = assembly.study, [], {}
    treatments = [(rate, study.harvest.plan) for rate in study.harvest.rates] + [(0.0, name) for name in study.plans]
    for rate, name in treatments:
        model = assembly.future(burned_in, assembly.year(rate, name))
        if study.tests_rates and name == study.harvest.plan:
            birds[rate] = metrics.here_and_in_all(model, study.harvest.region)
        measured.append(_measure(assembly, model, np.s_[study.run.burn_in :]))
        metrics.forget(model)
    replicates, yearly, sums, periods = (_joined(np.stack, part) for part in zip(*measured, strict=True))
    for name, before in past.items():
        yearly[name] = np.concatenate([np.broadcast_to(before, (len(measured), *before.shape)), yearly[name]], axis=2)
    sums |= _against_aims(assembly, burned_in, birds) if birds else {}
    return Outcome(replicates, yearly, sums, periods)


def _measure(assembly: Assembly, model: Metapopulation, years: slice, bands: bool = True) -> Outcome:
    """One treatment's Outcome."""
    study, parts = assembly.study, []
    capacity = assembly.capacity and [each[years] for each in assembly.capacity]
    if capacity is None and study.has_capacity:  # another species has a K, and their tables must match
        capacity = [np.broadcast_to(np.nan, np.shape(region.history["abundance"])) for region in model.subregions]
    for block in metrics.trajectories(model, capacity, study.hunted):
        yearly, birds = metrics.yearly(block, bool(study.thresholds)), block["abundance"]
        sums = {"fallen": metrics.have_fallen(birds, study.thresholds)} if study.thresholds else {}
        if (target := study.quota.target) and years.start is not None:
            sums["on target"] = (birds[:, study.target_year - 1] <= target.birds[assembly.species]).sum(axis=-1)
        paired = (
            bands and years.start is not None and len(study.chosen_scenarios) > 1 and assembly.chunk.start < MOST_PAIRS
        )
        periods = period_means(study, block) if paired else {}
        parts.append(
            (metrics.over_years(block, yearly, study.run.floor), _bands(yearly) if bands else {}, sums, periods)
        )
    return Outcome(*(_joined(np.concatenate, part) for part in zip(*parts, strict=True)))


def _against_aims(assembly: Assembly, burned_in: Metapopulation, birds: dict[float, Array]) -> Arrays:
    study = assembly.study

    def birds_at(rate: float) -> Array:
        if rate in birds:
            return birds[rate]
        model = assembly.future(burned_in, assembly.year(rate, study.harvest.plan))
        found = metrics.here_and_in_all(model, study.harvest.region)
        metrics.forget(model)
        return found

    yardstick = Yardstick(assembly, study.aims, birds_at(0.0))
    sums: Arrays = {}
    margins = {rate: yardstick.margins(each) for rate, each in (birds | {0.0: yardstick.unhunted}).items()}
    lowest = _joined(np.stack, [yardstick.lowest_percents(birds[rate]) for rate in study.harvest.rates])
    for name, critical in critical_by_aim(study.aims, margins, lambda rate: yardstick.margins(birds_at(rate))).items():
        risk = Risk.of(study.aims[name], critical)
        sums |= {f"{name} missed": risk.missed, f"{name} futures": risk.futures, f"{name} lowest": lowest[name].sum(-1)}
    return sums


def _bands(yearly: Arrays) -> Arrays:
    return {name: over_replicates(values) for name, values in yearly.items()}


def _joined(join: Any, parts: Sequence[Mapping[str, Array]]) -> Arrays:
    return {name: join([part[name] for part in parts]) for name in parts[0]}


@dataclass
class _Pool:
    """Joins the chunks. Yearly quantiles are averaged over them, so no trajectory outlives its chunk."""

    total: int
    parts: list[Arrays] = field(default_factory=list)
    paired: list[Arrays] = field(default_factory=list)
    yearly: Arrays = field(default_factory=dict)
    sums: Arrays = field(default_factory=dict)

    def add(self, replicates: Arrays, bands: Arrays, counts: Arrays, periods: Arrays) -> None:
        self.paired += [periods] if periods or not self.paired else []
        self.parts.append(replicates)
        weight = replicates["mean_abundance"].shape[-1] / self.total
        self.yearly = {name: self.yearly.get(name, 0) + weight * values for name, values in bands.items()}
        self.sums = {name: self.sums.get(name, 0) + values for name, values in counts.items()}

    def outcome(self) -> Outcome:
        joined, periods = (_joined(partial(np.concatenate, axis=-1), each) for each in (self.parts, self.paired))
        if "years_below_floor" in joined:
            self.sums["below K"] = np.sign(joined["years_below_floor"]).sum(axis=-1)
        return Outcome(_bands(joined), self.yearly, self.sums, periods)


def _pool_each(chunks: Iterable[Sequence[Outcome]], total: int) -> list[Outcome]:
    pools: dict[int, _Pool] = defaultdict(partial(_Pool, total))
    for outcomes in chunks:
        for scenario, outcome in enumerate(outcomes):
            pools[scenario].add(*outcome)
    return [pool.outcome() for pool in pools.values()]


def _table(study: HarvestStudy, axes: dict[str, Any], values: Array, columns: Sequence[str]) -> pd.DataFrame:
    """`values` are shaped (species and scenario, treatment, place, ...)."""
    rates, plans = study.harvest.rates, list(study.plans)
    cells = {"species": study.chosen_species, "scenario": study.chosen_scenarios}
    cells |= {"harvest_rate": range(len(rates) + len(plans)), "region": [*study.regions, TOTAL]}  # type: ignore[dict-item]
    table = tidy(cells | axes, values, columns)
    treatment = table.harvest_rate.to_numpy()
    table["harvest_rate"] = np.array([*rates, *[np.nan] * len(plans)])[treatment]
    return table.assign(plan=np.array([*[""] * len(rates), *plans])[treatment]) if study.thresholds else table


def _chances(study: HarvestStudy, pooled: list[Outcome], name: str) -> Array:
    share = np.array([outcome.sums[name] for outcome in pooled]) / study.replicates
    return np.stack([share, *wilson_interval(share, study.replicates)], axis=-1)


def _tables(study: HarvestStudy, pooled: list[Outcome]) -> dict[str, pd.DataFrame]:
    overall, yearly = (
        {
            name: np.array([each[name] for each in part])
            for name in part[0]
            if not (study.run.percent_only and name in metrics.BIRDS)
        }
        for part in ([each.replicates for each in pooled], [each.yearly for each in pooled])
    )
    years = range(1 - study.run.burn_in, study.run.years + 1)
    summary = _table(study, {"metric": list(overall)}, np.stack(list(overall.values()), -2), STATISTICS)
    bands = np.stack(list(yearly.values()), axis=-3).round(3)
    tables = {
        "summary": summary[
            [*summary.columns[:5], "mean", "lower", "upper", "median", *["plan"] * bool(study.thresholds)]
        ],
        "yearly": _table(study, {"metric": list(yearly), "year": years}, bands, STATISTICS),
    }
    if study.has_capacity:
        tables["risk"] = _table(
            study, {}, _chances(study, pooled, "below K"), ["probability_below_floor", "lower", "upper"]
        )
    return tables


def _viability_tables(study: HarvestStudy, pooled: list[Outcome]) -> dict[str, pd.DataFrame]:
    limits, axes = (
        ["probability", "lower", "upper"],
        {"threshold": study.thresholds, "year": range(1, study.run.years + 1)},
    )
    extinction = _table(study, axes, _chances(study, pooled, "fallen"), limits)
    tables = {"extinction": extinction[[*extinction.columns.drop(["harvest_rate", "plan"]), "harvest_rate", "plan"]]}
    if target := study.quota.target:
        reached = _table(study, {}, _chances(study, pooled, "on target"), limits)
        tables["target"] = reached[reached.region == target.region]
    return tables


def _aim_tables(study: HarvestStudy, pooled: Mapping[tuple[str, str], Outcome]) -> dict[str, pd.DataFrame]:
    chances, limits = [], []
    for (case, outcome), (name, aim) in product(pooled.items(), study.aims.items()):
        risk = Risk(outcome.sums[f"{name} missed"], outcome.sums[f"{name} futures"])
        limits.append((*case, name, risk.highest_rate(aim.probability)))
        for rate, percent in zip(study.harvest.rates, outcome.sums[f"{name} lowest"] / study.replicates, strict=True):
            chances.append((*case, rate, name, *risk.chance(rate), percent))
    columns = ["species", "scenario", "harvest_rate", "aim", "probability", "lower", "upper", "lowest_pct"]
    return {
        "aims": pd.DataFrame(chances, columns=columns),
        "aim_rates": pd.DataFrame(limits, columns=["species", "scenario", "aim", "rate"]),
    }
