"""SPEI for regions, from weather stations that are interpolated to a grid."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spei_data.errors import ClimateDataError, note
from spei_data.evapotranspiration import evapotranspiration
from spei_data.index import CLIP, compute_spei
from spei_data.months import unbroken
from spei_data.normals import FEWEST_YEARS, NEIGHBOURS, departures, station_normals
from spei_data.possible import note_misplaced, note_odd_rain
from spei_data.regions import grid_cells, kilometres

NEAREST_KM = 10
# A region has too few stations in a year if its cells are this far, on average, from the nearest that reports.
FAR_KM = 100


def regional_spei(
    tables: Mapping[str, pd.DataFrame],
    places: Mapping[str, pd.DataFrame],
    outlines: gpd.GeoSeries,
    scale: int = 1,
    reference: tuple[int, int] | None = None,
    clip: float = CLIP,
) -> pd.DataFrame:
    """The mean SPEI of each region's half-degree cells, over the months that all the tables share.

    `tables` are rain, and either tmax and tmin or tmean, each with a column for each station. For each of them,
    `places` has those stations' longitude and latitude.
    """
    cells, months = _cells(outlines), unbroken(tables["rain"]).index
    for table in tables.values():
        months = months.intersection(unbroken(table).index)
    if months.empty:
        raise ClimateDataError("the rain and the temperatures have no month in common. Check their years.")
    note_misplaced(pd.concat(places.values()).drop_duplicates(), cells)
    weather = {}
    for name, table in tables.items():
        usable = _with_normals(table.reindex(months), name)
        weather[name] = interpolate(usable, places[name], cells, as_ratio=name == "rain")
        if name != "tmin":
            _note_far_stations(usable, places[name], cells, "rain" if name == "rain" else "temperature")
    demand = evapotranspiration(weather, list(cells.latitude), reference)
    note_odd_rain(weather["rain"], demand, "the stations' table")
    spei = compute_spei(weather["rain"] - demand, scale, reference, clip)
    return spei.T.groupby(cells.region, sort=False).mean().T.rename_axis(columns=None)


def _cells(outlines: gpd.GeoSeries) -> pd.DataFrame:
    """A region too small to hold a cell's centre has one of its own."""
    cells, parts = grid_cells(outlines), []
    for name, outline in outlines.items():
        point = outline.representative_point()
        own = cells[cells.region == name]
        parts.append(own if len(own) else pd.DataFrame({"region": [name], "longitude": point.x, "latitude": point.y}))
    return pd.concat(parts, ignore_index=True)


def _with_normals(monthly: pd.DataFrame, name: str) -> pd.DataFrame:
    years = monthly.groupby("month").count().min()
    enough = years >= FEWEST_YEARS
    if not enough.any():
        raise ClimateDataError(f"no station has {FEWEST_YEARS} years of {name} in every month. Give a longer record.")
    if not enough.all() and name != "tmin":
        note(f"{(~enough).sum()} of the {len(enough)} stations of {name} are left out, for too short a record.")
    return monthly.loc[:, enough]


def _note_far_stations(monthly: pd.DataFrame, stations: pd.DataFrame, cells: pd.DataFrame, name: str) -> None:
    distances = kilometres(cells, stations.loc[monthly.columns])
    nearest = [distances[:, reporting].min(axis=1, initial=20_000) for reporting in monthly.notna().to_numpy()]
    by_year = pd.DataFrame(nearest, monthly.index).groupby("year").median()
    far = by_year.T.groupby(cells.region, sort=False).mean() > FAR_KM
    thin = [f"{region} ({_spans(list(years.index[years]))})" for region, years in far.iterrows() if years.any()]
    if thin:
        note(f"Stations of {name} are too few, with the nearest over {FAR_KM} km away, in: {'; '.join(thin)}.")


def _spans(years: list[int]) -> str:
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def interpolate(monthly: pd.DataFrame, stations: pd.DataFrame, cells: pd.DataFrame, as_ratio: bool) -> pd.DataFrame:
    """Departures from the normal are interpolated, so that a station opening or closing leaves no step."""
    stations, month = stations.loc[monthly.columns], monthly.index.get_level_values("month") - 1
    normals = station_normals(monthly, kilometres(stations, stations).clip(NEAREST_KM), as_ratio)
    distances = kilometres(cells, stations).clip(NEAREST_KM)
    at_stations = departures(monthly.to_numpy(), normals[month], as_ratio)
    at_cells = np.array([_nearest_mean(row, distances) for row in at_stations])
    normal = np.array([_nearest_mean(row, distances) for row in normals])[month]
    return pd.DataFrame(normal * at_cells if as_ratio else normal + at_cells, monthly.index, cells.index)


def _nearest_mean(values: NDArray[Any], distances: NDArray[Any]) -> NDArray[Any]:
    reporting = ~np.isnan(values)
    if not reporting.any():
        return np.full(len(distances), np.nan)
    distances, count = distances[:, reporting], min(NEIGHBOURS, int(reporting.sum()))
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    weights = np.take_along_axis(distances, nearest, axis=1) ** -2.0
    return np.asarray(np.average(values[reporting][nearest], weights=weights, axis=1))
