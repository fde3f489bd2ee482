"""Years and periods, in words."""

from datetime import date

from metapop.model.scenarios import CALENDAR
from metapop.report.page import Row


def year_name(year: float) -> str:
    return f"{year:.0f}" if year >= CALENDAR else f"year {year:.0f}"


def span(row: Row, tell_past: bool = False) -> str:
    years = f"{row.first_year}–{row.last_year}"
    if row.first_year < CALENDAR:
        return f"years {years}"
    return f"{years}, which is already past," if tell_past and is_past(row.last_year) else years


def is_past(year: float) -> bool:
    return CALENDAR <= year < date.today().year
