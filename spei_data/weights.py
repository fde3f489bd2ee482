"""Which cells of a grid stand for a region, and how much each counts."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Grid
from spei_data.regions import reproject


class Cells(NamedTuple):
    rows: Array
    columns: Array
    weights: Array


def region_cells(grid: Grid, regions: Any, area_weighted: bool) -> dict[str, Cells]:
    """By default the cells whose centres lie in a region, all alike, as in Prowse (2023)."""
    found = {}
    for name, outline in reproject(regions, grid.crs).items():
        if grid.is_points:
            found[name] = _places_within(grid, outline, str(name))
            continue
        rows, columns, x, y, boxes = _nearby(grid, outline)
        shapely.prepare(outline)
        area, edge = shapely.area(boxes), ~shapely.contains_properly(outline, boxes)
        slight = 1e-9 * np.minimum(area, outline.area)
        area[edge] = shapely.area(shapely.intersection(boxes[edge], outline))
        if not (touched := area > slight).any():
            raise ClimateDataError(
                f"the region {name} lies off the grid, which spans x {grid.x.min():g} to {grid.x.max():g} and "
                f"y {grid.y.min():g} to {grid.y.max():g}. Check the polygons' CRS, or use a larger grid."
            )
        if (covered := area.sum() / outline.area) < 0.99:
            note(f"The grid covers only {covered:.0%} of {name}.")
        inside = shapely.intersects_xy(outline, x, y)
        if area_weighted or not inside.any():
            if not area_weighted:
                note(f"{name} holds no cell centre, so it takes the cells that it overlaps.")
            weights = area * np.cos(np.radians(y)) if grid.crs.is_geographic else area
            found[name] = Cells(rows[touched], columns[touched], weights[touched])
        else:
            # A centre on the date line lies on both sides of it.
            once = np.unique(np.c_[rows[inside], columns[inside]], axis=0)
            found[name] = Cells(once[:, 0], once[:, 1], np.ones(len(once)))
    return found


def degrees(grid: Grid, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The true longitudes and latitudes of these cells' centres."""
    import pyproj

    x, y = (grid.x[columns], grid.y[rows]) if grid.x.ndim == 1 else (grid.x[rows, columns], grid.y[rows, columns])
    longitude, latitude = pyproj.Transformer.from_crs(grid.crs, 4326, always_xy=True).transform(x, y)
    return np.asarray(longitude), np.asarray(latitude)


def _places_within(grid: Grid, outline: Any, name: str) -> Cells:
    turns = np.array([-360, 0, 360] if grid.crs.is_geographic else [0])
    rows = np.flatnonzero(shapely.intersects_xy(outline, grid.x + turns, grid.y).any(axis=1))
    if not len(rows):
        raise ClimateDataError(f"none of the places in {grid.label} lies in {name}. Enlarge or remove the region.")
    return Cells(rows, 0 * rows, np.ones(len(rows)))


def _nearby(grid: Grid, outline: Any) -> tuple[Array, ...]:
    """The cells in the outline's bounds, at whichever turn of the globe puts them there, and their shapes."""
    west, south, east, north = outline.bounds
    turns = np.array([-360, 0, 360] if grid.crs.is_geographic else [0])
    if grid.x.ndim == 1:
        (width, height), x = grid.cell, (grid.x + turns[:, None]).ravel()
        across = np.flatnonzero((x > west - width) & (x < east + width))
        down = np.flatnonzero((grid.y > south - height) & (grid.y < north + height))
        columns, rows = (each.ravel() for each in np.meshgrid(across, down))
        x, y = x[columns], grid.y[rows]
        return (
            rows,
            columns % len(grid.x),
            x,
            y,
            shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2),
        )
    xs, ys = _corners(grid.x, wraps=True), _corners(grid.y, wraps=False)
    level, shifted = (ys.max(axis=-1) > south) & (ys.min(axis=-1) < north), turns[:, None, None]
    turn, rows, columns = np.nonzero(level & (xs.max(axis=-1) + shifted > west) & (xs.min(axis=-1) + shifted < east))
    shapes = shapely.polygons(np.stack([xs[rows, columns] + turns[turn, None], ys[rows, columns]], axis=-1))
    return rows, columns, grid.x[rows, columns] + turns[turn], grid.y[rows, columns], shapely.convex_hull(shapes)


def _corners(centres: Array, wraps: bool) -> Array:
    """Shaped (row, column, corner): half a step to each side, along the grid's own rows and columns."""
    down, across = (
        np.gradient(np.unwrap(centres, period=360, axis=axis) if wraps else centres, axis=axis) for axis in (0, 1)
    )
    signs = np.array([[-1, -1, 1, 1], [-1, 1, 1, -1]]) / 2
    return np.asarray(centres[..., None] + down[..., None] * signs[0] + across[..., None] * signs[1])
