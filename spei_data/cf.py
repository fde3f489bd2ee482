"""Where and when a NetCDF variable is, by the CF conventions and by common habit."""

import re
from typing import Any

import numpy as np

from spei_data.errors import ClimateDataError
from spei_data.grids import Array
from spei_data.months import days_in, find_month

_NAMES = {
    "T": {"time", "t", "z", "valid_time", "date", "day", "month", "times"},
    "Y": {"lat", "latitude", "y", "northing", "rlat", "nav_lat", "xlat", "grid_latitude", "projection_y_coordinate"},
    "X": {
        "lon",
        "long",
        "longitude",
        "x",
        "easting",
        "rlon",
        "nav_lon",
        "xlong",
        "grid_longitude",
        "projection_x_coordinate",
    },
}
_DEGREES = {"Y": r"degrees?_?n(orth)?", "X": r"degrees?_?e(ast)?"}
_METRES = {"m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1000.0, "kilometre": 1000.0, "kilometer": 1000.0}


def attributes(variable: Any) -> dict[str, str]:
    return {name: str(variable.getncattr(name)) for name in variable.ncattrs()}


def labels(dataset: Any, dimension: str) -> list[str]:
    if dimension not in dataset.variables or dataset[dimension].ndim != 1:
        return [str(index + 1) for index in range(len(dataset.dimensions[dimension]))]
    return [value if isinstance(value, str) else f"{value:g}" for value in dataset[dimension][:]]


def time_dimension(dataset: Any, data: Any, label: str) -> str:
    stated = [name for name in data.dimensions if " since " in getattr(_along(dataset, name, "T"), "units", "")]
    guessed = [
        name for name in data.dimensions if _along(dataset, name, "T") is not None or name.casefold() in _NAMES["T"]
    ]
    # A height may be called z too.
    if found := sorted(stated or guessed, key=lambda name: name == "z"):
        return str(found[0])
    raise ClimateDataError(f"{label} has no time axis; its axes are {', '.join(data.dimensions)}.")


def place(
    dataset: Any, data: Any, time: str, label: str
) -> tuple[tuple[str, str], Array, Array, tuple[float, float], Any]:
    """The dimensions of the rows and columns, the centres' x and y, the cells' size, and the CRS."""
    import pyproj

    across = [name for name in data.dimensions if name != time]
    # Latitudes and longitudes for every cell say most directly where it is, whatever the projection.
    maps = [each for each in dataset.variables.values() if each.ndim == 2 and set(each.dimensions) <= set(across)]
    y, x = (next((each for each in maps if _is(each, role) and each.name not in ("x", "y")), None) for role in "YX")
    if x is not None and y is not None and x.dimensions == y.dimensions and min(x.shape) > 1:
        xs, ys = _numbers(x), _numbers(y)
        if np.isfinite(xs + ys).all() and np.abs(ys).max() <= 90:
            return x.dimensions, xs, ys, (np.nan, np.nan), pyproj.CRS(4326)
    y, x = (next((each for name in across if (each := _along(dataset, name, role)) is not None), None) for role in "YX")
    if x is None or y is None:
        raise ClimateDataError(
            f"{label} has no {'lat' if y is None else 'lon'} axis with coordinates; its axes are "
            f"{', '.join(data.dimensions)}. Save it with its latitudes and longitudes."
        )
    xs, ys, crs = _numbers(x), _numbers(y), _mapping(dataset, data)
    units = str(getattr(x, "units", "")).casefold().removesuffix("s")
    in_degrees = (
        re.fullmatch(_DEGREES["X"], units)
        and "rlon" not in x.name
        and getattr(x, "standard_name", "") != "grid_longitude"
    )
    if in_degrees or crs is None:
        rotated = x.name == "rlon" or getattr(x, "standard_name", "") == "grid_longitude"
        if rotated or units in _METRES or np.abs(xs).max() > 360 or np.abs(ys).max() > 90:
            raise ClimateDataError(f"{label} is not in plain degrees and states no CRS. Save it with its grid mapping.")
        crs = pyproj.CRS(4326)
    elif crs.is_projected and units in _METRES:
        xs, ys = (each * _METRES[units] / crs.axis_info[0].unit_conversion_factor for each in (xs, ys))
    steps = [float(np.median(np.abs(np.diff(values)))) for values in (xs, ys) if len(values) > 1] or [0.5]
    return (y.dimensions[0], x.dimensions[0]), xs, ys, (steps[0], steps[-1]), crs


def dates(dataset: Any, dimension: str, start: int | None, label: str) -> tuple[Array, Array]:
    """Each layer's month, and the days in that month."""
    import cftime

    if start is not None:
        months = start + np.arange(len(dataset.dimensions[dimension]))
        return months, days_in(months)
    time = _along(dataset, dimension, "T")
    units = str(getattr(time, "units", ""))
    try:
        if time.dtype is str or " since " not in units:
            months = np.array(
                [
                    find_month(text if isinstance(text, str) else f"{text:.0f}")
                    for text in np.ma.filled(time[:]).tolist()
                ],
                int,
            )
            return months, days_in(months)
        # A monthly mean is often stamped at its end, which is the next month's first moment.
        bounds = dataset.variables.get(getattr(time, "bounds", ""))
        values = _numbers(time) if bounds is None else _numbers(bounds).mean(axis=1)
        if units.casefold().startswith(("month", "year")) and (
            origin := re.search(r"since +(\d+)-(\d+)(?:-(\d+))?", units)
        ):
            # Calendars cannot decode months, whose length varies, but months are all that is wanted.
            elapsed = values * (12 if units.casefold().startswith("year") else 1) + (int(origin[3] or 1) - 1) / 31
            months = 12 * int(origin[1]) + int(origin[2]) - 1 + np.floor(elapsed + 1e-3).astype(int)
            return months, days_in(months)
        found = cftime.num2date(values, units, str(getattr(time, "calendar", "standard")).casefold())
        return np.array([12 * date.year + date.month - 1 for date in found]), np.array(
            [date.daysinmonth for date in found]
        )
    except (ValueError, OverflowError, AttributeError, TypeError):
        raise ClimateDataError(f"{label}: its times ('{units}') are not dates. Give the start, as 1901-01.") from None


def _along(dataset: Any, dimension: str, role: str) -> Any:
    """The variable that gives this dimension's coordinates in that role, its own first."""
    found = [each for each in dataset.variables.values() if each.dimensions == (dimension,) and _is(each, role)]
    return min(found, key=lambda each: each.name != dimension, default=None)


def _is(variable: Any, role: str) -> bool:
    stated = {name: value.casefold() for name, value in attributes(variable).items()}
    units = stated.get("units", "")
    by_units = " since " in units if role == "T" else re.fullmatch(_DEGREES[role], units)
    names = {variable.name.casefold(), stated.get("standard_name"), stated.get("long_name")}
    return bool(stated.get("axis") == role.casefold() or by_units or names & _NAMES[role])


def _numbers(variable: Any) -> Array:
    return np.asarray(np.ma.filled(variable[:].astype(float), np.nan))


def _mapping(dataset: Any, data: Any) -> Any:
    import pyproj

    named = str(getattr(data, "grid_mapping", "")).partition(":")[0].strip()
    holder = next((dataset[name] for name in (named, "crs", "spatial_ref") if name in dataset.variables), None)
    stated = {} if holder is None else {name: holder.getncattr(name) for name in holder.ncattrs()}
    text = next((stated[key] for key in ("proj4", "proj4_params", "epsg_code") if key in stated), None)
    for read in (lambda: pyproj.CRS.from_cf(stated), lambda: pyproj.CRS(text)):
        try:
            return read()  # type: ignore[no-untyped-call]
        except (pyproj.exceptions.CRSError, KeyError):
            continue
    return None
