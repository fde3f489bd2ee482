"""What the heading of a column of weather says: the quantity, its unit, and any other words."""

import re
from functools import cache
from typing import NamedTuple

from spei_data.quantities import HEAT_NAMES, RAIN_NAMES
from spei_data.units import Unit, split_unit

_WORDS = {
    # Where a table has both, precipitation is the rain and the snow.
    "precipitation": {*RAIN_NAMES, "precipitation", "precipitations", "prec", "prectot", "prectotcorr"} - {"rain"},
    "rain": {"rain", "rainfall"},
    "balance": {"balance", "cwb"},
    "tmax": {*HEAT_NAMES["tmax"], "max", "maximum", "maxima", "maxt"},
    "tmin": {*HEAT_NAMES["tmin"], "min", "minimum", "minima", "mint"},
    "tmean": {*HEAT_NAMES["tmean"], "tmed", "tave"},
    "temperature": {"temp", "temperature", "temperatures", "t2m"},
    "other": {"snow", "snowfall", "evap", "evaporation", "evapotranspiration", "pet", "wind", "radiation", "humidity"},
}
_EXTREMES = {"max", "maximum", "min", "minimum"}
_MEANS = {"mean", "average", "avg"}
# These leave a value as it is.
_IDLE = {*_MEANS, "total", "sum", "amount", "value", "monthly", "daily", "air", "2m", "water", "observed", "adjusted"}
_KNOWN = _IDLE.union(*_WORDS.values())
_JOINING = {"in", "of", "the", "at"}
_RUN_TOGETHER = re.compile(f"({'|'.join(sorted(_KNOWN))})?({'|'.join(sorted(_KNOWN))})(mm|inches|in|(?:deg)?[cf])?")
# These make a value something other than the weather itself, or are parts of a unit that we cannot convert.
_QUALIFIER = re.compile(
    r"log\d*|ln|sqrt|anom|anomaly|anomalies|departures?|deviations?|diff|differences?|change|normals?|percent\w*|pct|%|ratio|index|rank|decile"
    r"|sd|std\w*|zscore|standardi[sz]ed|scaled|cum|cumulative|ytd|annual|yearly|weekly|days|rate|range"
    r"|extr|extremes?|highest|lowest|record|soil|dew|dewpoint|per|/|[x×*]|x\d+|tens|hundreds|thousand\w*|ft|feet|points|pts|ml"
)


class Heading(NamedTuple):
    quantity: str
    """A key of _WORDS, or "" if it names none."""
    unit: Unit
    unknown: list[str]
    """The words that are left. They may name a site."""
    qualifiers: list[str]
    """Those of them that change what a value means."""
    is_daily: bool


@cache
def read_heading(text: str) -> Heading:
    pieces = [piece for word in re.split(r"([^\W_]+)", text) for piece in _pieces(word)]
    known = {piece for piece in pieces if piece in _KNOWN}
    bracketed = " ".join(re.findall(r"[(\[]([^)\]]*)", text))
    # A lone F or "in" is a unit only in brackets or beside a quantity. Elsewhere it may name a site.
    is_described = bool(known or bracketed)
    unit, rest = split_unit("".join(" " if piece in _KNOWN else piece for piece in pieces), short=is_described)
    unknown = [word for word in _words(rest) if word not in _JOINING and not (known and word == "t")]
    if not is_described and not unit.kind:
        unit, unknown = Unit(), _words(text)  # a name, such as Tenth Lake
    quantity = _quantity(known, unit, has_name=bool(unknown))
    if quantity in ("precipitation", "rain", "balance"):
        unknown += sorted(known & _EXTREMES)
        if "daily" in known and known & _MEANS:
            unit = unit._replace(period=unit.period or "day")
    return Heading(quantity, unit, unknown, _qualifiers(unknown, bracketed, quantity, unit), "daily" in known)


def site_in(text: str) -> str:
    """A heading without its quantity and unit."""
    return " ".join(read_heading(text).unknown) or text


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|[%/×*]", text.casefold())


def _pieces(word: str) -> list[str]:
    """In lower case. MaxTempC is max, temp and c, but Rainbow is a town."""
    word = word.casefold()
    found = None if word in _KNOWN else _RUN_TOGETHER.fullmatch(word)
    return [piece for part in found.groups() if part for piece in (part, " ")] if found else [word]


def _quantity(known: set[str], unit: Unit, has_name: bool) -> str:
    named = next((quantity for quantity in ("other", "balance", *_WORDS) if known & _WORDS[quantity]), "")
    is_warmth = named == "temperature" or (not named and not has_name and unit.kind != "depth")
    return "tmean" if is_warmth and known & _MEANS else named


def _qualifiers(unknown: list[str], bracketed: str, quantity: str, unit: Unit) -> list[str]:
    found = {word for word in unknown if _QUALIFIER.fullmatch(word) or word in _EXTREMES}
    if quantity:
        # In brackets, a number beside the unit is no name. Nor are small letters in the place of one.
        found |= set(re.findall(r"\b(?:\d{1,3}|10+)\b" if unit.kind else r"\b[a-z]+\b", bracketed))
    elif found != set(unknown):
        # Log Creek and Great Range are sites. "Creek (log)" and creek_log are not.
        found &= {*_words(bracketed), *({"log", "log10", "ln", "anom", "anomaly", "pct"} & {unknown[-1]})}
    return [word for word in unknown if word in found]
