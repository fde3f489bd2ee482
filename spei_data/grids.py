"""Monthly grids on disk, read a window at a time."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spei_data.errors import ClimateDataError, note
from spei_data.months import find_month

_AXES = {"time": ("time", "t", "z", "valid_time"), "y": ("lat", "latitude", "y"), "x": ("lon", "longitude", "x")}


@dataclass(frozen=True)
class Grid:
    x: NDArray[Any]
    y: NDArray[Any]
    """Cell centres, in the file's order."""
    cell: tuple[float, float]
    crs: Any
    months: NDArray[Any]
    """12 × year + month - 1."""
    read: Callable[[slice, slice, slice], NDArray[Any]]
    """Values by (month, row, column): scaled, and NaN where missing."""


def grid_format(path: Path) -> str | None:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "GeoTIFF"
    return "NetCDF" if magic in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05") else None


@contextmanager
def open_grid(path: Path, variable: str | None, start: int | None) -> Iterator[Grid]:
    """`start` is the first month, for a file that does not say."""
    try:
        kind = grid_format(path)
        if kind is None:
            raise ClimateDataError(f"{path} is neither NetCDF nor GeoTIFF. Download it again, or convert it.")
        with _geotiff(path, start) if kind == "GeoTIFF" else _netcdf(path, variable, start) as grid:
            yield grid
    except (OSError, RuntimeError) as error:
        raise ClimateDataError(f"{path} cannot be read: {error}. If it was cut short, download it again.") from None


@contextmanager
def _netcdf(path: Path, variable: str | None, start: int | None) -> Iterator[Grid]:
    import xarray as xr

    with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False) as dataset:
        data = dataset[_variable(dataset, variable, path)]
        time, y, x = (_axis(data, role, path) for role in _AXES)
        others = [name for name in data.dims if name not in (time, y, x)]
        if any(data.sizes[name] > 1 for name in others):
            raise ClimateDataError(f"{path} also varies along {others[0]}. Save each of those as its own file.")
        data = data.isel(dict.fromkeys(others, 0))
        order = [data.dims.index(name) for name in (time, y, x)]
        xs, ys = data[x].to_numpy().astype(float), data[y].to_numpy().astype(float)
        steps = [float(np.median(np.abs(np.diff(values)))) for values in (xs, ys) if len(values) > 1] or [0.5]
        months = _netcdf_months(data[time], path) if start is None else start + np.arange(data.sizes[time])

        def read(*window: slice) -> NDArray[Any]:
            return np.asarray(data.isel(dict(zip((time, y, x), window, strict=True)))).transpose(order)

        yield Grid(xs, ys, (steps[0], steps[-1]), _netcdf_crs(dataset, data, xs, ys, path), months, read)


def _variable(dataset: Any, variable: str | None, path: Path) -> str:
    names = [str(name) for name, data in dataset.data_vars.items() if data.ndim >= 3]
    likely = [name for name in names if "spei" in name.casefold()] or names
    if variable in names or (variable is None and len(likely) == 1):
        return variable or likely[0]
    if not names:
        raise ClimateDataError(f"{path} has no variable over time, latitude and longitude.")
    raise ClimateDataError(f"{path}: choose a variable from {', '.join(names)}.")


def _axis(data: Any, role: str, path: Path) -> str:
    for name in data.dims:
        marked = data[name].attrs.get("axis", "").casefold() == role[0]
        if (marked or name.casefold() in _AXES[role]) and (name in data.coords or role == "time"):
            return str(name)
    raise ClimateDataError(
        f"{path} has no {_AXES[role][0]} axis with coordinates; its axes are {', '.join(data.dims)}. "
        "Put it on a regular grid."
    )


def _netcdf_months(time: Any, path: Path) -> NDArray[Any]:
    import cftime

    units, values = str(time.attrs.get("units", "")), time.to_numpy().astype(float)
    # Calendars cannot decode months, whose length varies, but months are all that is wanted.
    if units.casefold().startswith("month") and (origin := re.search(r"since +(\d+)-(\d+)", units)):
        return np.asarray(12 * int(origin[1]) + int(origin[2]) - 1 + np.floor(values + 1e-3).astype(int))
    try:
        dates = cftime.num2date(values, units, time.attrs.get("calendar", "standard"))
        return np.array([12 * date.year + date.month - 1 for date in dates])
    except (ValueError, OverflowError, AttributeError):
        raise ClimateDataError(f"{path}: its times ('{units}') are not dates. Give the start, as 1901-01.") from None


def _netcdf_crs(dataset: Any, data: Any, x: NDArray[Any], y: NDArray[Any], path: Path) -> Any:
    import pyproj

    if np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        return pyproj.CRS(4326)
    try:
        return pyproj.CRS.from_cf(dataset[data.attrs["grid_mapping"]].attrs)
    except (KeyError, pyproj.exceptions.CRSError):
        raise ClimateDataError(f"{path} is not in degrees and states no CRS. Save it with its grid mapping.") from None


@contextmanager
def _geotiff(path: Path, start: int | None) -> Iterator[Grid]:
    import pyproj
    import rasterio

    # By default GDAL keeps up to a twentieth of the machine's memory in blocks already read.
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path.resolve(), driver="GTiff") as raster:
            place = raster.transform
            if place.is_identity or place.b or place.d:
                raise ClimateDataError(f"{path} is rotated or not georeferenced. Save it on a regular grid.")
            x = place.c + place.a * (np.arange(raster.width) + 0.5)
            y = place.f + place.e * (np.arange(raster.height) + 0.5)
            if not raster.crs:
                note(f"{path} states no CRS; taken to be longitude and latitude.")
            dated = [find_month(name or "") for name in raster.descriptions]
            if start is None and None in dated:
                raise ClimateDataError(f"{path}: its bands are not named by date. Give the start, as --start 1901-01.")
            scales, offsets = np.array(raster.scales)[:, None, None], np.array(raster.offsets)[:, None, None]

            def read(months: slice, rows: slice, columns: slice) -> NDArray[Any]:
                window = rasterio.windows.Window.from_slices(rows, columns)
                values = raster.read(raster.indexes[months], window=window)
                missing = values == np.array(raster.nodata).astype(values.dtype) if raster.nodata is not None else False
                return np.where(missing, np.nan, values * scales[months] + offsets[months])

            crs = pyproj.CRS(raster.crs.to_wkt() if raster.crs else 4326)
            months = np.array(dated) if start is None else start + np.arange(raster.count)
            yield Grid(x, y, (abs(place.a), abs(place.e)), crs, months, read)
