"""Monthly tables, and their annual means."""

import calendar
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spei_data.errors import ClimateDataError, note

_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

# A month of daily values may lack so many. They take the mean of its other days.
MOST_MISSING_DAYS = 3
# A layer that spans more days than this is of several months.
LONGEST_MONTH = 45


def month_index(serials: object) -> pd.MultiIndex:
    """(year, month) from months counted as 12 × year + month - 1."""
    years, months = np.divmod(np.asarray(serials, dtype=int), 12)
    return pd.MultiIndex.from_arrays([years, months + 1], names=["year", "month"])


def serials(monthly: pd.DataFrame) -> pd.Index:
    if list(monthly.index.names) != ["year", "month"]:
        raise ClimateDataError("a monthly table needs a (year, month) index: use set_index(['year', 'month']).")
    return 12 * monthly.index.get_level_values("year") + monthly.index.get_level_values("month") - 1


def days_in(months: Any) -> NDArray[Any]:
    """For months counted as 12 × year + month - 1."""
    first = (np.asarray(months, dtype=int) - 12 * 1970).astype("datetime64[M]")
    return np.asarray(
        ((first + np.timedelta64(1, "M")).astype("datetime64[D]") - first.astype("datetime64[D]")).astype(int)
    )


def label(serial: int) -> str:
    return f"{serial // 12}-{serial % 12 + 1:02}"


def month_number(text: str) -> int | None:
    """1 to 12, from a number or an English name."""
    text = text.casefold().removesuffix(".0")
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= 12 else None
    return _NAMES.index(text[:3]) + 1 if text[:3] in _NAMES and text.isalpha() else None


def find_month(text: str) -> int | None:
    """The serial of a month written as 1901-01, 1901-01-16, X1901.01.16, 190101 or January 1901."""
    if found := re.search(r"(?<!\d)([12]\d{3})(?:[-_./](\d\d?)(?!\d)|(\d\d)(?:\d\d)?(?!\d))", text):
        year, month = found[1], month_number(found[2] or found[3])
    elif found := re.search(rf"\b((?:{'|'.join(_NAMES)})[a-z]*)[- ]?([12]\d{{3}})", text.casefold()):
        year, month = found[2], month_number(found[1])
    else:
        return None
    return None if month is None else 12 * int(year) + month - 1


def month_in_name(name: str) -> int | None:
    """As `find_month`, for a file or a band. CHELSA writes pr_01_1980, and pr_01_1981-2010 for a mean of many years."""
    found = re.search(r"(?<![^\W_])(\d\d?)[-_.]([12]\d{3})(?![-_.]?\d)", name)
    return find_month(name) or (find_month(f"{found[2]}-{found[1]}") if found else None)


def refuse_months(monthly: pd.DataFrame, bad: pd.DataFrame, problem: str, source: object = None) -> None:
    """Stop at the first bad value. `problem` follows it in the message."""
    if len(places := np.argwhere(bad.to_numpy())):
        row, column = places[0]
        place = f"{f'{source}, ' if source else ''}{label(serials(monthly)[row])}, column {monthly.columns[column]}"
        raise ClimateDataError(f"{place}: {monthly.iloc[row, column]:g} {problem}")


def unbroken(monthly: pd.DataFrame) -> pd.DataFrame:
    """The table in order, with a row of missing values for each month that it lacks."""
    have = serials(monthly)
    if have.has_duplicates:
        raise ClimateDataError(f"the month {label(have[have.duplicated()][0])} occurs twice. Give one value a month.")
    every = np.arange(have.min(), have.max() + 1)
    return monthly.set_axis(have).reindex(every).set_axis(month_index(every)).astype(float)


def annual_means(monthly: pd.DataFrame, start_month: int = 7) -> pd.DataFrame:
    """Means of twelve months from `start_month`, by the year in which they end. Incomplete years are left out."""
    if not 1 <= start_month <= 12:
        raise ClimateDataError(f"the start month is {start_month}. Give 1 to 12.")
    monthly = unbroken(monthly)
    years = monthly.groupby(((serials(monthly) + (13 - start_month) % 12) // 12).to_numpy())
    complete = (years.count() == 12).all(axis=1)
    span = f"{calendar.month_name[start_month]} to {calendar.month_name[(start_month - 2) % 12 + 1]}"
    if not complete.any():
        raise ClimateDataError(f"no year from {span} has all twelve months in every region. Give a longer record.")
    if dropped := [str(year) for year in complete.index[~complete]]:
        more = f" and {len(dropped) - 12} more" if len(dropped) > 12 else ""
        note(f"Left out incomplete years ({span}) ending in {', '.join(dropped[:12])}{more}.")
    return years.mean()[complete].rename_axis("year")


def natural_order(name: str) -> tuple[list[str], list[int]]:
    """A key that puts spei_2 before spei_10, and jan_2001 after dec_2000. A version, as _V.2.1, is no date."""
    words, numbers = [], []
    for part in re.findall(r"\d+|[^\W\d_]+", re.sub(r"_v\.?\d+(\.\d+)+", "", name.casefold())):
        if part.isdecimal():
            numbers.append(int(part))
        elif part in _NAMES or part.title() in calendar.month_name:
            numbers.append(_NAMES.index(part[:3]) + 1)
        else:
            words.append(part)
    has_year_last = len(numbers) > 1 and 1800 < numbers[-1] < 2200 and numbers[-2] <= 12
    return words, [numbers[-1], *numbers] if has_year_last else numbers
