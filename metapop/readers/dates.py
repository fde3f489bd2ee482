"""The dates of a table's rows, as people and agencies write them."""

import re
from datetime import date, timedelta

import numpy as np

from metapop.arrays import Array
from metapop.errors import InputError
from metapop.readers.series import YEAR, year_column
from metapop.readers.tables import Table
from spei_data.months import days_in, find_month, month_number

MONTH = ("month", "mon", "mo")
DATE = ("date", "dates", "data", "time", "datetime", "valid_time", "YYYY-MM-DD")
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/. ])?(\d\d?|[A-Za-z]{3,9})[-/. ](\d{4})(?:[ T].*)?")
_YEAR_FIRST = re.compile(r"\D*\d{4}(?:[-/._]\d\d?[-/._](\d\d?)|\d\d(\d\d))(?!\d).*")


def read_dates(table: Table) -> tuple[Array, Array, list[int]]:
    """Each row's month as 12 × year + month - 1, its day (0 if it has none), and the columns that say so."""
    month, dated, day = table.find(*MONTH), table.find(*DATE), table.find("day", "dy")
    parts = [column for column in (table.find(*YEAR), month, dated, day) if column is not None]
    if (
        month is not None
        and not re.search(r"\d{4}", table.texts(month)[0])
        and (dated is None or table.find(*YEAR) is not None)
    ):
        numbers = np.array([month_number(text) or 0 for text in table.texts(month)])
        table.refuse(numbers == 0, month, "is not a month. Write 1 to 12.")
        months, parts = 12 * table.years(year_column(table)) + numbers - 1, [*parts, year_column(table)]
        days = 0 * months if day is None else table.numbers(day, counts=True).astype(int)
    else:
        day = table.need(*DATE, *MONTH)
        months, days = _written_out(table, day)
    if day is not None:
        # Some climate models give every month 30 days.
        table.refuse(days > np.maximum(days_in(months), 30), day, "is not a day of that month.")
    table.account.years.update((months // 12).tolist())
    return months, days, parts


def _written_out(table: Table, column: int) -> tuple[Array, Array]:
    texts = table.texts(column)
    if all(re.fullmatch(r"[1-7]\d{4}(\.0)?", text) for text in texts):  # a spreadsheet's count of days
        texts = [str(date(1899, 12, 30) + timedelta(float(text))) for text in texts]
    matches = [_YEAR_LAST.fullmatch(text) for text in texts]
    if not matches[0]:
        months = np.array([find_month(text) or 0 for text in texts])
        table.refuse(months == 0, column, "is not a date. Write it as 1951-07, 1951-07-15 or 15/07/1951.")
        return months, np.array(
            [int(found[1] or found[2]) if (found := _YEAR_FIRST.fullmatch(text)) else 0 for text in texts]
        )
    table.refuse(np.array([not each for each in matches]), column, f"is not written like the first date, {texts[0]}.")
    first, second, years = np.array(
        [
            (int(each[1] or 0), int(each[2]) if each[2].isdecimal() else month_number(each[2]) or 0, int(each[3]))
            for each in matches
            if each
        ]
    ).T
    days, months = (
        (first, second)
        if not first.any() or not matches[0][2].isdecimal() or _day_first(table, column, first, second)
        else (second, first)
    )
    table.refuse((months < 1) | (months > 12), column, "has no month from 1 to 12.")
    return 12 * years + months - 1, days


def _day_first(table: Table, column: int, first: Array, second: Array) -> bool:
    """The day is the part that passes 12, or that stays the same from one month to the next."""
    if (first.max() > 12) != (second.max() > 12):
        return bool(first.max() > 12)
    if (np.ptp(first) == 0) != (np.ptp(second) == 0):
        return bool(np.ptp(first) == 0)
    raise InputError(
        f"{table.label}, column {table.header[column]}: its dates could have the day or the month first. "
        "Write the year first, as 1951-07-15."
    )
