"""From the tables of a sweep to what becomes of the birds under each rate and plan."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.futures.standards import StudyWithAims
from metapop.harvest.settings import extinction_thresholds
from metapop.study.fields import TOTAL
from metapop.summaries import select

CASE = ["species", "scenario", "harvest_rate", "plan"]


def extinction_times(extinction: pd.DataFrame) -> pd.DataFrame:
    """The median year is empty unless half the futures fall. The mean year is of those that do."""
    years = extinction.year.max()
    curves = extinction.probability.to_numpy().reshape(-1, years)
    table = extinction[extinction.year == years].drop(columns="year").reset_index(drop=True)
    table["median_year"] = np.where(curves[:, -1] >= 0.5, (curves >= 0.5).argmax(axis=1) + 1, np.nan)
    table["mean_year"] = (
        np.diff(curves, prepend=0) @ np.arange(1, years + 1) / table.probability.where(curves[:, -1] > 0)
    )
    return table


def outlook_table(study: StudyWithAims, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """For all regions together. Extinction is by the first of the study's thresholds."""
    summary = select(tables["summary"], region=TOTAL)

    def part(table: pd.DataFrame, **columns: str) -> pd.DataFrame:
        return table[list(columns.values())].set_axis(list(columns), axis=1).reset_index(drop=True)

    times = select(tables["extinction_times"], region=TOTAL, threshold=extinction_thresholds(study)[0])
    last = select(tables["yearly"], region=TOTAL, metric="occupancy", year=study.run.years)
    parts = [
        times[CASE].reset_index(drop=True),
        part(select(summary, metric="final_abundance"), final_birds="mean", final_lower="lower", final_upper="upper"),
        part(select(summary, metric="min_abundance"), expected_minimum="mean"),
        part(times, probability_extinct="probability", median_year="median_year", mean_year="mean_year"),
        part(last, final_occupancy="mean"),
        part(select(summary, metric="cumulative_harvest"), yearly_bag="mean") / study.run.years,
    ]
    if "target" in tables:
        parts.append(part(tables["target"], probability_on_target="probability"))
    return pd.concat(parts, axis=1)
