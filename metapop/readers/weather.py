"""Which columns of a table hold rain or a temperature, and their values in mm or °C."""

import re
from dataclasses import replace

import numpy as np

from metapop.arrays import Array
from metapop.errors import InputError, listing, warn
from metapop.readers.numerals import is_missing, parse_number
from metapop.readers.tables import Table
from metapop.readers.weather_headings import Heading, read_heading
from spei_data.possible import limits
from spei_data.quantities import WORDS
from spei_data.units import CELSIUS, IN_A_DAY, MILLIMETRES, Unit, read_unit, split_unit

VARIABLE = ("variable", "element", "parameter", "datatype")
UNIT = ("units", "unit", "uom")
_WORDS = {**WORDS, "balance": "the water balance"}
# What a heading may name, with the best first.
_SERVING = {
    "rain": ("precipitation", "rain"),
    "balance": ("balance", "precipitation", "rain"),
    "tmax": ("tmax", "temperature"),
    "tmin": ("tmin", "temperature"),
    "tmean": ("tmean", "temperature"),
}


def with_units_in_headings(table: Table) -> Table:
    """Loggers put a row of units under the headings. Its cells are joined to those that do not date or name a row."""
    cells = table.rows[0].cells
    are_units = (any(map(read_unit, cells)) and not any(map(_is_number, cells))) or all(map(is_missing, cells))
    if len(table.rows) < 2 or not are_units:
        return table
    header = [
        f"{name} ({unit})" if not is_missing(unit) and _is_value(name, below) else name
        for name, unit, below in zip(table.header, cells, table.rows[1].cells, strict=False)
    ]
    table.account.headings = [name for name in header if name]
    table.account.lines.discard(table.rows[0].line)
    return replace(table, header=header, rows=table.rows[1:])


def _is_number(text: str) -> bool:
    return any(parse_number(text, mark) is not None for mark in ".,")


def _is_value(heading: str, cell: str) -> bool:
    is_key = re.match(r"(year|month|day|date|time|station|site)\b", heading.casefold())
    return not is_key and (is_missing(cell) or _is_number(cell))


def rows_of(table: Table, quantity: str) -> tuple[Table, str, list[int]]:
    """For a table that names the variable or unit on each row: the quantity's rows, their name, and those columns."""
    if not quantity:
        return table, "", []
    variable, unit = table.find(*VARIABLE), table.find(*UNIT)
    if unit is not None and not any(read_unit(text) for text in set(table.peek(unit)) if len(text) > 1):
        unit = None if variable is None and table.header[unit].casefold() == "unit" else unit  # of management
    columns = [column for column in (variable, unit) if column is not None]
    if not columns:
        return table, "", []
    parts = ([f"({text})" if column == unit else text for text in table.texts(column)] for column in columns)
    names = [" ".join(each) for each in zip(*parts, strict=True)]
    chosen = _choose(table, list(dict.fromkeys(names)), quantity, is_long=True)
    if len(chosen) > 1:
        raise InputError(f"{table.label} has rows of {listing(chosen)}. Give {_WORDS[quantity]} one name and one unit.")
    return table.where(name == chosen[0] for name in names), chosen[0], columns


def weather_columns(table: Table, columns: list[int], quantity: str, is_long: bool) -> list[int]:
    """The one that is named for the quantity, or else one for each site."""
    if not any(_is_plain(read_heading(table.header[column]), quantity) for column in columns):
        columns = table.without_remarks(columns)
    chosen = _choose(table, [table.header[column] for column in columns], quantity, is_long) if columns else []
    return [column for column in columns if table.header[column] in chosen]


def _is_plain(heading: Heading, quantity: str) -> bool:
    """It is of the quantity, by its name or else by its unit, and has no word that we do not know."""
    by_unit = not heading.quantity and heading.unit.kind == _standard(quantity).kind
    return not heading.unknown and (heading.quantity in _SERVING[quantity] or by_unit)


def _choose(table: Table, names: list[str], quantity: str, is_long: bool) -> list[str]:
    headings = {name: read_heading(name) for name in names}
    for serving in (*_SERVING[quantity], ""):
        plain = [name for name, each in headings.items() if each.quantity == serving and _is_plain(each, quantity)]
        if len(plain) > 1:
            raise InputError(f"{table.label} gives {_WORDS[quantity]} more than once: {listing(plain)}. Keep one.")
        if plain:
            return plain
    named = [name for name, heading in headings.items() if heading.quantity in _SERVING[quantity]]
    unnamed = [name for name, heading in headings.items() if not heading.quantity]
    if named and (is_long or not unnamed):
        return named
    sites = [name for name, heading in headings.items() if heading.unknown or not heading.quantity]
    if not sites:
        raise InputError(
            f"{table.label} has {listing(names)}, and not {_WORDS[quantity]}. Are the files in the right places? "
            "Rain comes first, then --tmax and --tmin, or --tmean."
        )
    if is_long:
        return unnamed or sites
    # Beside sites, a heading such as TX is one too.
    return names if any(headings[name].unknown for name in unnamed) else sites


