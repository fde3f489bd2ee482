"""Numbers and years as people write them."""

import math
import re
from collections.abc import Iterable

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "–", "—"}

_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_SPAN = re.compile(r"(\d{4}) ?[-/_.] ?(\d{2}|\d{4})", re.ASCII)

_FOOTNOTE = re.compile(r"(?<=.)(?:,? ?(?:[*†‡§#⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]|\[\w\]|\([a-z]\)))+$")
_POWER = re.compile(r"10[⁰¹²³⁴-⁹]+")


def without_footnote(text: str) -> str:
    """5 for 5*, 5¹ or 5 (a). 10³ may be a power, so it stays, and is then no number."""
    return text if text[-1:] in "0123456789" or _POWER.fullmatch(text) else _FOOTNOTE.sub("", text)


def is_missing(text: str) -> bool:
    return without_footnote(text).casefold() in MISSING


def parse_number(text: str, decimal_mark: str) -> float | None:
    """The value, or None if the text is no finite number under this decimal mark."""
    text = without_footnote(text).translate(_PLAIN)
    if not _NUMBER[decimal_mark].fullmatch(text):
        return None
    value = float(re.sub(rf"[^-+\deE{decimal_mark}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def infer_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most cells prove. "0,5" proves a comma; "1,234" proves nothing."""
    points = commas = 0
    for cell in cells:
        if "." in cell or "," in cell:
            as_point, as_comma = (parse_number(cell, mark) is not None for mark in ".,")
            points += as_point and not as_comma
            commas += as_comma and not as_point
    return None if points == commas == 0 else "." if points >= commas else ","


def parse_year(text: str, span_starts: bool = False) -> int | None:
    """A year, or the year in which a span such as 1950-51 ends or, if `span_starts`, starts."""
    text = without_footnote(text).translate(_PLAIN).removeprefix("X")  # R puts an X before a numeric heading
    if (span := _SPAN.fullmatch(text)) and str(int(span[1]) + 1).endswith(span[2]):
        return int(span[1]) if span_starts else int(span[1]) + 1
    plain = re.fullmatch(r"(\d{1,4}|\d[,. ']\d{3})(?:[.,]0+)?", text, re.ASCII)
    return int(re.sub(r"\D", "", plain[1])) if plain else None


def is_year(text: str) -> bool:
    """Of the calendar, and so unlikely to be a count."""
    return 1800 < (parse_year(text) or 0) < 2200
