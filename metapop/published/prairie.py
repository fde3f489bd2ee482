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
# Of a cut's published effect. The effects are smaller than the tolerances above, so their levels would test nothing.
EFFECT_TOLERANCE = 0.25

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
            uncut, *cuts = paper.HARVEST_CUT_TABLES[unit][metric]
            table, level = f"Table {2 * index + 2}: {unit} {metric}", means[unit, best, 0, metric]
            # Unless its hen success is a new one, the column without a cut repeats one that was fitted.
            role: Role = "fitted" if best in fitted_to["hen_success"] else "predicted"
            yield check(f"{table} without a cut", uncut, level, tolerance * uncut, role=role)
            for cut, published in zip(paper.CUTS[1:], cuts, strict=True):
                # A model whose birds ignored the cut would still lose that share of the Canadian kill.
                if left := 1 - cut * (metric == "canadian_kill"):
                    gain, ours_gain = published / uncut / left - 1, means[unit, best, cut, metric] / level / left - 1
                    item = f"{table}, % gain at a cut of {cut:.0%}" + ", beyond the cut itself" * (left < 1)
                    yield check(item, round(100 * gain, 2), 100 * ours_gain, 100 * gain * EFFECT_TOLERANCE)
        ours = select(misfit, region=unit).set_index("hen_success").chi_square.idxmin()
        note = "Fitted to today's survey file, with K on ponds inferred from 25-year means. The minimum is shallow."
        yield check(f"{unit}: best hen success by chi-square", best, ours, 0.05, note)
    for (unit, option), published in paper.OPTION_LEVELS.items():
        level = select(tables["yearly"], option=option, region=unit)["mean"].iloc[-1]
        note = "A round figure in the text. The tables hardly fix the ceiling of K, on which this depends."
        yield check(f"{unit}: level reached under option {option}", published, level, 0.1 * published, note)
