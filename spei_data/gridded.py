"""SPEI from grids of rain and temperature: cell by cell, and then averaged over each region."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from spei_data.errors import ClimateDataError, note
from spei_data.evapotranspiration import evapotranspiration, over_days
from spei_data.extract import by_member, same_place
from spei_data.grids import Array, Grid, Wanted
from spei_data.index import CLIP, reference_years, require_settings, standardised
from spei_data.layers import BLOCK, daily_extremes, shares, whole_months
from spei_data.months import MOST_MISSING_DAYS, days_in, label, month_index
from spei_data.possible import limits, note_odd_rain
from spei_data.quantities import celsius, millimetres, require
from spei_data.sources import Paths, open_grids
from spei_data.weights import degrees, region_cells

# The cells of one batch are read whole, through all their months. They are then standardised a few at a time.
BATCH, AT_ONCE = 12_000_000, 1_000_000
# Rounding leaves a model's rain a little below zero, in mm a month.
ROUNDING = 1


def spei_from_grids(
    sources: Mapping[str, Paths],
    regions: Any,
    scale: int = 1,
    reference: tuple[int, int] | None = None,
    clip: float = CLIP,
    area_weighted: bool = False,
    start: int | None = None,
    variables: Sequence[str] = (),
) -> pd.DataFrame:
    """`sources` has "rain", and either "tmax" and "tmin" or "tmean". An ensemble's columns are (member, region).

    Each of the `variables` is a name in the files, perhaps with its part: "rr", or "tmax=tx".
    """
    named = dict(text.split("=", 1) for text in variables if "=" in text)
    choices = tuple(text for text in variables if "=" not in text)
    for part in set(named) - set(sources):
        raise ClimateDataError(f"--variable {part}=...: the part must be one of {', '.join(sources)}.")
    with ExitStack() as stack:
        opened = {
            name: stack.enter_context(open_grids(paths, Wanted(name, named.get(name), start, choices=choices)))
            for name, paths in sources.items()
        }
        used = {grid.name for members in opened.values() for grids in members.values() for grid in grids}
        for name in set(choices) - used:
            raise ClimateDataError(f"--variable {name}: no file has it as rain or temperature. Check the name.")
        tables = {}
        for member in opened["rain"]:
            if lacking := [
                name for name, members in opened.items() if member not in members or len(members) > len(opened["rain"])
            ]:
                raise ClimateDataError(
                    f"the rain and {lacking[0]} must be of the same members: {', '.join(opened['rain'])}."
                )
            series = {name: members[member] for name, members in opened.items()}
            tables[member] = _one_member(series, regions, scale, reference, clip, area_weighted)
    return by_member(tables, series["rain"][0].label)


def _one_member(
    series: Mapping[str, list[Grid]],
    regions: Any,
    scale: int,
    reference: tuple[int, int] | None,
    clip: float,
    area_weighted: bool,
) -> pd.DataFrame:
    for name, grids in series.items():
        for grid in grids:
            require(grid, name)
            if not same_place(grid, grids[0]):
                raise ClimateDataError(f"{grid.label} is on another grid than {grids[0].label}. Regrid one of them.")
        _note_part_months(grids)
    if bare := [grid.label for grid in series["rain"] if not grid.attribute("units")]:
        note(f"{bare[0]} states no units; taken to be mm." + (f" So are {len(bare) - 1:,} more." if bare[1:] else ""))
    extremes = {"tmax": np.fmax, "tmin": np.fmin}
    series = {
        name: [daily_extremes(grid, extremes[name]) for grid in grids] if name in extremes else grids
        for name, grids in series.items()
    }
    months, first = _common_months(series), series["rain"][0]
    index, days = month_index(months), _lengths(series["rain"], months)
    require_settings(len(months), scale, clip)
    reference = reference_years(index, reference)
    cells = region_cells(first, regions, area_weighted)
    every = np.concatenate([np.c_[each.rows, each.columns] for each in cells.values()])
    places, place_of = np.unique(every, axis=0, return_inverse=True)
    weights = _weights(cells, place_of.ravel(), len(places))
    longitude, latitude = degrees(first, *places.T)
    matched = {name: _matching(grids[0], first, places, longitude, latitude) for name, grids in series.items()}
    sums, totals = np.zeros((2, len(months), len(cells)))
    clipped, size, part = 0, max(BATCH // len(months), 1), max(AT_ONCE // len(months), 1)
    for start in range(0, len(places), size):
        batch = {
            name: _monthly(grids, matched[name][start : start + size], months, name) for name, grids in series.items()
        }
        for offset in range(0, batch["rain"].shape[1], part):
            weather = {
                name: pd.DataFrame(values[:, offset : offset + part], index, dtype=float)
                for name, values in batch.items()
            }
            chosen = np.s_[start + offset : start + offset + weather["rain"].shape[1]]
            spei = standardised(_balance(weather, days, latitude[chosen], reference, first), scale, reference)
            clipped += int(np.count_nonzero(np.abs(spei) > clip))
            sums += np.nan_to_num(spei.clip(-clip, clip)) @ weights[chosen]
            totals += ~np.isnan(spei) @ weights[chosen]
    if clipped:
        note(f"Clipped {clipped:,} values of single cells to ±{clip:g}.")
    return pd.DataFrame(sums / np.where(totals > 0, totals, np.nan), index, list(cells))


def _note_part_months(grids: list[Grid]) -> None:
    for grid in grids:
        if grid.layers_a_month == 1 and len(parts := grid.months[~whole_months(grid)]):
            note(
                f"{grid.label}: by their time bounds, {len(parts):,} layers are not whole months, the first in "
                f"{label(parts[0])}. A month that lacks over {MOST_MISSING_DAYS} days is missing."
            )


def _weights(cells: Mapping[str, Any], place_of: Array, places: int) -> Any:
    from scipy.sparse import csr_array

    regions = np.repeat(np.arange(len(cells)), [len(each.rows) for each in cells.values()])
    return csr_array(
        (np.concatenate([each.weights for each in cells.values()]), (place_of, regions)), (places, len(cells))
    )


def _common_months(series: Mapping[str, list[Grid]]) -> Array:
    spans = {name: (grids[0].months.min(), grids[-1].months.max()) for name, grids in series.items()}
    first, last = max(each[0] for each in spans.values()), min(each[1] for each in spans.values())
    told = "; ".join(f"{name} {label(start)} to {label(end)}" for name, (start, end) in spans.items())
    if first > last:
        raise ClimateDataError(f"the grids share no month: {told}.")
    if len(set(spans.values())) > 1:
        note(f"Only the months that all grids have are used ({told}).")
    months = np.arange(first, last + 1)
    for name, grids in series.items():
        if len(gaps := np.setdiff1d(months, np.concatenate([grid.months for grid in grids]))):
            note(f"The {name} grids lack {len(gaps):,} months, from {label(gaps[0])}. Is a file missing?")
    return months


def _matching(grid: Grid, rain: Grid, places: Array, longitude: Array, latitude: Array) -> Array:
    """The (row, column) in `grid` that is nearest to each of the rain's cells."""
    from scipy.spatial import KDTree

    if same_place(grid, rain):
        return places

    def on_the_globe(x: Array, y: Array) -> Array:
        x, y = np.radians(x), np.radians(y)
        return np.asarray(np.c_[np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])

    own = np.indices(grid.x.shape if grid.x.ndim == 2 else (len(grid.y), len(grid.x))).reshape(2, -1)
    x, y = degrees(grid, *own)
    if grid.is_points:
        distance, nearest = KDTree(on_the_globe(x, y)).query(on_the_globe(longitude, latitude))
        if (distance < 1e-4).all():  # about 600 m
            return np.asarray(own[:, nearest].T)
    near = (y > latitude.min() - 6) & (y < latitude.max() + 6) & (not grid.is_points)
    if near.sum() > 3:
        tree = KDTree(on_the_globe(x[near], y[near]))
        distance, nearest = tree.query(on_the_globe(longitude, latitude))
        if (distance <= tree.query(tree.data[nearest], k=4)[0][:, -1]).all():
            return np.asarray(own[:, near][:, nearest].T)
    raise ClimateDataError(f"{grid.label} does not cover the regions. Give a grid as large as the rain's.")