def in_mm_or_celsius(
    table: Table, numbers: dict[int, Array], quantity: str, stated: str, month_days: Array, daily: bool
) -> dict[int, Array]:
    """By column. `stated` is what the rows call themselves, and `month_days` is the length of each one's month."""
    days = np.ones(len(month_days)) if daily else month_days
    converted = {}
    for column, values in numbers.items():
        heading = read_heading(f"{table.header[column]} {stated}".strip())
        unit, whence = _unit(table, column, heading, quantity, daily)
        is_alone = len(numbers) == 1
        if heading.unknown and heading.quantity and is_alone:
            warn(f"{_place(table, column)}: '{' '.join(heading.unknown)}' is taken as a name, and changes no value.")
        if heading.is_daily and not daily and unit.kind == "depth" and not unit.period:
            warn(f"{_place(table, column)}: taken as each month's total. For a day's mean, write (mm per day).")
        table.take(column, f"{_WORDS[quantity]}{'' if is_alone else ' at each site'}, in {unit}{whence}")
        values = unit.convert(_without_failures(table, column, values) if daily else values)
        if unit.period:
            values = values * days * (1 / month_days if unit.period == "month" else IN_A_DAY[unit.period])
        _refuse_impossible(table, column, values, quantity, days, unit)
        converted[column] = values
    return converted


def _standard(quantity: str) -> Unit:
    return MILLIMETRES if quantity in ("rain", "balance") else CELSIUS


def _place(table: Table, column: int) -> str:
    return f"{table.label}, column {table.header[column]}"


def _unit(table: Table, column: int, heading: Heading, quantity: str, daily: bool) -> tuple[Unit, str]:
    """And how it is known, if not from the heading."""
    unit, standard = heading.unit, _standard(quantity)
    if heading.qualifiers:
        raise InputError(
            f"{_place(table, column)}: '{' '.join(heading.qualifiers)}' cannot be converted to {_WORDS[quantity]} in "
            f"{standard}. Give the plain values or, if it is only part of a name, take it out of the heading."
        )
    if unit.kind not in ("", standard.kind) or (unit.period and standard == CELSIUS):
        raise InputError(f"{_place(table, column)}: '{str(unit).strip()}' is not a unit of {_WORDS[quantity]}.")
    if unit.kind:
        return unit, ""
    if unit != Unit():  # only "tenths", or "per day"
        name = f"{unit.name} of {standard}" if unit.name else standard.name
        return unit._replace(name=name, kind=standard.kind), " (assumed)"
    if titled := _unit_in_title(table, quantity):
        return titled, " (from the title)"
    if noaa := _unit_of_noaa(table, standard, daily):
        warn(f"{_place(table, column)}: taken as {noaa}, as NOAA writes it. If it is not, put the unit in the heading.")
        return noaa, " (as NOAA writes it)"
    return standard, " (assumed)"


def _unit_in_title(table: Table, quantity: str) -> Unit | None:
    phrases = re.split(r"[,;:.]\s|\b(?:and|to)\b|(?<=\))", f"{table.preamble}, {table.footer}")
    units = {
        split_unit(phrase, short=bool(re.search(r"\(\w+\)$", phrase)))[0]
        for phrase in phrases
        if not re.search("snow|evap", phrase.casefold())
    }
    # Metres in a title are the station's height.
    units = {unit for unit in units if unit.kind == _standard(quantity).kind and unit.name != "m"}
    if len(units) > 1:
        raise InputError(
            f"{table.label}: its title or notes name {listing(sorted(map(str, units)))}. "
            f"Leave one there, or put the unit of {_WORDS[quantity]} in its heading."
        )
    return units.pop() if units else None


def _unit_of_noaa(table: Table, standard: Unit, daily: bool) -> Unit | None:
    """NOAA's metric, US and archive files have the same headings. They differ in the decimals of their rain."""
    if not {"STATION", "DATE", "PRCP"} <= set(table.header):
        return None
    if not re.fullmatch(r"[A-Z\d]{11}", table.peek(table.header.index("STATION"))[0]):
        return None
    maxima = [cell for name in {"TMAX", "MAX"} & set(table.header) for cell in table.peek(table.header.index(name))]
    hottest = max((float(cell) for cell in maxima if re.fullmatch(r"\d{1,3}(\.\d+)?", cell)), default=np.inf)
    if hottest <= limits("tmax", days=1)[1]:
        return None
    decimals = max(len(cell.partition(".")[2]) for cell in table.peek(table.header.index("PRCP")))
    if decimals == 2:
        return read_unit("inches" if standard == MILLIMETRES else "°F")
    return read_unit(f"tenths of {standard}") if decimals == 0 and daily else None


def _without_failures(table: Table, column: int, values: Array) -> Array:
    """The second of the flags of one of NOAA's days names a check that the value failed."""
    flags = table.find(f"{table.header[column]}_ATTRIBUTES")
    if flags is None:
        return values
    table.take(flags, "flags of quality")
    failed = np.array([bool(re.match(r"[^,]*,[A-Z],", text)) for text in table.texts(flags)])
    if failed.any():
        warn(f"{_place(table, column)}: {failed.sum():,} values failed NOAA's checks, and are taken as missing.")
    return np.where(failed, np.nan, values)


def _refuse_impossible(table: Table, column: int, values: Array, quantity: str, days: Array, unit: Unit) -> None:
    lowest, highest = limits(quantity, days)
    impossible = (values < lowest) | (values > highest)
    problem = f"is no rainfall in {unit}" if quantity == "rain" else f"is not in {unit}, or is a slip"
    others = f" So are {impossible.sum() - 1:,} more." if impossible.sum() > 1 else ""
    table.refuse(
        impossible,
        column,
        f"{problem}: it is impossible for a {'day' if days.max() == 1 else 'month'}.{others} "
        "Correct it, write NA, or give the unit in the heading, as tmax (°F) or rain (tenths of mm).",
    )
