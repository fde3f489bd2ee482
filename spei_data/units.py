"""The units of rain and temperature, as grids state them and as people write them in headings."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Unit(NamedTuple):
    """By default, a unit that is not stated."""

    name: str = ""
    kind: str = ""
    """Either "depth" or "temperature"."""
    size: float = 1.0
    """In mm or °C."""
    zero: float = 0.0
    """What the freezing of water reads, in degrees of the size of Celsius."""
    period: str = ""
    """For a rate: second, hour, day or month."""

    def convert(self, values: Any) -> Any:
        """To mm or °C."""
        return values * self.size - self.zero

    def __str__(self) -> str:
        return self.name + (f" per {self.period}" if self.period else "")


MILLIMETRES, CELSIUS = Unit("mm", "depth"), Unit("°C", "temperature")
IN_A_DAY = {"second": 86400.0, "hour": 24.0, "day": 1.0}

_DEGREES = r"(?:° ?|deg(?:rees?|s)? ?)"
_UNITS = {
    r"mm|millimet(?:er|re)s?|kg ?m-2|kg ?/ ?m2|l ?/ ?m2": MILLIMETRES,
    r"cm|centimet(?:er|re)s?": Unit("cm", "depth", 10),
    r'inch(?:es)?|(?<!\S)"(?!\S)': Unit("inches", "depth", 25.4),
    r"met(?:er|re)s?": Unit("m", "depth", 1000),
    rf"{_DEGREES}c|{_DEGREES}?(?:cel[sc]ius|centigrade)": CELSIUS,
    rf"{_DEGREES}f|{_DEGREES}?fahrenheit": Unit("°F", "temperature", 5 / 9, 32 * 5 / 9),
    rf"{_DEGREES}k|{_DEGREES}?kelvins?": Unit("K", "temperature", 1, 273.15),
}
# These could be words or names, so they count only at the end.
_SHORT = {"in": "inches", "ins": "inches", "m": "metres", "c": "°c", "oc": "°c", "f": "°f", "k": "°k"}
_FRACTIONS = {
    r"(?:tenths?|10ths?)(?: of)?(?: an?)?|0?[.,]1|1 ?/ ?10|/ ?10": ("tenths", 0.1),
    r"(?:hundredths?|100ths?)(?: of)?(?: an?)?|0?[.,]01|1 ?/ ?100|/ ?100": ("hundredths", 0.01),
}
_PERIODS = {
    rf"(?:/|per |a ) ?(?:{names})|(?:{names}) ?-1|(?<=mm )(?:{names})": period
    for period, names in {
        "second": "second|sec|s",
        "hour": "hour|hr|h",
        "day": "day|d",
        "month": "month|mon|mo",
    }.items()
}


def read_unit(text: str) -> Unit | None:
    """None unless the whole text is a unit."""
    unit, rest = split_unit(text)
    return unit if unit.kind and not rest else None


def split_unit(text: str, short: bool = True) -> tuple[Unit, str]:
    """The unit within a text, and the other words. With `short`, a last word such as F or "in" is a unit."""
    period, text = _take(_PERIODS, _plain(text))
    fraction, text = _take(_FRACTIONS, text)
    unit, text = _take(_UNITS, text)
    before, _, last = text.rpartition(" ")
    if unit is None and short and last in _SHORT:
        unit, text = _take(_UNITS, _SHORT[last])[0], before
    unit = unit or Unit()
    if fraction:
        name, share = fraction
        unit = unit._replace(name=f"{name} of {unit.name}" if unit.name else name, size=share * unit.size)
    return unit._replace(period=period or ""), text


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[Ââ]?[°º˚]", " °", text)).casefold().replace("−", "-")
    text = re.sub(r"\*\*|\^", "", text)
    text = re.sub(r"(?<=mm)(?=day|d-1|mon)|(?<=\d)(?=mm|in)|-(?![\d])", " ", text)
    return " ".join(re.sub(r"[_()\[\]]|\*(?! ?\d)|\.(?!\d)", " ", text).split())


def _take(meanings: Mapping[str, T], text: str) -> tuple[T | None, str]:
    """The meaning of the first pattern that stands in the text as whole words, and the text without it."""
    for pattern, meaning in meanings.items():
        starts = r"(?:(?<![a-z])(?=[a-z°])|(?<![\w.,])|(?=/))"
        if found := re.search(rf"{starts}(?:{pattern})(?![^\W_])", text):
            return meaning, " ".join(f"{text[: found.start()]} {text[found.end() :]}".split())
    return None, text
