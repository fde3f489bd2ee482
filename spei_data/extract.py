"""Monthly SPEI by region, from a grid."""

from collections import Counter
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Grid, open_grid
from spei_data.index import CLIP
from spei_data.months import find_month, month_index
from spei_data.regions import reproject
from spei_data.weights import Cells, centre_cells, overlap_cells

# How many values are in memory at once, however large the grid.
BLOCK = 5_000_000

# Values such as -999 and 1e30 mark missing data even when the file does not declare them.
FILL = 99


def extract_monthly(
    path: str | Path,
    regions: gpd.GeoSeries,
    *,
    area_weighted: bool = False,
    variable: str | None = None,
    start: str | None = None,
) -> pd.DataFrame:
    """The mean SPEI of each region in each month of a NetCDF file or a GeoTIFF stack.

    `regions` is indexed by name. `start`, such as "1901-01", dates a file that has no dates of its own.
    """
    with open_grid(Path(path), variable, first_month(start)) as grid:
        if len(set(grid.months)) < len(grid.months):
            raise ClimateDataError(f"{path} has several layers in one month. Give monthly SPEI.")
        cells = {
            name: _cells(grid, name, outline, area_weighted) for name, outline in reproject(regions, grid.crs).items()
        }
        monthly, found = _means(grid, cells)
    if found["wild"] > found["values"] / 20:
        raise ClimateDataError(f"{path} does not hold SPEI, which lies between about -3 and 3. Is it rainfall?")
    if empty := [str(name) for name in cells if monthly[name].isna().all()]:
        raise ClimateDataError(
            f"{path} has no values for {', '.join(empty)}. Is the region at sea? Enlarge or remove it."
        )
    if found["infinite"]:
        note(f"Clipped {found['infinite']:,} infinite values to ±{CLIP}.")
    if found["fill"]:
        note(f"Took {found['fill']:,} values beyond ±{FILL} as missing.")
    return monthly.sort_index()


def first_month(start: str | None) -> int | None:
    if start is not None and find_month(start) is None:
        raise ClimateDataError(f"the start '{start}' is not a month. Write it as 1901-01.")
    return find_month(start or "")


def _cells(grid: Grid, name: str, outline: object, area_weighted: bool) -> Cells:
    touched, covered = overlap_cells(grid, outline)
    if not len(touched.rows):
        raise ClimateDataError(
            f"the region {name} lies off the grid, which spans x {grid.x.min():g} to {grid.x.max():g} and "
            f"y {grid.y.min():g} to {grid.y.max():g}. Check the polygons' CRS, or use a larger grid."
        )
    if covered < 0.99:
        note(f"The grid covers only {covered:.0%} of {name}.")
    if area_weighted:
        return touched
    centres = centre_cells(grid, outline)
    if not len(centres.rows):
        note(f"{name} holds no cell centre, so it takes the cells that it overlaps.")
    return centres if len(centres.rows) else touched


def _means(grid: Grid, cells: dict[str, Cells]) -> tuple[pd.DataFrame, Counter[str]]:
    rows = np.concatenate([each.rows for each in cells.values()])
    columns = np.concatenate([each.columns for each in cells.values()])
    window = slice(int(rows.min()), int(rows.max()) + 1), slice(int(columns.min()), int(columns.max()) + 1)
    step = max(1, BLOCK // int((np.ptp(rows) + 1) * (np.ptp(columns) + 1)))
    means = np.full((len(grid.months), len(cells)), np.nan)
    found: Counter[str] = Counter()
    for first in range(0, len(grid.months), step):
        months = slice(first, first + step)
        block = grid.read(months, *window)
        for index, each in enumerate(cells.values()):
            values = block[:, each.rows - window[0].start, each.columns - window[1].start].astype(float)
            infinite = np.isinf(values)
            values[infinite] = np.sign(values[infinite]) * CLIP
            size = np.abs(values)
            known = size < FILL
            counts = {"infinite": infinite, "fill": size >= FILL, "values": known, "wild": known & (size > 5)}
            found.update({name: int(marked.sum()) for name, marked in counts.items()})
            weight = known @ each.weights
            np.divide(np.where(known, values, 0) @ each.weights, weight, out=means[months, index], where=weight > 0)
    return pd.DataFrame(means, month_index(grid.months), list(cells)), found
