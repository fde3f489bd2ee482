"""Hochbaum and Caswell (1978)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metapop.execution.runner import Runner
from metapop.prairie.hen_success import chi_square
from metapop.prairie.study import PrairieStudy
from metapop.prairie.sweep import sweep
from metapop.published import prairie_tables as paper
from metapop.published.check import Check, Role
from metapop.study.varying import with_values
from metapop.summaries import select

TOLERANCES = {"breeding_population": 0.05, "canadian_kill": 0.1, "us_kill": 0.1}

check = partial(Check, "Hochbaum and Caswell (1978)")


def checks(study: PrairieStudy, runner: Runner) -> Iterator[Check]:
    design = {
        "ponds": ["random"],
        "hen_success": [0.1, 0.15, 0.2, 0.3, 0.4, 0.5],
        "canadian_harvest_cuts": [*paper.CUTS],
    }
    tables = sweep(with_values(study, {("run", key): values for key, values in design.items()}), runner)
    means = tables["summary"].set_index(["region", "hen_success", "canadian_harvest_cut", "metric"])["mean"]
    misfit = chi_square(with_values(study, {("run", "demographic_noise"): False}))
    for index, (unit, best) in enumerate(paper.BEST_HEN_SUCCESS.items()):
        fitted_to = paper.HEN_SUCCESS_TABLES[unit]
        for metric, tolerance in TOLERANCES.items():
            ours = np.array([means[unit, success, 0, metric] for success in fitted_to["hen_success"]])
            worst = np.abs(ours / fitted_to[metric] - 1).argmax()
            item = (
                f"Table {2 * index + 1}: {unit} {metric}, worst column (hen success {fitted_to['hen_success'][worst]})"
            )
            yield check(
                item, fitted_to[metric][worst], ours[worst], tolerance * fitted_to[metric][worst], role="fitted"
            )
            for cut, published in zip(paper.CUTS, paper.HARVEST_CUT_TABLES[unit][metric], strict=True):
                # The column without a cut repeats one of the table that was fitted.
                repeated = cut == 0 and best in fitted_to["hen_success"]
                if published:
                    item = f"Table {2 * index + 2}: {unit} {metric} at a cut of {cut:.0%}"
                    role: Role = "fitted" if repeated else "predicted"
                    yield check(item, published, means[unit, best, cut, metric], tolerance * published, role=role)
        uncut, *_, closed = paper.HARVEST_CUT_TABLES[unit]["breeding_population"]
        gain = means[unit, best, 1, "breeding_population"] / means[unit, best, 0, "breeding_population"] - 1
        yield check(
            f"{unit}: % gain from closing the Canadian season", round(100 * (closed / uncut - 1), 2), 100 * gain, 2
        )
        ours = select(misfit, region=unit).set_index("hen_success").chi_square.idxmin()
        note = "Fitted to today's survey file, with K on ponds inferred from 25-year means. The minimum is shallow."
        yield check(f"{unit}: best hen success by chi-square", best, ours, 0.05, note)
    for (unit, option), published in paper.OPTION_LEVELS.items():
        level = select(tables["yearly"], option=option, region=unit)["mean"].iloc[-1]
        note = "A round figure in the text. The tables hardly fix the ceiling of K, on which this depends."
        yield check(f"{unit}: level reached under option {option}", published, level, 0.1 * published, note)
