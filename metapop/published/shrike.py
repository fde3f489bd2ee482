"""Schaub and Kéry (2022), chapter 3: the woodchat shrike's projection matrix, with each kind of chance."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from metapop.execution.runner import Runner
from metapop.futures.standards import StudyWithAims
from metapop.harvest.sweep import sweep
from metapop.model.derived import derived_tables
from metapop.published.check import Check
from metapop.study.fields import TOTAL
from metapop.study.loading import document_of, revised
from metapop.summaries import select

check = partial(Check, "Schaub and Kéry (2022)")

# Their figures have a simulation error of their own. Five decimals suggest this many runs, or years.
THEIR_RUNS = 100_000
GROWTH_SD = 0.12


def checks(study: StudyWithAims, runner: Runner) -> Iterator[Check]:
    derived = derived_tables(study)
    yield check("Growth rate of the mean matrix", 1.020818, derived["growth"].growth_rate[0], 5e-7)
    for stage, published in zip(derived["stages"].itertuples(), (0.4612, 0.5388), strict=True):
        yield check(f"Stable share, {stage.stage}", published, stage.stable_share, 5e-5)

    def simulated(**changes: Any) -> dict[str, Any]:
        document = document_of(study)
        document["species"]["shrike"] |= changes
        return sweep(revised(study, document), runner)

    # So many birds that only the years differ.
    growth = select(simulated(error={}, start={"orchard": 1e7})["summary"], region=TOTAL, metric="log_growth")["mean"]
    error = GROWTH_SD * np.sqrt(1 / THEIR_RUNS + 1 / (study.replicates * study.run.years))
    note = "The tolerance is three standard errors of the two simulations."
    yield check("Mean log growth with yearly variation", 0.01945, growth.item(), 3 * error, note)
    cases: list[tuple[str, float, dict[str, Any]]] = [
        ("Extinction by demographic chance alone", 0.28917, {"yearly": {}, "error": {}}),
        ("Extinction with yearly variation and errors in the means too", 0.38023, {}),
    ]
    for item, published, changes in cases:
        ours = select(simulated(**changes)["extinction"], region=TOTAL, threshold=0, year=study.run.years).probability
        error = np.sqrt(published * (1 - published) * (1 / THEIR_RUNS + 1 / study.replicates))
        yield check(item, published, ours.item(), 3 * error, note)
