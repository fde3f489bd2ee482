"""GeoTIFF stacks, with a band for each month."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Grid, Wanted
from spei_data.months import days_in, find_month


@contextmanager
def open_geotiff(path: Path, label: str, wanted: Wanted) -> Iterator[list[Grid]]:
    import pyproj
    import rasterio

    # By default GDAL keeps up to a twentieth of the machine's memory in blocks already read.
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path.resolve(), driver="GTiff") as raster:
            _require_whole(raster, path, label)
            place = raster.transform
            if place.is_identity or place.b or place.d:
                raise ClimateDataError(f"{label} is rotated or not georeferenced. Save it on a regular grid.")
            if wanted.scale != 1 and wanted.quantity == "spei":
                raise ClimateDataError(f"{label} holds one time scale. Leave out --scale.")
            x = place.c + place.a * (np.arange(raster.width) + 0.5)
            y = place.f + place.e * (np.arange(raster.height) + 0.5)
            if not raster.crs:
                note(f"{label} states no CRS; taken to be longitude and latitude.")
            dated = [find_month(name or "") for name in raster.descriptions]
            dated = [find_month(Path(label).stem)] if dated == [None] else dated
            if wanted.start is None and None in dated:
                raise ClimateDataError(f"{label}: its bands are not named by date. Give the start, as --start 1901-01.")
            scales, offsets = np.array(raster.scales)[:, None, None], np.array(raster.offsets)[:, None, None]

            def read(layers: slice, rows: slice, columns: slice) -> Array:
                window = rasterio.windows.Window.from_slices(rows, columns)
                values = raster.read(raster.indexes[layers], window=window, masked=True).astype(float).filled(np.nan)
                return np.asarray(values * scales[layers] + offsets[layers])

            crs = pyproj.CRS(raster.crs.to_wkt() if raster.crs else 4326)
            months = np.array(dated) if wanted.start is None else wanted.start + np.arange(raster.count)
            units = {"units": raster.units[0] or raster.tags(1).get("units", "")}
            yield [Grid(label, x, y, (abs(place.a), abs(place.e)), crs, months, days_in(months), read, "", units)]


def _require_whole(raster: Any, path: Path, label: str) -> None:
    """GDAL would complain only if a missing block lay under a region."""
    height, width = raster.block_shapes[0]
    last = f"{(raster.width - 1) // width}_{(raster.height - 1) // height}"
    end = sum(
        int(raster.get_tag_item(f"BLOCK_{what}_{last}", "TIFF", bidx=raster.count) or 0) for what in ("OFFSET", "SIZE")
    )
    if end > path.stat().st_size:
        raise ClimateDataError(f"{label} was cut short. Download it again.")
