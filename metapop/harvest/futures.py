"""How many fewer birds a scenario holds, and yields, than the same futures under the baseline."""

import warnings
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.harvest.study import HarvestStudy
from metapop.study.fields import TOTAL
from metapop.summaries import tidy

# So many pairs give the intervals to a fraction of a point, and more would only fill memory.
MOST_PAIRS = 5000
METRICS = ("abundance", "harvest")
SPREADS = ["sd_between_members", "sd_within_members"]


def period_means(study: HarvestStudy, block: Mapping[str, Array]) -> dict[str, Array]:
    """By metric, shaped (place, period, replicate)."""
    return {
        name: np.stack(
            [block[name][:, first - 1 : last].mean(axis=1) for first, last in study.periods], 1, dtype=np.float32
        )
        for name in METRICS
        if name in block
    }


def futures_table(
    study: HarvestStudy, means: Mapping[tuple[str, str], Mapping[str, Array]], against: str
) -> pd.DataFrame:
    """`means` are shaped (treatment, place, period, replicate). The limits hold 95% of the paired futures."""
    rates, plans, parts = study.harvest.rates, list(study.plans), []
    for species, scenario in product(study.chosen_species, study.chosen_scenarios):
        ensemble = study.projections.get(scenario)
        shift = (ensemble.first_year if ensemble else study.first_year) - 1
        for metric, changed in means[species, scenario].items() if scenario != against else ():
            values = _changes(means[species, against][metric], changed, len(ensemble.members) if ensemble else 1)
            axes = {
                "treatment": range(len(changed)),
                "region": [*study.regions, TOTAL],
                "period": range(len(study.periods)),
            }
            table = tidy(axes, values, ["change_pct", "lower", "upper", "baseline_birds", "change_birds", *SPREADS])
            first, last = np.array(study.periods)[table.period].T + shift
            labels = {
                "species": species,
                "scenario": scenario,
                "harvest_rate": np.array([*rates, *[np.nan] * len(plans)])[table.treatment],
            }
            labels |= {"region": table.region, "metric": metric, "first_year": first, "last_year": last}
            table = (
                pd.DataFrame(labels)
                .join(table.iloc[:, 3:])
                .assign(plan=np.array([*[""] * len(rates), *plans])[table.treatment])
            )
            parts.append(table.dropna(subset="change_pct"))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(baseline_birds=np.nan, change_birds=np.nan) if study.run.percent_only else table


def _changes(baseline: Array, changed: Array, members: int) -> Array:
    before, after = baseline.mean(axis=-1, dtype=float), changed.mean(axis=-1, dtype=float)
    paired = 100 * (ratio(changed, baseline) - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # where there are no birds, there is no change
        limits, missing = np.quantile(paired, [0.025, 0.975], axis=-1), np.isnan(paired)
        if (gaps := missing.any(axis=-1) & ~missing.all(axis=-1)).any():  # skipping gaps is slow
            limits[:, gaps] = np.nanquantile(paired[gaps], [0.025, 0.975], axis=-1)
        # Replicates take the members in turn. Within one, only the baseline's weather and the birds' luck differ.
        each = [paired[..., member::members] for member in range(min(members, paired.shape[-1]))]
        within = np.mean([np.nanvar(own, axis=-1, ddof=1) for own in each], axis=0)
        between = (
            np.var([np.nanmean(own, axis=-1) for own in each], axis=0, ddof=1) - within * members / paired.shape[-1]
        )
    spreads = np.sqrt([between.clip(0), within])
    return np.stack([100 * (ratio(after, before) - 1), *limits, before, after - before, *spreads], axis=-1)
