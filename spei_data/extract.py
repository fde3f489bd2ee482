"""Monthly SPEI by region, from grids of it."""

from collections import Counter
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Grid, Wanted
from spei_data.index import CLIP
from spei_data.layers import BLOCK
from spei_data.months import find_month, month_index
from spei_data.quantities import quantity, require
from spei_data.sources import Paths, open_grids
from spei_data.weights import Cells, region_cells

# Values such as -999 and 1e30 mark missing data even when the file does not declare them.
FILL = 99


def extract_monthly(
    path: Paths,
    regions: gpd.GeoSeries,
    *,
    area_weighted: bool = False,
    variable: str | None = None,
    start: str | None = None,
    scale: int = 1,
) -> pd.DataFrame:
    """The mean SPEI of each region in each month of NetCDF files or GeoTIFF stacks.

    `regions` is indexed by name. `start`, such as "1901-01", dates a file that has no dates of its own.
    For an ensemble the columns have two levels, member and region.
    """
    found: Counter[str] = Counter()
    with open_grids(path, Wanted("spei", variable, first_month(start), scale)) as members:
        tables = {}
        for member, grids in members.items():
            cells = None
            for index, grid in enumerate(grids):
                require(grid, "spei")
                if len(set(grid.months)) < len(grid.months):
                    raise ClimateDataError(f"{grid.label} has several layers in one month. Give monthly SPEI.")
                cells = (
                    cells
                    if cells and same_place(grid, grids[index - 1])
                    else region_cells(grid, regions, area_weighted)
                )
                tables[member, index] = _means(grid, cells, found)
    named = quantity(grid.name, grid.attributes or {}) == "spei"
    never_dry = not named and found["values"] and not found["negative"]
    if (
        found["wild"] > found["values"] / 20
        or found["fill"] > 20 * found["values"]
        or (never_dry and found["high"] > found["values"] / 2)
    ):
        raise ClimateDataError(
            f"{grid.label} does not hold SPEI, which lies between about -3 and 3. If it is rainfall or temperature, "
            "use `metapop spei compute`."
        )
    if never_dry:
        note(f"{grid.label} does not say what it holds, and is never below zero. Check that it is SPEI and not rain.")
    if found["infinite"]:
        note(f"Clipped {found['infinite']:,} infinite values to ±{CLIP}.")
    if found["fill"]:
        note(f"Took {found['fill']:,} values beyond ±{FILL} as missing.")
    return by_member(
        {name: pd.concat(table for (own, _), table in tables.items() if own == name) for name in members}, grid.label
    )


def by_member(tables: Mapping[str, pd.DataFrame], label: str) -> pd.DataFrame:
    for table in tables.values():
        if empty := [str(name) for name in table if table[name].isna().all()]:
            raise ClimateDataError(
                f"{label} has no values for {', '.join(empty)}. Is the region at sea? Enlarge or remove it."
            )
    return (tables[""] if list(tables) == [""] else pd.concat(tables, axis=1, names=["member", None])).sort_index()


def same_place(one: Grid, other: Grid) -> bool:
    """Coordinates may differ by rounding, as when one file keeps them in single precision."""
    if one.crs != other.crs or one.x.shape != other.x.shape or one.y.shape != other.y.shape:
        return False
    slight = np.fmax(np.min(one.cell) / 100, 1e-4)
    return all(np.allclose(*pair, rtol=1e-6, atol=slight) for pair in ((one.x, other.x), (one.y, other.y)))


def first_month(start: str | None) -> int | None:
    if start is not None and find_month(start) is None:
        raise ClimateDataError(f"the start '{start}' is not a month. Write it as 1901-01.")
    return find_month(start or "")


def _means(grid: Grid, cells: dict[str, Cells], found: Counter[str]) -> pd.DataFrame:
    rows = np.concatenate([each.rows for each in cells.values()])
    columns = np.concatenate([each.columns for each in cells.values()])
    window = slice(int(rows.min()), int(rows.max()) + 1), slice(int(columns.min()), int(columns.max()) + 1)
    step = max(1, BLOCK // int((np.ptp(rows) + 1) * (np.ptp(columns) + 1)))
    means = np.full((len(grid.months), len(cells)), np.nan)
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
            counts |= {"negative": known & (values < 0), "high": known & (values > 1)}
            found.update({name: int(marked.sum()) for name, marked in counts.items()})
            weight = known @ each.weights
            np.divide(np.where(known, values, 0) @ each.weights, weight, out=means[months, index], where=weight > 0)
    return pd.DataFrame(means, month_index(grid.months), list(cells))
