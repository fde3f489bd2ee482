"""SPEI for grid cells, interpolated from weather stations."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spei_data.evapotranspiration import hargreaves
from spei_data.index import compute_spei
from spei_data.regions import kilometres

NEIGHBOURS = 6
NEAREST_KM = 10
NORMAL_YEARS = (1961, 1990)
FEWEST_NORMAL_YEARS = 15


def station_spei(
    rain: pd.DataFrame, tmax: pd.DataFrame, tmin: pd.DataFrame, stations: pd.DataFrame, cells: pd.DataFrame
) -> pd.DataFrame:
    """One-month SPEI for each row of `cells`, over the months that the three tables share.

    The tables have a column for each station. `stations` and `cells` have longitude and latitude.
    """
    months = rain.index.intersection(tmax.index).intersection(tmin.index)
    highs, lows = (interpolate(each.loc[months], stations, cells, as_ratio=False) for each in (tmax, tmin))
    demand = hargreaves(highs, np.minimum(lows, highs), list(cells.latitude))
    return compute_spei(interpolate(rain.loc[months], stations, cells, as_ratio=True) - demand)


def interpolate(monthly: pd.DataFrame, stations: pd.DataFrame, cells: pd.DataFrame, as_ratio: bool) -> pd.DataFrame:
    """Departures from the normal are interpolated, so that a station opening or closing leaves no step."""
    base = monthly.loc[NORMAL_YEARS[0] : NORMAL_YEARS[1]].groupby("month")
    normals = base.mean().loc[:, (base.count() >= FEWEST_NORMAL_YEARS).all()]
    distances = kilometres(cells, stations.loc[normals.columns]).clip(NEAREST_KM)
    month = monthly.index.get_level_values("month") - 1
    values, usual = monthly[normals.columns].to_numpy(), normals.to_numpy()[month]
    departures = values / np.where(usual > 0, usual, np.nan) if as_ratio else values - usual
    at_cells = np.array([_nearest_mean(row, distances) for row in departures])
    normal = np.array([_nearest_mean(row, distances) for row in normals.to_numpy()])[month]
    return pd.DataFrame(normal * at_cells if as_ratio else normal + at_cells, monthly.index, cells.index)


def _nearest_mean(values: NDArray[Any], distances: NDArray[Any]) -> NDArray[Any]:
    reporting = ~np.isnan(values)
    if not reporting.any():
        return np.full(len(distances), np.nan)
    distances, count = distances[:, reporting], min(NEIGHBOURS, int(reporting.sum()))
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    weights = np.take_along_axis(distances, nearest, axis=1) ** -2.0
    return np.asarray(np.average(values[reporting][nearest], weights=weights, axis=1))
