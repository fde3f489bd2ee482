"""Numbers of birds as agencies publish them: perhaps in thousands, and with limits, standard errors or CVs."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from metapop.arrays import Array
from metapop.errors import InputError, warn
from metapop.readers.numerals import MISSING, without_footnote
from metapop.readers.tables import Table, fold
from metapop.readers.units import (
    ANY_SCALE,
    PAIRS,
    PLUS_MINUS,
    bare,
    birds_in_each,
    check_heading,
    scale_in,
    unit_in_words,
)
from metapop.summaries import Z_95

# A heading has a role if it holds one of these, and otherwise only _FILLERS. So "Lower Murray" has none.
_ROLES = {
    "lower": r"lower|low|lo|lwr|lcl|lci|lb|ll|l|min|minimum|from|2\.5|0\.025|025",
    "upper": r"upper|high|hi|upr|up|ucl|uci|ub|ul|u|max|maximum|to|97\.5|0\.975|975",
    "margin": r"margin|moe",
    "cv": r"cv|rse|variation|relative",
    "error": r"se|sd|stderr|stdev|error|err|deviation|dev",
    "interval": r"ci|cis|cl|cri|interval|intervals|limits|range",
    "estimate": r"estimated?|est|abundance|population|count|number|birds|n|mean",
}
_IN_WORDS = {
    "lower": "its lower limit",
    "upper": "its upper limit",
    "margin": "its margin of error",
    "cv": "its CV",
    "error": "its standard error",
}
_FILLERS = r"of|the|in|confidence|credible|conf|limit|bound|level|standard|std|coefficient|pct|percent|q|x|[\d.]+"
_NUMBER = r"\d(?:[\d.,'’ \u00a0\u202f]*\d)?"
_PAIR = re.compile(rf"[(\[]? ?({_NUMBER}) ?(?:[-–—−;]|to|, ) ?({_NUMBER}) ?[)\]]?")
# A title's "in thousands" is not about a column whose numbers are as large as this.
MOST_IN_THOUSANDS = 20_000


class Estimates(NamedTuple):
    """In birds, or as shares. Whatever the table does not give is NaN."""

    birds: Array
    lower: Array
    upper: Array
    """95% limits."""
    error: Array


def role_of(heading: str) -> str | None:
    text = re.sub(f"{ANY_SCALE}|{PAIRS}", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    words = re.findall(r"[a-z]+|\d+(?:\.\d+)?", re.sub(r"\b([sc])\.([edivl])\b", r"\1\2", text))
    if all(re.fullmatch("|".join([*_ROLES.values(), _FILLERS]), word) for word in words):
        held = [role for role, pattern in _ROLES.items() if any(re.fullmatch(pattern, word) for word in words)]
        if held[:2] == ["lower", "upper"]:
            return "interval"
        if held:
            return "cv" if held[0] == "error" and "%" in heading else held[0]
    return None


def find_amount(table: Table, *names: str) -> int | None:
    """As `Table.find`, but the heading may state a unit."""
    column = table.find(*names)
    if column is not None:
        return column
    headings = [fold(bare(heading)) for heading in table.header]
    return next((headings.index(fold(name)) for name in names if fold(name) in headings), None)


def need_amount(table: Table, *names: str) -> int:
    column = find_amount(table, *names)
    return table.need(*names) if column is None else column


def amounts(
    table: Table,
    column: int,
    meaning: str,
    whole: bool = False,
    most_in_thousands: float = MOST_IN_THOUSANDS,
    named: bool = False,
) -> Array:
    """A column of things that were counted, in the unit that its heading or the table's title states.

    If it is `named` for a region or a stage, the words of that name are no qualifiers.
    """
    if not named:
        check_heading(table, column)
    unit, each = unit_of(table, column, most_in_thousands), 1 if named else birds_in_each(table.header[column])
    table.take(column, meaning + unit_in_words(unit, each))
    values = _numbers(table, column, whole, counts=unit == 1)  # thousands need not be whole
    return np.asarray((values * unit * each).round(6))


def unit_of(table: Table, column: int, most_in_thousands: float = MOST_IN_THOUSANDS) -> float:
    own, general = scale_in(table.header[column]), scale_in(f"{table.preamble} {table.footer}", in_prose=True)
    if own > 1 or general == 1 or not (_numbers(table, column) < most_in_thousands).any():
        return own
    if (_numbers(table, column) >= most_in_thousands).any():
        return 1.0
    warn(f"{table.label}: the numbers under {table.header[column]} are multiplied by {general:,.0f}, as its text says.")
    return general


def read_estimates(table: Table, column: int, whole: bool = False) -> Estimates:
    """The birds in this column, with whatever the table says of their error."""
    table = _parted(table, column)
    birds, unit = amounts(table, column, "birds", whole), unit_of(table, column)
    roles = _roles(table, column, table.header)

    def in_birds(other: int) -> Array:
        own, values = scale_in(table.header[other]), _numbers(table, other, counts=unit == 1)
        are_birds = (values > birds / 200).any()  # though the estimates are in thousands
        says_birds = "birds" in table.header[other].casefold()
        each = max(birds_in_each(table.header[other]), 1 if says_birds else birds_in_each(table.header[column]))
        return np.asarray(each * values * (own if own > 1 or are_birds else unit))

    if "error" in roles:
        error = in_birds(roles["error"])
        table.refuse(
            (error > 0) & (error < np.minimum(birds / 1000, 1)),
            roles["error"],
            "is too small to be the standard error of this estimate. Give it in birds or, if it is a CV, call the "
            "column cv.",
        )
    return _with_errors(table, column, birds, roles, in_birds)


def read_shares(table: Table, column: int) -> Estimates:
    """As `read_estimates`. The "SE (%)" of a share is in points, and is no CV."""
    table = _parted(table, column)
    roles = _roles(table, column, [heading.replace("%", "") for heading in table.header])
    table.take(column, "a share")
    return _with_errors(table, column, table.proportions(column), roles, table.proportions)


def _with_errors(
    table: Table, column: int, birds: Array, roles: dict[str, int], read: Callable[[int], Array]
) -> Estimates:
    lower, upper, error, margin = (
        read(roles[role]) if role in roles else np.full(len(birds), np.nan)
        for role in ("lower", "upper", "error", "margin")
    )
    for role, other in roles.items():
        table.take(other, _IN_WORDS[role])
    if "margin" in roles:
        lower, upper = (birds - margin).clip(0), birds + margin
    table.refuse(np.isnan(lower) != np.isnan(upper), column, "has only one limit. Give both lower and upper.")
    table.refuse(
        (birds < lower) | (birds > upper),
        column,
        "is not between its lower and upper limits. Are the columns swapped, or is one of them in thousands?",
    )
    if "cv" in roles:
        error = np.where(np.isnan(error), birds * _cvs(table, roles["cv"]), error)
    limits = roles.get("margin", roles.get("lower"))
    if limits is not None:
        lower, upper = _at_95(birds, lower, upper, table.header[limits])
    return Estimates(birds, lower, upper, error)


def _numbers(table: Table, column: int, whole: bool = False, counts: bool = False) -> Array:
    """As `counts` if they can be read so, which settles what 1,250 means. An index need not be `whole`."""
    if counts:
        try:
            return table.numbers(column, missing=True, counts=True)
        except InputError:
            if whole:
                raise
    values = table.numbers(column, missing=True)
    table.refuse(values < 0, column, "is negative. Write NA where there is no value.")
    return values


def _roles(table: Table, counted: int, headings: Sequence[str]) -> dict[str, int]:
    roles: dict[str, int] = {}
    for column, heading in enumerate(headings):
        role = role_of(heading)
        if column == counted or role in (None, "estimate", "interval") or table.is_words(column):
            continue
        if roles.setdefault(str(role), column) != column:
            first = table.header[roles[str(role)]]
            raise InputError(f"{table.label}: '{first}' and '{heading}' seem to hold the same thing. Keep one.")
    return roles


def _parted(table: Table, counted: int) -> Table:
    """With limits that share a cell, with each other or with their estimate, in columns of their own."""
    cells = [re.fullmatch(rf"({_NUMBER}) ?([(\[].*\d.*|{PLUS_MINUS}.*)", text) for text in table.texts(counted)]
    beside = [found[2] if found and len(found[2]) > 3 else "" for found in cells]
    if any(beside):
        alone = [found[1] if found else text for found, text in zip(cells, table.texts(counted), strict=True)]
        table = _with_error(table.with_column(table.header[counted], alone, counted), counted, beside)
    for column, heading in enumerate(table.header):
        if column != counted and role_of(heading) == "interval" and not table.is_words(column):
            table.take(column, "its limits")
            table = _with_error(table, column, table.texts(column))
    return table


def _with_error(table: Table, column: int, texts: Sequence[str]) -> Table:
    heading = table.header[column]
    texts = ["" if text.casefold() in MISSING else without_footnote(text) for text in texts]
    pairs = [_PAIR.fullmatch(text) for text in texts]
    level = re.search(r"\b[89]\d\b", heading)
    details = f"{level[0] if level else 95} {'thousands' if scale_in(heading) == 1e3 else ''}"
    if any(pairs) or not any(texts):
        unread = np.array([bool(text) and not pair for text, pair in zip(texts, pairs, strict=True)])
        table.refuse(unread, column, "is not a pair of limits. Write them as 302000-1624000.")
        for part, name in enumerate(("lower", "upper"), 1) if any(pairs) else ():
            table = table.with_column(f"{name} {details}", [pair[part] if pair else "" for pair in pairs])
        return table
    singles = [re.sub(rf"{PLUS_MINUS}|[()\[\]]", "", text).strip() for text in texts]
    role = role_of(heading.removeprefix(bare(heading))) or role_of(heading)
    if role not in ("error", "cv", "interval"):
        raise InputError(
            f"{table.label}, column {heading}: say what the second number is, "
            "as 'estimate (SE)' or 'estimate ± 95% CI'."
        )
    return table.with_column({"error": "se", "cv": "cv", "interval": f"margin {details}"}[role], singles)


def _cvs(table: Table, column: int) -> Array:
    texts = table.texts(column)
    values = _numbers(table.with_column(table.header[column], [text.rstrip("% ") for text in texts], column), column)
    stated = re.search("%|pct|percent", " ".join([table.header[column], *texts]).casefold())
    return values / 100 if stated or (values > 2).any() else values


def _at_95(birds: Array, lower: Array, upper: Array, heading: str) -> tuple[Array, Array]:
    """Limits of another level are widened as a lognormal's would be."""
    level = re.search(r"(?<![\d.])(80|85|90|99)(?![\d.])", heading)
    if not level:
        return lower, upper
    power, middle = Z_95 / ndtri(0.5 + int(level[1]) / 200), np.maximum(birds, 1e-9)
    return middle * (lower / middle) ** power, middle * (upper / middle) ** power
