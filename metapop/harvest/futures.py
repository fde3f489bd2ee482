"""How many fewer birds a scenario holds, and yields, than the same futures under the baseline."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.harvest.outcomes import Case, Outcome, treatments
from metapop.harvest.settings import periods
from metapop.model.hunted import HuntedBirds
from metapop.safety.aims import StudyWithAims
from metapop.summaries import tidy

# So many pairs give the intervals to a fraction of a point, and more would only fill memory.
MOST_PAIRS = 5000
METRICS = ("abundance", "harvest")
SPREADS = ["sd_between_members", "sd_within_members"]


def period_means(study: StudyWithAims, block: Mapping[str, Array]) -> dict[str, Array]:
    """By metric, shaped (place, period, replicate)."""
    return {
        name: np.stack(
            [block[name][:, first - 1 : last].mean(axis=1) for first, last in periods(study)], 1, dtype=np.float32
        )
        for name in METRICS
        if name in block
    }


def futures_table(study: StudyWithAims, pooled: Mapping[Case, Outcome], against: str) -> pd.DataFrame:
    """The limits hold 95% of the paired futures."""
    parts = []
    for case, outcome in pooled.items():
        if case.scenario == against:
            continue
        baseline = pooled[Case(case.species, against)].periods
        parts += [_compared(study, case, metric, baseline[metric], means) for metric, means in outcome.periods.items()]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(baseline_birds=np.nan, change_birds=np.nan) if study.run.percent_only else table


def _compared(study: StudyWithAims, case: Case, metric: str, baseline: Array, changed: Array) -> pd.DataFrame:
    """The means are shaped (treatment, place, period, replicate)."""
    ensemble, tested = study.projections.get(case.scenario), treatments(study)
    spans = np.array(periods(study)) + (ensemble.first_year if ensemble else study.first_year) - 1
    axes = {"treatment": tested.index, "region": HuntedBirds(study).places, "period": range(len(spans))}
    columns = ["change_pct", "lower", "upper", "baseline_birds", "change_birds", *SPREADS]
    changes = tidy(axes, _changes(baseline, changed, len(ensemble.members) if ensemble else 1), columns)
    labels = {
        "species": case.species,
        "scenario": case.scenario,
        "harvest_rate": tested.harvest_rate.to_numpy()[changes.treatment],
        "region": changes.region,
        "metric": metric,
        "first_year": spans[changes.period, 0],
        "last_year": spans[changes.period, 1],
    }
    table = pd.DataFrame(labels).join(changes[columns]).assign(plan=tested.plan.to_numpy()[changes.treatment])
    return table.dropna(subset="change_pct")


def _changes(baseline: Array, changed: Array, members: int) -> Array:
    before, after = baseline.mean(axis=-1, dtype=float), changed.mean(axis=-1, dtype=float)
    paired = 100 * (ratio(changed, baseline) - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # where there are no birds, there is no change
        limits, missing = np.quantile(paired, [0.025, 0.975], axis=-1), np.isnan(paired)
        gaps = missing.any(axis=-1) & ~missing.all(axis=-1)
        if gaps.any():  # skipping gaps is slow
            limits[:, gaps] = np.nanquantile(paired[gaps], [0.025, 0.975], axis=-1)
        # Replicates take the members in turn. Within one, only the baseline's weather and the birds' luck differ.
        by_member = [paired[..., member::members] for member in range(min(members, paired.shape[-1]))]
        within = np.mean([np.nanvar(member, axis=-1, ddof=1) for member in by_member], axis=0)
        between = (
            np.var([np.nanmean(member, axis=-1) for member in by_member], axis=0, ddof=1)
            - within * members / paired.shape[-1]
        )
    spreads = np.sqrt([between.clip(0), within])
    return np.stack([100 * (ratio(after, before) - 1), *limits, before, after - before, *spreads], axis=-1)
