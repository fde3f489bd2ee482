"""Monthly series by site, from a wide or a long table, or from SPEIbase's single-cell download."""

import re

import numpy as np
import pandas as pd

from metapop.errors import InputError
from metapop.readers.files import InputFile
from metapop.readers.series import REGION, YEAR, year_column
from metapop.readers.tables import Table, fold, read_table
from spei_data.months import find_month, label, month_index, month_number

MONTH = ("month", "mon", "mo")
DATE = ("date", "dates", "data", "time")
SITE = ("site", "station", *REGION)


def monthly_table(file: InputFile) -> Table:
    return read_table(file, [*YEAR, *MONTH, *DATE, *SITE, "SPEI01"])


def read_monthly(table: Table) -> pd.DataFrame:
    """A column for each site, by (year, month). NA is missing."""
    months, used = _months(table)
    site = table.find(*SITE)
    columns = [table.need(name) for column, name in enumerate(table.header) if name and column not in used]
    if site is not None and len(columns) > 1:
        columns.remove(site)
    else:
        site = None  # a lone column may itself be called "site"
    columns = table.without_remarks(columns)
    if not columns or (site is not None and len(columns) > 1):
        raise InputError(
            f"{table.label} should have year, month and a column for each site, or year, month, site, value."
        )
    if site is None:
        table.refuse_duplicates(map(label, months), "month")
        values = {table.header[column]: table.numbers(column, missing=True) for column in columns}
        return pd.DataFrame(values, month_index(months)).sort_index()
    sites = table.names(site)
    table.refuse_duplicates(zip(sites, map(label, months), strict=True), "month")
    long = pd.DataFrame({"site": sites, "value": table.numbers(columns[0], missing=True)}, month_index(months))
    return long.pivot(columns="site", values="value")[list(dict.fromkeys(sites))].rename_axis(columns=None)


def scale_columns(table: Table) -> dict[int, int]:
    """For SPEIbase's download of one cell: the column of each time scale."""
    matches = (re.fullmatch(r"spei(\d+)", fold(name)) for name in table.header)
    return {int(match[1]): column for column, match in enumerate(matches) if match}


def read_one_cell(table: Table, scale: int, start: int | None) -> pd.Series:
    columns = scale_columns(table)
    if scale not in columns:
        raise InputError(f"{table.label} has no scale of {scale} months. It has {min(columns)} to {max(columns)}.")
    if table.find(*DATE, *MONTH) is not None:
        months = _months(table)[0]
        table.refuse_duplicates(map(label, months), "month")
    else:
        stated = re.search(r"starting (?:on|in) (.{0,20})", table.preamble)
        start = find_month(stated[1]) if start is None and stated else start
        if start is None:
            raise InputError(f"{table.label} has no dates. Give its first month, as --start 1901-01.")
        months = list(range(start, start + len(table.rows)))
    return pd.Series(table.numbers(columns[scale], missing=True, infinite=True), month_index(months))


def _months(table: Table) -> tuple[list[int], list[int]]:
    """Each row's month as a serial, and the columns that say so."""
    month, date = table.find(*MONTH), table.find(*DATE)
    if month is not None and (date is None or table.find(*YEAR) is not None) and not find_month(table.texts(month)[0]):
        year = year_column(table)
        numbers = np.array([month_number(text) or 0 for text in table.texts(month)])
        table.refuse(numbers == 0, month, "is not a month. Write 1 to 12.")
        return (12 * table.years(year) + numbers - 1).tolist(), [year, month, *([] if date is None else [date])]
    date = table.need(*MONTH, *DATE)
    serials = np.array([find_month(text) or 0 for text in table.texts(date)])
    table.refuse(serials == 0, date, "is not a month. Write the year first, as 1951-07.")
    return serials.tolist(), [date]
