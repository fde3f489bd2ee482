"""Which cells of a grid stand for a region, and how much each counts."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from spei_data.grids import Grid


class Cells(NamedTuple):
    rows: NDArray[Any]
    columns: NDArray[Any]
    weights: NDArray[Any]


def centre_cells(grid: Grid, outline: Any) -> Cells:
    """The cells whose centres lie in the outline, all alike, as in Prowse (2023)."""
    rows, columns, x, y = _nearby(grid, outline)
    inside = shapely.intersects_xy(outline, x, y)
    return _once_each(Cells(rows[inside], columns[inside], np.ones(inside.sum())))


def overlap_cells(grid: Grid, outline: Any) -> tuple[Cells, float]:
    """The cells that the outline touches, by the area shared, and the share of the outline that they cover."""
    rows, columns, x, y = _nearby(grid, outline)
    width, height = grid.cell
    boxes = shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
    shapely.prepare(outline)
    area = np.full(len(boxes), width * height)
    edge = ~shapely.contains_properly(outline, boxes)
    area[edge] = shapely.area(shapely.intersection(boxes[edge], outline))
    touched = area > 1e-9 * min(width * height, outline.area)
    weights = area * np.cos(np.radians(y)) if grid.crs.is_geographic else area
    return Cells(rows[touched], columns[touched], weights[touched]), area.sum() / outline.area


def _nearby(grid: Grid, outline: Any) -> tuple[NDArray[Any], ...]:
    """The cells in the outline's bounds, at whichever turn of the globe puts them there."""
    west, south, east, north = outline.bounds
    turns = np.array([-360, 0, 360] if grid.crs.is_geographic else [0])
    x = (grid.x + turns[:, None]).ravel()
    across = np.flatnonzero((x > west - grid.cell[0]) & (x < east + grid.cell[0]))
    down = np.flatnonzero((grid.y > south - grid.cell[1]) & (grid.y < north + grid.cell[1]))
    columns, rows = (each.ravel() for each in np.meshgrid(across, down))
    return rows, columns % len(grid.x), x[columns], grid.y[rows]


def _once_each(cells: Cells) -> Cells:
    """A centre on the date line lies on both sides of it."""
    _, first = np.unique(np.c_[cells.rows, cells.columns], axis=0, return_index=True)
    return Cells(*(values[first] for values in cells))
