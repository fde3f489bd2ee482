"""What a variable is, by its names and units, and how to put it in mm a month or °C."""

import re
from collections.abc import Mapping

import numpy as np

from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Grid
from spei_data.layers import layer_days
from spei_data.units import CELSIUS, IN_A_DAY, Unit, read_unit

RAIN_NAMES = {"pr", "tp", "pre", "ppt", "prcp", "precip", "rain", "rr", "mtpr", "prate", "monthly_rain", "daily_rain"}
HEAT_NAMES = {
    "tmax": {"tasmax", "tmax", "tmx", "tx", "mx2t", "max_temp"},
    "tmin": {"tasmin", "tmin", "tmn", "tn", "mn2t", "min_temp"},
    "tmean": {"tas", "tmean", "tmp", "tg", "tavg"},
}
WORDS = {"spei": "SPEI", "rain": "rainfall", "tmax": "maximum temperature", "tmin": "minimum temperature"}
WORDS |= {"tmean": "mean temperature", "temperature": "temperature"}


def quantity(name: str, attributes: Mapping[str, str]) -> str | None:
    """One of WORDS, or None if the file does not say. Units that are physical outrank any name."""
    text = " ".join(attributes.get(key, "") for key in ("standard_name", "long_name")).casefold()
    kind, name = _kind(attributes.get("units", "")), name.casefold()
    heat, depth = kind == "temperature", kind == "depth"
    if not heat and not depth and re.search(r"spei|standardi[sz]ed.*index", f"{name} {text}"):
        return "spei"
    named = next((kind for kind, names in HEAT_NAMES.items() if name in names), None)
    if named in ("tmax", "tmin"):
        return named
    # ERA5 calls its daily maxima and minima t2m too.
    if named or heat or "temperature" in text or name in ("t2m", "2t"):
        text += " " + attributes.get("cell_methods", "")
        return "tmax" if "maxim" in text else "tmin" if "minim" in text else named or "temperature"
    if "evap" in text or name in ("pet", "pev", "e", "evspsbl"):
        return None
    return "rain" if name in RAIN_NAMES or re.search("precip|rain", f"{name} {text}") or depth else None


def suits(name: str, attributes: Mapping[str, str], wanted: str) -> bool:
    found = quantity(name, attributes)
    return found == wanted or (found == "temperature" and wanted in HEAT_NAMES)


def require(grid: Grid, wanted: str) -> None:
    found, units = quantity(grid.name, grid.attributes or {}), grid.attribute("units")
    if wanted == "spei" and found is None and _kind(units) == "depth":
        raise ClimateDataError(f"{grid.label} holds {grid.name} in {units}, not SPEI, which has no units.")
    has_hours = found == "tmean" and wanted in HEAT_NAMES and grid.layers_a_month > 31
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
    unit = read_unit(units or "mm")
    if unit is None or unit.kind != "depth":
        raise ClimateDataError(f"{grid.label}: '{units}' is not a unit of rain that is known. Convert it to mm.")
    depth = unit.size
    if unit.period in IN_A_DAY and not _is_sum_of_rates(grid, unit):
        return np.asarray(depth * IN_A_DAY[unit.period] * grid.days)
    if unit.period == "month":
        return np.full(len(grid.days), depth)
    if re.search(r"mean over days|mean[^:]*\(interval: 1 day", methods):
        return np.asarray(depth * grid.days)
    if layers > 31 and (grid.times.spans is None or _overlap(grid)):
        raise ClimateDataError(
            f"{grid.label} has several totals a day, which may be running ones. Give daily or monthly rain."
        )
    # ERA5's monthly means say "m", but are of a day's rain.
    if layers == 1 and unit.name == "m" and "sum" not in methods and layer_days(grid).max() > 1.5:
        note(f"{grid.label} is in metres, and is taken as each month's mean rain a day, as ERA5 gives it.")
        return np.asarray(depth * grid.days)
    return np.asarray(depth * grid.days / layer_days(grid))


def _is_sum_of_rates(grid: Grid, unit: Unit) -> bool:
    """Programs that add up daily layers leave their unit as it was, and say so only in the cell methods."""
    methods = re.findall(r"time: *(\w+)", grid.attribute("cell_methods"))
    if methods[-1:] != ["sum"] or layer_days(grid).max() < 1.5:
        return False
    stated = f"{grid.label} is in '{grid.attribute('units')}', but its cell_methods say 'time: sum'"
    if unit.period != "day":
        raise ClimateDataError(f"{stated}. Give totals in mm or, if they are mean rates, write 'time: mean'.")
    note(f"{stated}, so its values are taken as totals. If they are means, write 'time: mean'.")
    return True


def _overlap(grid: Grid) -> bool:
    return bool(np.bincount(grid.months - grid.months.min(), layer_days(grid)).max() > 33)


def celsius(values: Array, grid: Grid) -> Array:
    units = grid.attribute("units")
    if not units:
        return np.asarray(values - 273.15 * bool((values > 150).any()))
    unit = read_unit(units)
    if unit is None or unit.kind != CELSIUS.kind or unit.period:
        raise ClimateDataError(f"{grid.label}: '{units}' is not a unit of temperature that is known. Convert it to °C.")
    return np.asarray(unit.convert(values))


def _kind(units: str) -> str:
    return (read_unit(units) or Unit()).kind
