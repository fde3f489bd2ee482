"""Pieces of habitat from rasters, which are read a window at a time."""

from collections.abc import Iterator
from math import isqrt

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from rasterio import Affine, features
from scipy import ndimage

from metapop.arrays import Array
from metapop.errors import InputError, listing, warn
from metapop.landscape.habitat import Habitat, best_value, check_threshold, is_habitat
from metapop.landscape.series import layer_years, shared_transform
from spei_data.grids import Grid

# The values in memory at once, over all the years.
WINDOW = 8_000_000
# A cylindrical map of the world that keeps areas true, and its width in metres.
EQUAL_AREA, AROUND = "EPSG:6933", 2 * 17_367_530.445161


def raster_habitat(
    grids: list[Grid],
    density: float,
    threshold: float | None,
    best: float | None,
    nodata: float | None,
    first_year: int | None,
) -> Habitat:
    """A piece is a run of cells, within one window, that are habitat in any year."""
    transform, years, crs = shared_transform(grids), layer_years(grids, first_year), grids[0].crs
    place = listing((grid.label for grid in grids), 2)
    lowest, highest = _range(grids, nodata, place)
    best = best_value(lowest, highest, best, place)
    threshold = threshold or best / 2
    check_threshold(threshold, highest, best, place)

    to_equal_area = pyproj.Transformer.from_crs(crs, EQUAL_AREA, always_xy=True)
    shapes, areas, capacities = [], [], []
    unknown = 0
    for top, left, values in _windows(grids, nodata):
        suitable = is_habitat(values, threshold)
        labels, count = ndimage.label(suitable.any(axis=0))
        if not count:
            continue
        rows, columns = np.nonzero(labels)
        piece, cells = labels[rows, columns] - 1, values[:, rows, columns]
        km2 = _cell_areas(top + rows, left + columns, transform, to_equal_area)
        quality = np.where(suitable[:, rows, columns], cells / best, 0)
        shapes += _outlines(labels, top, left)
        areas.append(np.bincount(piece, km2))
        capacities.append(np.column_stack([np.bincount(piece, km2 * each * density) for each in quality]))
        unknown += int(np.isnan(cells).any(axis=0).sum())
    if unknown:
        warn(f"{unknown:,} cells of habitat have no value in some years, and count as dry then. Fill any cloud gaps.")

    # Moved to the map only now, so that pieces which meet at a window's edge meet exactly.
    outlines = gpd.GeoSeries(shapes, crs=crs).affine_transform(transform.to_shapely())
    pieces = gpd.GeoDataFrame({"area_km2": np.concatenate(areas)}, geometry=outlines)
    if not np.isfinite(pieces.area_km2).all():
        raise InputError(f"{place}: the coordinates do not fit the CRS, {crs.name}. Save it with its true CRS.")
    maps = f"{len(years)} years, {min(years)} to {max(years)}," if years else "one map"
    reading = (
        f"Read {maps} of {len(grids[0].x):,} × {len(grids[0].y):,} cells in {crs.name}. Values run from {lowest:g} "
        f"to {highest:g}. Habitat is {threshold:g} or more, and the best is {best:g}."
    )
    return Habitat(pieces, np.concatenate(capacities), years, reading)


def _windows(grids: list[Grid], nodata: float | None) -> Iterator[tuple[int, int, Array]]:
    """Each window's first row and column, and its values by (year, row, column)."""
    cells = WINDOW // sum(len(grid.months) for grid in grids)
    down = min(isqrt(cells), 256)  # files are stored in whole rows or in tiles of 256, so wide windows waste least
    across = cells // down
    height, width = len(grids[0].y), len(grids[0].x)
    for top in range(0, height, down):
        for left in range(0, width, across):
            rows, columns = slice(top, min(top + down, height)), slice(left, min(left + across, width))
            values = np.concatenate([grid.read(slice(None), rows, columns) for grid in grids])
            if nodata is not None:
                values[np.isclose(values, nodata, rtol=1e-6, atol=0)] = np.nan
            yield top, left, values


def _range(grids: list[Grid], nodata: float | None, place: str) -> tuple[float, float]:
    lowest, highest = np.inf, -np.inf
    for *_, values in _windows(grids, nodata):
        lowest = np.fmin.reduce(values, axis=None, initial=lowest)
        highest = np.fmax.reduce(values, axis=None, initial=highest)
    if lowest > highest:
        raise InputError(f"{place}: every cell is missing. Check the value that stands for no data.")
    return float(lowest), float(highest)


def _cell_areas(rows: Array, columns: Array, transform: Affine, to_equal_area: pyproj.Transformer) -> Array:
    """In km² on the ellipsoid: half the cross product of each cell's diagonals."""

    def corner(down: int, across: int) -> Array:
        x, y = transform.c + transform.a * (columns + across), transform.f + transform.e * (rows + down)
        return np.array(to_equal_area.transform(x, y))

    with np.errstate(invalid="ignore"):  # a cell that is off the globe has no area
        diagonals = np.array([corner(1, 1) - corner(0, 0), corner(1, 0) - corner(0, 1)])
        east = (diagonals[:, 0] + AROUND / 2) % AROUND - AROUND / 2  # the short way, across the date line
        north = diagonals[:, 1]
        return np.asarray(np.abs(east[0] * north[1] - east[1] * north[0]) / 2e6)


def _outlines(labels: Array, top: int, left: int) -> list[shapely.Geometry]:
    """In the order of the labels, and in columns and rows of the whole raster."""
    traced = sorted(features.shapes(labels, labels > 0), key=lambda found: found[1])
    shapes = [shapely.geometry.shape(shape) for shape, _ in traced]
    return list(shapely.transform(shapes, lambda points: points + np.array([left, top])))