def _lengths(grids: list[Grid], months: Array) -> Array:
    """The days of each month, in the grids' own calendar."""
    lengths = days_in(months)
    for grid in grids:
        wanted = (grid.months >= months[0]) & (grid.months <= months[-1])
        lengths[grid.months[wanted] - months[0]] = grid.days[wanted]
    return lengths


def _monthly(grids: list[Grid], places: Array, months: Array, name: str) -> Array:
    """Shaped (month, cell), in mm or °C. A month of daily layers may lack only a few days."""
    (top, left), (bottom, right) = places.min(axis=0), places.max(axis=0) + 1
    step = max(1, BLOCK // int((bottom - top) * (right - left)))
    sums, covered = np.zeros((2, len(months), len(places)), np.float32)
    lengths, read, possible = _lengths(grids, months), 0, 0
    for grid in grids:
        rows, days = grid.months - months[0], np.column_stack(shares(grid))
        wanted = np.flatnonzero((rows >= 0) & (rows < len(months)))
        factor = millimetres(grid) if name == "rain" else None
        lowest, highest = _possible(name, days.sum(axis=1), grid.days)
        for first in range(wanted.min(initial=len(rows)), wanted.max(initial=-1) + 1, step):
            layers = np.s_[first : min(first + step, wanted.max() + 1)]
            values = grid.read(layers, np.s_[top:bottom], np.s_[left:right])[:, places[:, 0] - top, places[:, 1] - left]
            known = np.isfinite(values)
            values = celsius(values, grid) if factor is None else values * factor[layers, None]
            sound = (values >= lowest[layers, None]) & (values <= highest[layers, None])
            read, possible = read + known.sum(), possible + sound.sum()
            for row, layer, good, parts in zip(rows[layers], values, sound, days[layers], strict=True):
                for month, part in enumerate(parts, row - 1):
                    if part and 0 <= month < len(months):
                        # A month's rain is in proportion to its length.
                        longer = 1 if factor is None or month == row else lengths[month] / lengths[row % len(months)]
                        sums[month] += np.where(good, layer * part * longer, 0)
                        covered[month] += good * part
    if possible < read:
        if possible < read / 100:
            raise ClimateDataError(
                f"{grids[0].label}: its values are impossible in '{grids[0].attribute('units')}'. Check its units."
            )
        note(f"{grids[0].label}: took {read - possible:,} impossible values as missing.")
    sums /= np.maximum(covered, 1)
    sums[covered < lengths[:, None] - MOST_MISSING_DAYS - 0.01] = np.nan
    return sums


def _possible(name: str, spans: Array, month_days: Array) -> tuple[Array, Array]:
    """For each layer. Rain is held as the month's, if all the month were like that layer."""
    lowest, highest = limits(name, spans)
    if name == "rain":
        return np.full(len(spans), lowest - ROUNDING), highest * month_days / spans
    return lowest, highest


def _balance(
    weather: Mapping[str, pd.DataFrame], days: Array, latitude: Array, reference: tuple[int, int], rain: Grid
) -> pd.DataFrame:
    demand = over_days(evapotranspiration(weather, list(latitude), reference), days)
    note_odd_rain(weather["rain"], demand, rain.label)
    return weather["rain"].clip(lower=0) - demand
