"""GeoTIFF stacks, with a band for each month or year, and ESRI's ASCII grids."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Grid, Times, Wanted, grid_format
from spei_data.months import days_in, find_month, month_in_name

# By default GDAL keeps up to a twentieth of the machine's memory in blocks already read.
CACHE_BYTES = 64 * 2**20


def read_geotiff(path: Path, label: str, wanted: Wanted) -> list[Grid]:
    """The file is open only while it is read."""
    import pyproj

    with _raster(path) as raster:
        _require_whole(raster, path, label)
        place = raster.transform
        if place.is_identity or place.b or place.d:
            raise ClimateDataError(f"{label} is rotated or not georeferenced. Save it on a regular grid.")
        if wanted.scale != 1 and wanted.quantity == "spei":
            raise ClimateDataError(f"{label} holds one time scale. Leave out --scale.")
        x = place.c + place.a * (np.arange(raster.width) + 0.5)
        y = place.f + place.e * (np.arange(raster.height) + 0.5)
        if not raster.crs and not wanted.crs:
            if not wanted.is_climate:
                raise ClimateDataError(f"{label} states no CRS. Give it, as --crs EPSG:4326 if it is in degrees.")
            note(f"{label} states no CRS; taken to be longitude and latitude.")
        names = tuple(name or "" for name in raster.descriptions)
        month_of = month_in_name if wanted.is_climate else find_month
        stated = [month_of(name) for name in names]
        stated = [month_of(Path(label).stem)] if stated == [None] else stated
        dated = None not in stated
        if not dated and wanted.start is None:
            raise ClimateDataError(f"{label}: its bands are not named by date. Give the start, as --start 1901-01.")
        months = np.array(stated) if dated else (wanted.start or 0) + np.arange(raster.count)
        crs = pyproj.CRS(raster.crs.to_wkt() if raster.crs else wanted.crs or 4326)
        units = {"units": raster.units[0] or raster.tags(1).get("units", "")}
    cell, times = (abs(place.a), abs(place.e)), Times(months, days_in(months))
    return [Grid(label, x, y, cell, crs, times, partial(_read, path), "", units, dated=dated, layer_names=names)]


@contextmanager
def _raster(path: Path) -> Iterator[Any]:
    import rasterio

    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path.resolve(), driver="GTiff" if grid_format(path) == "GeoTIFF" else "AAIGrid") as raster:
            yield raster


def _read(path: Path, layers: slice, rows: slice, columns: slice) -> Array:
    from rasterio.windows import Window

    with _raster(path) as raster:
        values = raster.read(raster.indexes[layers], window=Window.from_slices(rows, columns), masked=True)
        scales, offsets = (np.array(each)[layers, None, None] for each in (raster.scales, raster.offsets))
    return np.asarray(values.astype(float).filled(np.nan) * scales + offsets)


def _require_whole(raster: Any, path: Path, label: str) -> None:
    """GDAL would complain only if a missing block lay under a region."""
    height, width = raster.block_shapes[0]
    last = f"{(raster.width - 1) // width}_{(raster.height - 1) // height}"
    end = sum(
        int(raster.get_tag_item(f"BLOCK_{what}_{last}", "TIFF", bidx=raster.count) or 0) for what in ("OFFSET", "SIZE")
    )
    if end > path.stat().st_size:
        raise ClimateDataError(f"{label} was cut short. Download it again.")
