"""Numbers and lists as a reader wants them."""

import math
from collections.abc import Iterable

DASH = "–"


def rate(share: float) -> str:
    return "none" if math.isnan(share) else f"{round(100 * share, 2):g}%"


def chance(probability: float) -> str:
    if math.isnan(probability):
        return DASH
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def few_replicates(replicates: int) -> list[str]:
    """A caution, where chances would look surer than they are."""
    if replicates >= 300:
        return []
    return [f"With only {replicates} replicates, a chance may be off by {100 / math.sqrt(replicates):.0f} points."]


def signed(value: float, digits: int = 0) -> str:
    """With its sign, unless it rounds to nothing."""
    return f"{value:+.{digits}f}" if round(value, digits) else f"{0:.{digits}f}"


def change(value: float, base: float, digits: int = 0) -> str:
    """How far a value lies from its base, as a signed percentage."""
    return f"{signed(100 * (value / base - 1), digits)}%" if base > 0 and math.isfinite(value) else DASH


def points(value: float) -> str:
    return DASH if math.isnan(value) else f"{value:.1f}"


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, with thousands separators."""
    if not math.isfinite(value):
        return DASH
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 1000 else f"{rounded + 0:g}"


def series(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def sentence(text: str) -> str:
    """With a capital, and the rest as it is."""
    return text[:1].upper() + text[1:]


def percent(share: float) -> str:
    return "none" if math.isnan(share) else f"{share:.1%}"


def with_error(share: float, error: float) -> str:
    return percent(share) if math.isnan(share + error) or not share else f"{share:.1%} ±{100 * error:.1f}"


def whole(birds: float) -> str:
    """Every digit, because a quota must not be rounded up."""
    return DASH if math.isnan(birds) else f"{birds:,.0f}"


def counted(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}" if number == 1 else f"{number:,.0f} {thing}s"
