"""Where and when a NetCDF variable is, by the CF conventions and by common habit."""

import re
from typing import Any

import numpy as np

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Times
from spei_data.months import LONGEST_MONTH, days_in, find_month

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


def labels(dataset: Any, dimension: str) -> list[str] | None:
    """Names are preferred to numbers, which may only be places in this one file."""
    along = [each for each in dataset.variables.values() if each.dimensions[:1] == (dimension,)]
    texts = [
        each for each in along if (each.dtype is str and each.ndim == 1) or (each.dtype == "S1" and each.ndim == 2)
    ]
    own = [each for each in texts if each.name == dimension]
    numbers = [
        each for each in along if each.ndim == 1 and "realization" in (each.name, getattr(each, "standard_name", ""))
    ] + [each for each in along if each.ndim == 1 and each.name == dimension]
    chosen = own or texts or numbers[:1]
    return [" ".join(parts) for parts in zip(*map(_texts, chosen), strict=True)] if chosen else None


def _texts(variable: Any) -> list[str]:
    values = variable[:]
    if values.ndim == 2:
        values = [b"".join(row).decode(errors="replace") for row in np.ma.filled(values, b"")]
    return [value.strip() if isinstance(value, str) else f"{value:g}" for value in values]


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
    units = str(getattr(x, "units", "")).casefold().removesuffix("s")
    xs, ys, crs = _numbers(x), _numbers(y), _mapping(dataset, data, _METRES.get(units, 1.0))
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
    if x.dimensions == y.dimensions:
        return (y.dimensions[0], x.dimensions[0]), xs[:, None], ys[:, None], (0, 0), crs
    steps = [float(np.median(np.abs(np.diff(values)))) for values in (xs, ys) if len(values) > 1] or [0.5]
    return (y.dimensions[0], x.dimensions[0]), xs, ys, (steps[0], steps[-1]), crs


def dates(dataset: Any, dimension: str, data: Any) -> Times | None:
    """None if its times are not dates."""
    time = _along(dataset, dimension, "T")
    units = str(getattr(time, "units", ""))
    try:
        if time.dtype is str or " since " not in units:
            texts = [text if isinstance(text, str) else f"{text:.0f}" for text in np.ma.filled(time[:]).tolist()]
            months = np.array(list(map(find_month, texts)), int)
            return Times(months, days_in(months))
        bounds = dataset.variables.get(getattr(time, "bounds", ""))
        own_units = str(getattr(bounds, "units", ""))
        units = own_units if " since " in own_units else units
        values = _numbers(time)[:, None] if bounds is None else _numbers(bounds)
        if units.casefold().startswith(("month", "year")):
            return _in_months(values, units)
        times = _in_days(values, units, str(getattr(time, "calendar", "standard")).casefold())
        if bounds is None and _is_summed_to_midnight(times, time, data):
            note(f"{data.name} is summed up to each midnight, as in ERA5-Land, and is counted to the day before.")
            return _in_days(values, units, str(getattr(time, "calendar", "standard")).casefold(), days_back=0.5)
        return times
    except (ValueError, OverflowError, AttributeError, TypeError):
        return None


def _in_months(values: Array, units: str) -> Times:
    """Calendars cannot decode months, whose length varies, but months are all that is wanted."""
    origin = re.search(r"since +(\d+)-(\d+)(?:-(\d+))?", units)
    if not origin:
        raise ValueError(units)
    elapsed = values * (12 if units.casefold().startswith("year") else 1) + (int(origin[3] or 1) - 1) / 31
    middles = np.maximum(elapsed.mean(axis=1), elapsed.max(axis=1) - 0.5)
    months = 12 * int(origin[1]) + int(origin[2]) - 1 + np.floor(middles + 1e-3).astype(int)
    return Times(months, days_in(months), spans=30.4 * np.ptp(elapsed, axis=1) if values.shape[1] > 1 else None)


def _in_days(values: Array, units: str, calendar: str, days_back: float = 0) -> Times:
    """`values` has a column of stamps, or two of bounds."""
    import cftime

    # Months are those of the file's own clock. In UTC, its first midnight could fall in the month before.
    units = re.sub(r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT)? ?(?:[-+]\d\d?:?(?:\d\d)?)?$", r"\1", units.strip())
    first, second = cftime.num2date([0, 1], units, calendar)
    unit = (second - first).total_seconds() / 86400
    spans = np.ptp(values, axis=1) * unit
    # A monthly mean is often stamped at its end. An index of twelve months belongs to the last of them.
    middles = np.where(spans > LONGEST_MONTH, values.max(axis=1) - 14 / unit, values.mean(axis=1)) - days_back / unit
    found = cftime.num2date(middles, units, calendar)
    return Times(
        np.array([12 * date.year + date.month - 1 for date in found]),
        np.array([date.daysinmonth for date in found]),
        np.array([date.day - 1 + date.hour / 24 + date.minute / 1440 for date in found]),
        spans if spans.all() else None,
    )


def _is_summed_to_midnight(times: Times, time: Any, data: Any) -> bool:
    """ERA5's daily statistics, which have a time_shift, are stamped with their own day."""
    assert times.middles is not None
    daily = len(set(times.months)) < len(times.months) / 20 and not (times.middles % 1).any()
    return bool(daily and getattr(data, "GRIB_stepType", "") == "accum" and not hasattr(time, "time_shift"))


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


def _mapping(dataset: Any, data: Any, metres_in_unit: float) -> Any:
    import pyproj

    named = str(getattr(data, "grid_mapping", "")).partition(":")[0].strip()
    holder = next((dataset[name] for name in (named, "crs", "spatial_ref") if name in dataset.variables), None)
    stated = {} if holder is None else {name: holder.getncattr(name) for name in holder.ncattrs()}
    for key in {"false_easting", "false_northing"} & set(stated):  # CF gives them in their coordinates' unit
        stated[key] = float(stated[key]) * metres_in_unit
    text = next((stated[key] for key in ("proj4", "proj4_params", "epsg_code") if key in stated), None)
    for read in (lambda: pyproj.CRS.from_cf(stated), lambda: pyproj.CRS(text)):
        try:
            return read()  # type: ignore[no-untyped-call]
        except (pyproj.exceptions.CRSError, KeyError):
            continue
    return None
