"""How layers of hours, days or weeks make up months."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spei_data.errors import ClimateDataError
from spei_data.grids import Array, Grid, Times
from spei_data.months import LONGEST_MONTH

# How many values are in memory at once, however large the grid.
BLOCK = 5_000_000


class Shares(NamedTuple):
    """The days that each layer gives to the month before its own, to its own, and to the next."""

    before: Array
    own: Array
    after: Array


def whole_months(grid: Grid) -> Array:
    """Which of a grid's monthly layers cover their month and no other. Bounds often stop on its last day."""
    _, days, middles, spans = grid.times
    if spans is None:
        return np.ones(len(days), bool)
    is_centred = True if middles is None else np.abs(middles - days / 2) <= 1.5
    return np.asarray((spans >= days - 1.01) & is_centred)


def layer_days(grid: Grid) -> Array:
    """How long each layer lasts. Without time bounds, it lasts until the next."""
    months, days, middles, spans = grid.times
    if spans is not None and spans.max() > LONGEST_MONTH:
        raise ClimateDataError(f"{grid.label} has layers of {spans.max():.0f} days. Give monthly or shorter ones.")
    if grid.layers_a_month == 1:
        return days.astype(float) if spans is None else np.where(whole_months(grid), days, spans)
    if spans is not None:
        return spans
    if middles is None:
        return np.full(len(months), 1 / max(round(grid.layers_a_month / 31), 1))
    steps = np.diff(middles) + np.where(np.diff(months) > 0, days[:-1], 0)
    usual = float(np.median(steps))
    if usual < 1.5:
        return np.full(len(months), usual)
    return np.append(np.where(steps < 1.5 * usual, steps, usual), usual)


def shares(grid: Grid) -> Shares:
    """A week can straddle two months. A day or a month is counted whole."""
    spans, middles = layer_days(grid), grid.times.middles
    if middles is None or spans.max() < 1.5:
        return Shares(0 * spans, spans, 0 * spans)
    starts = middles if grid.times.spans is None else middles - spans / 2
    before, after = (-starts).clip(0), (starts + spans - grid.days).clip(0)
    if grid.layers_a_month == 1:
        before, after = (np.where(whole_months(grid), 0, each) for each in (before, after))
    return Shares(before, spans - before - after, after)


def daily_extremes(grid: Grid, extreme: np.ufunc) -> Grid:
    """The highest or lowest of each day's layers. A day that lacks a quarter of them is missing."""
    months, days, middles, _ = grid.times
    if grid.layers_a_month <= 31 or middles is None:
        return grid
    firsts = np.flatnonzero(np.r_[True, (np.diff(months) != 0) | (np.diff(np.floor(middles)) != 0)])
    edges = np.append(firsts, len(months))
    a_day = int(np.median(np.diff(edges)))

    def read(layers: slice, rows: slice, columns: slice) -> Array:
        step = max(BLOCK // (a_day * (rows.stop - rows.start) * (columns.stop - columns.start)), 1)
        parts = []
        for first in range(layers.start, layers.stop, step):
            own = edges[first : min(first + step, layers.stop) + 1]
            values, starts = grid.read(np.s_[own[0] : own[-1]], rows, columns), own[:-1] - own[0]
            known = np.add.reduceat(np.isfinite(values), starts, dtype=int)
            parts.append(np.where(known >= 0.75 * a_day, extreme.reduceat(values, starts), np.nan))
        return np.concatenate(parts)

    times = Times(months[firsts], days[firsts], np.floor(middles[firsts]) + 0.5, np.ones(len(firsts)))
    return replace(grid, times=times, read=read)
