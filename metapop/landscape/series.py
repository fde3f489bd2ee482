"""Rasters as one series: on one regular grid, with a layer for each year."""

import re
from pathlib import Path

import numpy as np
from rasterio import Affine

from metapop.errors import InputError, listing, warn
from spei_data.grids import Grid


def shared_transform(grids: list[Grid]) -> Affine:
    """From a column and a row to the x and y of that cell's first corner."""
    first = grids[0]
    if first.x.ndim > 1:
        raise InputError(f"{first.label} is not on a regular grid. Save it as a GeoTIFF.")
    steps = [
        (axis[-1] - axis[0]) / (len(axis) - 1) if len(axis) > 1 else size
        for axis, size in zip((first.x, first.y), first.cell, strict=True)
    ]
    for grid in grids:
        fits = grid.crs.equals(first.crs, ignore_axis_order=True)
        for own, axis, step in zip((grid.x, grid.y), (first.x, first.y), steps, strict=True):
            regular = axis[0] + step * np.arange(len(axis))
            fits = fits and own.shape == axis.shape and np.abs(own - regular).max() < abs(step) / 10
        if not fits and grid is first:
            raise InputError(f"{first.label} has cells of uneven size. Resample it to a regular grid.")
        if not fits:
            raise InputError(
                f"{grid.label} differs from {first.label} in its CRS, extent or cells. "
                "Resample it to that grid, as with terra::project in R."
            )
    return Affine(steps[0], 0, first.x[0] - steps[0] / 2, 0, steps[1], first.y[0] - steps[1] / 2)


def layer_years(grids: list[Grid], first_year: int | None) -> list[int]:
    """In the order of the files and their layers. A single map has none."""
    count = sum(len(grid.months) for grid in grids)
    if count == 1:
        return []
    stated = [(year, grid.label) for grid in grids for year in _stated_years(grid)]
    if first_year is not None:
        years = list(range(first_year, first_year + count))
        if len(stated) == count and years != [year for year, _ in stated]:
            warn(f"--first-year replaces the years that the files give: {listing(year for year, _ in stated)}.")
        return years
    for grid in grids:
        if not _stated_years(grid):
            raise InputError(
                f"{grid.label} does not give one year for each layer. Put it in the name of each file or band, "
                "as water_2001.tif, or give --first-year if they are in order."
            )
    holders: dict[int, str] = {}
    for year, label in stated:
        if year in holders:
            raise InputError(
                f"there are two layers for {year}, in {listing(dict.fromkeys([holders[year], label]))}. "
                "Give one for each year: choose a season, take the mean, or merge the tiles."
            )
        holders[year] = label
    if gaps := [year for year in range(min(holders), max(holders)) if year not in holders]:
        warn(f"There is no map for {listing(gaps)}. A run will keep the capacity of the year before.")
    return list(holders)


def _stated_years(grid: Grid) -> list[int]:
    """From its dates, the name of the file, or the names of its layers. Empty unless each layer has one."""
    if grid.dated:
        return [int(month) // 12 for month in grid.months]
    for names in ([Path(grid.label).stem], grid.layer_names):
        found = [set(re.findall(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)", name)) for name in names]
        if len(found) == len(grid.months) and all(len(years) == 1 for years in found):
            return [int(years.pop()) for years in found]
    return []
