"""From the tables of a sweep to the rates that a manager asked for."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.futures.risk import STEPS, steps
from metapop.futures.standards import StudyWithAims, two_aims
from metapop.harvest.climate import climate_tables
from metapop.harvest.settings import extinction_thresholds, tests_rates
from metapop.harvest.sweep import sweep
from metapop.harvest.viability import extinction_times, outlook_table
from metapop.model.climate import with_calendar
from metapop.model.habitat import has_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.scenarios import Scenario
from metapop.study.fields import TOTAL
from metapop.study.varying import with_values

# Harvests this close to the greatest are, for a manager, the same harvest.
FLAT = 0.02


def harvest_metric(study: StudyWithAims) -> str:
    return "harvest_pct_k" if study.run.percent_only else "cumulative_harvest"


def run_tables(study: StudyWithAims, runner: Runner) -> dict[str, pd.DataFrame]:
    """A level that moves with the climate can be easier to meet in a drought. So a changed climate is always run
    beside the recorded one, and by such a level it is never allowed a higher rate.
    """
    every, recorded = _with_recorded_twins(study)
    tables = sweep(with_values(study, {("scenarios",): every, ("run", "scenarios"): list(every)}), runner)
    if tests_rates(study):
        answer = _aim_rates(study, tables.pop("aim_rates"), recorded)
        tables["answer"] = (
            answer_table(study, tested(tables), recorded).merge(answer) if has_capacity(study) else answer
        )
    tables = {
        name: table[table.scenario.isin(study.chosen_scenarios)].reset_index(drop=True)
        for name, table in tables.items()
    }
    if extinction_thresholds(study):
        tables["extinction_times"] = extinction_times(tables["extinction"])
        tables["outlook"] = outlook_table(study, tables)
    tables = {name: with_calendar(study, table) for name, table in (tables | climate_tables(study)).items()}
    scalings = {name: ensemble.scaling for name, ensemble in study.projections.items() if len(ensemble.scaling)}
    if scalings:
        tables["rescaling"] = pd.concat(scalings, names=["scenario"]).reset_index(0).reset_index(drop=True)
    return tables


def _with_recorded_twins(study: StudyWithAims) -> tuple[dict[str, Scenario], dict[str, str]]:
    """The scenarios to run, and for each chosen one the name of its twin under the recorded climate."""
    chosen = {name: study.scenarios[name] for name in study.chosen_scenarios}
    by_dispersal = {scenario.dispersal: name for name, scenario in chosen.items() if not scenario.changes_climate}
    every, twins = dict(chosen), {}
    for name, scenario in chosen.items():
        twins[name] = by_dispersal.setdefault(scenario.dispersal, f"\t{name}")  # no user's name has a tab
        every.setdefault(twins[name], Scenario(dispersal=scenario.dispersal))
    return every, twins


def tested(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Without the rows of plans."""
    return {name: table[table.plan == ""] if "plan" in table else table for name, table in tables.items()}


def answer_table(
    study: StudyWithAims, tables: Mapping[str, pd.DataFrame], recorded: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """By the paper's percent of K, which must stay above the floor in the hunted region and in total."""
    cell = ["species", "scenario", "harvest_rate"]
    summary, risk = (
        tables[name][tables[name].region.isin([HuntedBirds(study).place, TOTAL])] for name in ("summary", "risk")
    )
    harvest = summary[(summary.metric == harvest_metric(study)) & (summary.region == HuntedBirds(study).place)]
    outcomes = pd.DataFrame(
        {
            "minimum": summary[summary.metric == "min_pct_k"].groupby(cell, sort=False)["mean"].min(),
            "risk": risk.groupby(cell, sort=False)["probability_below_floor"].max(),
            "harvest": harvest.set_index(cell)["mean"],
        }
    )
    rows = []
    for (species, scenario), group in outcomes.groupby(level=[0, 1], sort=False):
        by_rate = group.droplevel([0, 1]).sort_index()
        if recorded and scenario in recorded:
            beside = outcomes.xs((species, recorded[scenario])).sort_index()
            by_rate = by_rate.assign(minimum=np.minimum(by_rate.minimum, beside.minimum))
            by_rate = by_rate.assign(risk=np.maximum(by_rate.risk, beside.risk))
        safe = by_rate.index[by_rate.minimum > 100 * study.run.floor].max()
        flat = by_rate.index[by_rate.harvest >= (1 - FLAT) * by_rate.harvest.max()]
        rows.append(
            {
                "species": species,
                "scenario": scenario,
                "highest_safe_rate": safe,
                "floor_crossing_rate": _crossing(by_rate.minimum, safe, 100 * study.run.floor),
                "min_pct_k": by_rate.minimum.get(safe, np.nan),
                "probability_below_floor": by_rate.risk.get(safe, np.nan),
                "greatest_harvest_rate": by_rate.harvest.fillna(0).idxmax(),
                "flat_from": flat.min(),
                "flat_to": flat.max(),
            }
        )
    return pd.DataFrame(rows)


def _aim_rates(study: StudyWithAims, limits: pd.DataFrame, recorded: Mapping[str, str]) -> pd.DataFrame:
    """Where each aim is crossed, but never above the highest rate tested."""
    found, rows = limits.set_index(["species", "scenario", "aim"]).rate, []
    for species, scenario in product(study.chosen_species, recorded):
        rates = {}
        for name, aim in two_aims(study).items():
            beside = scenario if aim.fixed else recorded[scenario]
            rates[name] = np.minimum(found[species, scenario, name], found[species, beside, name])
        binding = list(rates)[np.argmin(list(rates.values()))]  # a missing rate counts as the lowest
        crossed = not rates[binding] >= steps(max(study.harvest.rates)) / STEPS
        rows.append((species, scenario, *rates.values(), rates[binding], binding if crossed else "highest_rate"))
    columns = ["species", "scenario", "depletion_rate", "floor_rate", "rate_meeting_aims", "binding"]
    return pd.DataFrame(rows, columns=columns)


def _crossing(minimum: pd.Series, safe: float, floor: float) -> float:
    """Between the last rate above the floor and the next, by a straight line."""
    pair = minimum[minimum.index >= safe].iloc[1::-1]
    return float(np.interp(floor, pair, pair.index)) if len(pair) == 2 else np.nan
