"""Every option of a prairie study, reduced to tidy tables."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation, ProcessEditor
from metapop.execution.chunks import Chunk, chunks
from metapop.execution.runner import Runner
from metapop.prairie.assembly import Case, places, simulate, summed
from metapop.prairie.hen_success import survey_tables
from metapop.prairie.study import PrairieStudy
from metapop.study.fields import TOTAL
from metapop.summaries import STATISTICS, over_replicates, tidy

METRICS = ["breeding_population", "canadian_kill", "us_kill", "total_kill", "spring_population"]


def options(study: PrairieStudy) -> dict[str, Case]:
    """Those of the paper's Figures 6 to 9."""
    return {
        "A": Case("unlimited", {name: unit.improved_hen_success for name, unit in study.regions.items()}),
        "B": Case("unlimited", canadian_cut=study.run.option_cut),
        "C": Case("unlimited"),
        "D": Case("random"),
        "closed": Case("random", canadian_cut=1.0),
    }


def run_tables(study: PrairieStudy, runner: Runner) -> dict[str, pd.DataFrame]:
    return sweep(study, runner, study.edit) | survey_tables(study)


def sweep(study: PrairieStudy, runner: Runner, edit: ProcessEditor = list) -> dict[str, pd.DataFrame]:
    successes = sorted({*study.run.hen_success, *(unit.hen_success for unit in study.regions.values())})
    axes: dict[str, list[Any]] = {
        "ponds": study.run.ponds,
        "hen_success": successes,
        "canadian_harvest_cut": study.run.canadian_harvest_cuts,
    }
    named = options(study)
    outcomes = run_cases(study, [*(Case(*each) for each in product(*axes.values())), *named.values()], runner, edit)
    means, yearly = (np.array(each) for each in zip(*outcomes, strict=True))
    cells = {"region": places(study), "metric": METRICS}
    summary = tidy(axes | cells, means[: -len(named)], STATISTICS)
    years = {"region": places(study), "year": range(1, study.run.years + 1)}
    return {
        "summary": summary[["region", *axes, "metric", "mean", "lower", "upper", "median"]],
        "options": tidy({"option": named} | cells, means[-len(named) :], STATISTICS),
        "yearly": tidy({"option": named} | years, yearly[-len(named) :].round(1), STATISTICS),
    }


def run_cases(
    study: PrairieStudy, cases: list[Case], runner: Runner, edit: ProcessEditor = list
) -> list[tuple[Array, Array]]:
    """For each case, statistics of the means over years (place, metric), and of the breeders (place, year)."""
    parts = chunks(study.replicates)
    groups = [[partial(_simulate, study, case, chunk, edit) for chunk in parts] for case in cases]
    return runner.map_groups(groups, lambda each: _pool(each, study.replicates), "Simulating")


def outputs(study: PrairieStudy, species: str, chunk: Chunk) -> dict[str, Array]:
    """What a sensitivity analysis ranks, for each replicate."""
    totals = observe(study, simulate(study, Case(study.run.ponds[0]), chunk, study.edit))[-1].mean(axis=1)
    return {f"{TOTAL}.{name}": values for name, values in zip(METRICS[:3], totals, strict=False)}


def observe(study: PrairieStudy, model: Metapopulation) -> Array:
    """Shaped (place, metric, year, replicate)."""
    breeding, canada, us, spring = map(model.take_history, [*METRICS[:3], "abundance"])
    return summed(study, np.stack([breeding, canada, us, canada + us, spring], axis=1))


def _simulate(study: PrairieStudy, case: Case, chunk: Chunk, edit: ProcessEditor) -> tuple[Array, Array]:
    values = observe(study, simulate(study, case, chunk, edit))
    return values.mean(axis=2), over_replicates(values[:, 0])


def _pool(outcomes: Iterable[tuple[Array, Array]], total: int) -> tuple[Array, Array]:
    means, yearly = [], np.zeros(1)
    for replicates, bands in outcomes:
        means.append(replicates)
        yearly = yearly + bands * replicates.shape[-1] / total
    return over_replicates(np.concatenate(means, axis=-1)), yearly
