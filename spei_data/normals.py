"""Each station's usual weather, in one period for all.

Under a trend, a station's own mean depends on when it was open. Departures from such means would hide the trend.
So a station that lacks some of the period is tied to its neighbours, by the months that they share.
"""

import numpy as np
import pandas as pd

from spei_data.errors import note
from spei_data.grids import Array

NEIGHBOURS = 6
NORMAL_YEARS = (1961, 1990)
FEWEST_YEARS = 15
# With fewer shared years than this, all twelve months are tied by one amount.
FEWEST_SHARED_YEARS = 5


def station_normals(monthly: pd.DataFrame, distances: Array, as_ratio: bool) -> Array:
    """Shaped (calendar month, station). `distances` are between the stations."""
    values, month = monthly.to_numpy(), monthly.index.get_level_values("month").to_numpy() - 1
    in_period = _normal_period(monthly)
    has_period = monthly[in_period].groupby("month").count().min().to_numpy() >= FEWEST_YEARS
    # A station's normals rest on its years within the period, or on all its years if those are too few.
    used = ~np.isnan(values) & (in_period[:, None] | ~has_period)
    normals = monthly.where(used).groupby("month").mean().to_numpy(copy=True)
    held = used[in_period].sum(axis=0)
    tied = held == held.max() if held.max() == in_period.sum() else np.arange(len(held)) == held.argmax()
    known = np.where(tied, departures(values, normals[month], as_ratio), np.nan)
    alone = []
    while not tied.all():
        shared = used[~np.isnan(known).all(axis=1)].sum(axis=0)
        station = int(np.where(tied, -1, np.minimum(shared, 12 * FEWEST_YEARS) + held).argmax())
        own = departures(values[:, station], normals[month, station], as_ratio)
        around = _of_neighbours(known, distances[station])
        both = used[:, station] & ~np.isnan(own + around)
        if both.sum() < 12:
            alone.append(str(monthly.columns[station]))
        else:
            shift = _shift(own[both], around[both], month[both], as_ratio)
            normals[:, station] = normals[:, station] * shift if as_ratio else normals[:, station] + shift
        known[:, station], tied[station] = departures(values[:, station], normals[month, station], as_ratio), True
    if alone:
        note(f"Stations {', '.join(alone)} share under a year with the others, so a trend between them is lost.")
    return np.asarray(normals)


def departures(values: Array, normals: Array, as_ratio: bool) -> Array:
    return np.asarray(values / np.where(normals > 0, normals, np.nan) if as_ratio else values - normals)


def _normal_period(monthly: pd.DataFrame) -> Array:
    """Which rows: the usual thirty years if the record has nearly all of them, or else all that it has."""
    years, reported = monthly.index.get_level_values("year").to_numpy(), monthly.notna().any(axis=1).to_numpy()
    usual = reported & (years >= NORMAL_YEARS[0]) & (years <= NORMAL_YEARS[1])
    return np.asarray(usual if usual.sum() >= 12 * 25 else reported)


@np.errstate(invalid="ignore")
def _of_neighbours(known: Array, distances: Array) -> Array:
    """Each month's departure at one place, from the nearest stations that have one."""
    order = distances.argsort()
    reporting = ~np.isnan(known[:, order])
    weights = (reporting & (reporting.cumsum(axis=1) <= NEIGHBOURS)) * distances[order] ** -2.0
    return np.asarray(np.nansum(weights * known[:, order], axis=1) / weights.sum(axis=1))


@np.errstate(invalid="ignore", divide="ignore")
def _shift(own: Array, around: Array, month: Array, as_ratio: bool) -> Array:
    """For each calendar month, what makes a station's departures agree with its neighbours'."""
    ours, theirs, years = (np.bincount(month, weights, 12) for weights in (own, around, None))
    if not as_ratio:
        return np.where(years >= FEWEST_SHARED_YEARS, (ours - theirs) / years, np.mean(own - around))
    overall = own.sum() / around.sum() if own.any() and around.any() else 1.0
    # In a dry season the shared months may have had hardly any rain, and their ratio is then no guide.
    is_telling = (years >= FEWEST_SHARED_YEARS) & (np.minimum(ours, theirs) > 1)
    return np.where(is_telling, ours / theirs, overall)
