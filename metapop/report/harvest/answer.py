"""From the tables of a sweep to the rates that a manager asked for."""

import numpy as np
import pandas as pd

from metapop.report.page import Tables
from metapop.study.fields import TOTAL
from metapop.study.harvest import HarvestStudy

# Harvests this close to the greatest are, for a manager, the same harvest.
FLAT = 0.02


def harvest_metric(study: HarvestStudy) -> str:
    return "harvest_pct_k" if study.run.percent_only else "cumulative_harvest"


def answer_table(study: HarvestStudy, tables: Tables) -> pd.DataFrame:
    """One row for each species and scenario. The floor must hold in the hunted region and in total."""
    cell = ["species", "scenario", "harvest_rate"]
    summary, risk = (
        tables[name][tables[name].region.isin([study.harvest.region, TOTAL])] for name in ("summary", "risk")
    )
    harvest = summary[(summary.metric == harvest_metric(study)) & (summary.region != TOTAL)]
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


def _crossing(minimum: pd.Series, safe: float, floor: float) -> float:
    """Between the last rate above the floor and the next, by a straight line."""
    pair = minimum[minimum.index >= safe].iloc[1::-1]
    return float(np.interp(floor, pair, pair.index)) if len(pair) == 2 else np.nan
