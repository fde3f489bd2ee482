"""What a variable is, by its names and units, and how to put it in mm a month or °C."""

import re
from collections.abc import Mapping

import numpy as np

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Grid
from spei_data.layers import layer_days

_RAIN = {"pr", "tp", "pre", "ppt", "prcp", "precip", "rain", "rr", "mtpr", "prate", "monthly_rain", "daily_rain"}
_HEAT = {
    "tmax": {"tasmax", "tmax", "tmx", "tx", "mx2t", "max_temp"},
    "tmin": {"tasmin", "tmin", "tmn", "tn", "mn2t", "min_temp"},
    "tmean": {"tas", "tmean", "tmp", "tg", "tavg"},
}
WORDS = {"spei": "SPEI", "rain": "rainfall", "tmax": "maximum temperature", "tmin": "minimum temperature"}
WORDS |= {"tmean": "mean temperature", "temperature": "temperature"}
_DEPTHS = {"mm": 1.0, "kgm-2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_PER_DAY = {"s": 86400.0, "h": 24.0, "d": 1.0}


def quantity(name: str, attributes: Mapping[str, str]) -> str | None:
    """One of WORDS, or None if the file does not say. Units that are physical outrank any name."""
    text = " ".join(attributes.get(key, "") for key in ("standard_name", "long_name")).casefold()
    units, name = _plain(attributes.get("units", "")), name.casefold()
    heat, depth = _zero(units) is not None, _depth(units) is not None
    if not heat and not depth and re.search(r"spei|standardi[sz]ed.*index", f"{name} {text}"):
        return "spei"
    named = next((kind for kind, names in _HEAT.items() if name in names), None)
    if named in ("tmax", "tmin"):
        return named
    # ERA5 calls its daily maxima and minima t2m too.
    if named or heat or "temperature" in text or name in ("t2m", "2t"):
        text += " " + attributes.get("cell_methods", "")
        return "tmax" if "maxim" in text else "tmin" if "minim" in text else named or "temperature"
    if "evap" in text or name in ("pet", "pev", "e", "evspsbl"):
        return None
    return "rain" if name in _RAIN or re.search("precip|rain", f"{name} {text}") or depth else None


def suits(name: str, attributes: Mapping[str, str], wanted: str) -> bool:
    found = quantity(name, attributes)
    return found == wanted or (found == "temperature" and wanted in _HEAT)


def require(grid: Grid, wanted: str) -> None:
    found, units = quantity(grid.name, grid.attributes or {}), grid.attribute("units")
    if wanted == "spei" and found is None and _depth(_plain(units)):
        raise ClimateDataError(f"{grid.label} holds {grid.name} in {units}, not SPEI, which has no units.")
    has_hours = found == "tmean" and wanted in _HEAT and grid.layers_a_month > 31
    if found is None or has_hours or suits(grid.name, grid.attributes or {}, wanted):
        return
    cure = "Are the files in the right places? Rain comes first, then --tmax and --tmin, or --tmean."
    if wanted == "spei":
        cure = "Compute SPEI from it with `metapop spei compute RAIN --tmax GRID --tmin GRID --regions FILE --out CSV`."
    raise ClimateDataError(
        f"{grid.label} holds {WORDS[found]} ({f'{grid.name}, {units}'.strip(', ')}), not {WORDS[wanted]}. {cure}"
    )


def millimetres(grid: Grid) -> Array:
    """For each layer, what turns its value into the month's rain, if all the month's layers were like it."""
    units, layers, methods = grid.attribute("units"), grid.layers_a_month, grid.attribute("cell_methods")
    if not units:
        note(f"{grid.label} states no units; taken to be mm.")
    if (found := _depth(_plain(units or "mm"))) is None:
        raise ClimateDataError(f"{grid.label}: '{units}' is not a unit of rain that is known. Convert it to mm.")
    depth, period = found
    if period in _PER_DAY:
        return np.asarray(depth * _PER_DAY[period] * grid.days)
    if period == "month":
        return np.full(len(grid.days), depth)
    if re.search(r"mean over days|mean[^:]*\(interval: 1 day", methods):
        return np.asarray(depth * grid.days)
    if layers > 31 and (grid.times.spans is None or _overlap(grid)):
        raise ClimateDataError(
            f"{grid.label} has several totals a day, which may be running ones. Give daily or monthly rain."
        )
    if layers > 1:
        return np.asarray(depth * grid.days / layer_days(grid))
    # ERA5's monthly means say "m", but are of a day's rain.
    if _plain(units) == "m" and "sum" not in methods:
        note(f"{grid.label} is in metres, and is taken as each month's mean rain a day, as ERA5 gives it.")
        return np.asarray(depth * grid.days)
    return np.full(len(grid.days), depth)


def _overlap(grid: Grid) -> bool:
    return bool(np.bincount(grid.months - grid.months.min(), layer_days(grid)).max() > 33)


def celsius(values: Array, grid: Grid) -> Array:
    units = grid.attribute("units")
    if units and _zero(_plain(units)) is None:
        raise ClimateDataError(f"{grid.label}: '{units}' is not a unit of temperature that is known. Convert it to °C.")
    zero = _zero(_plain(units)) if units else 273.15 * bool((values > 150).any())
    return np.asarray((values - zero) / (1.8 if zero == 32 else 1))


def _plain(units: str) -> str:
    text = re.sub(r"\*\*|\^|[ _.*]", "", units.casefold()).replace("/m2", "m-2")
    text = re.sub(r"millimet(er|re)s?", "mm", text).replace("per", "/")
    return re.sub(r"^inch(es)?", "in", re.sub(r"^met(er|re)s?", "m", text))


def _depth(units: str) -> tuple[float, str] | None:
    """Millimetres in one unit, and the period that it is for: s, h, d, month or ""."""
    found = re.fullmatch(r"(mm|kgm-2|cm|m|in)(?:/?(s(?:ec(?:ond)?)?|h(?:r|our)?|d(?:ay)?|mo(?:n|nth)?)(?:-1)?)?", units)
    if not found:
        return None
    period = found[2] or ""
    return _DEPTHS[found[1]], "month" if period.startswith("mo") else period[:1]


def _zero(units: str) -> float | None:
    """What the freezing of water reads."""
    scale = re.sub(r"^(degrees?|deg|°)", "", units)
    return {"k": 273.15, "kelvin": 273.15, "c": 0.0, "celsius": 0.0, "celcius": 0.0, "f": 32.0, "fahrenheit": 32.0}.get(
        scale
    )
