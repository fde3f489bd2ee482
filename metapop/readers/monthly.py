"""Monthly series by site: wide or long, daily or monthly, from the Bureau of Meteorology or from SPEIbase."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, warn
from metapop.readers.account import account_of
from metapop.readers.dates import DATE, MONTH, read_dates
from metapop.readers.files import InputFile
from metapop.readers.series import MISSING_CODES, REGION, YEAR
from metapop.readers.sheets import Row
from metapop.readers.tables import Table, fold, is_total, read_table
from metapop.readers.weather import in_mm_or_celsius, rows_of, weather_columns, with_units_in_headings
from spei_data.months import MOST_MISSING_DAYS, days_in, find_month, label, month_index, month_number

SITE = (
    "site",
    "station",
    "station_id",
    "climate_id",
    "station_number",
    "Bureau of Meteorology station number",
    *REGION,
)
MODEL = ("model", "gcm", "source_id")
RUN = ("member", "ensemble_member", "ensemble", "run", "variant_label", "realization")
EXPERIMENT = ("experiment", "experiment_id", "scenario")
# Columns that describe a value and hold none.
_ABOUT = re.compile(
    r"productcode|(data)?quality.*|ann(ual)?|daysofaccumulation.*|periodoverwhich.*|metadata|elev(ation)?m?"
    r"|lat(itude)?y?|lon(gitude)?x?|.*(flag|attributes)"
)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def monthly_table(file: InputFile) -> Table:
    if re.match(rb"[^\n]*, *station (not )?joined", file.content):
        return _by_month(_environment_canada(file))
    table = read_table(file, [*YEAR, *MONTH, *DATE, *SITE, "SPEI01"])
    return _by_month(_without_sums(with_units_in_headings(table)))


def _without_sums(table: Table) -> Table:
    """A row of sums says so in the place of its date. The last may say so in the first column."""
    dating = [column for names in (YEAR, MONTH, DATE) if (column := table.find(*names)) is not None]
    words = {text for column in dating for text in set(table.peek(column)) if is_total(text) or fold(text) == "annual"}
    sums = [any(row.cells[column] in words for column in dating) for row in table.rows]
    firsts = [row.cells[0] for row in table.rows]
    sums[-1] |= is_total(firsts[-1]) and firsts.count(firsts[-1]) == 1
    return table if all(sums) else table.without(sums, "totals")


def _environment_canada(file: InputFile) -> Table:
    """The station is named above headings in two languages. Each value has a flag, and seasons come last."""
    lines = [[cell.strip() for cell in line.split(",")] for line in file.content.decode("latin-1").splitlines()]
    station, rows = re.sub(r"\W", "", lines[0][0], flags=re.ASCII), []
    for number, cells in enumerate(lines[2:], 3):
        if cells[0].isdecimal():
            values = ["" if cell == "-9999.9" else cell for cell in cells[1:25:2]]
            rows.append(Row(number, [station, cells[0], *values, *[""] * (12 - len(values))]))
    if not rows:
        raise InputError(f"{file.label} has a header but no rows. Download it again.")
    account, header = account_of(file), ["station", "year", *_MONTHS]
    account.label, account.lines = file.label, {row.line for row in rows}
    account.headings = [*header, *filter(None, lines[2][25:])]
    return Table(file.label, header, rows, ",", ", ".join(lines[0][4:]), account=account)


def is_monthly(table: Table) -> bool:
    return table.find(*MONTH, *DATE) is not None


def read_monthly(table: Table, quantity: str = "") -> pd.DataFrame:
    """A column for each site, by (year, month). For an ensemble the columns are (member, site).

    The `quantity` is rain, balance, tmax, tmin or tmean, and is given in mm or °C. Without one, the values are an
    index. Daily rows of rain or of the balance are summed, and others averaged.
    """
    table, stated, describing = rows_of(table, quantity)
    months, days, dating = read_dates(table)
    members = members_of(table)
    taken = [*dating, *describing, *(table.find(*names) for names in (MODEL, RUN, EXPERIMENT))]
    rest = [
        table.need(name)
        for c, name in enumerate(table.header)
        if name and c not in taken and not _ABOUT.fullmatch(fold(name))
    ]
    site = _site_column(table, rest, list(zip(members, months, days, strict=True)))
    columns = _value_columns(table, [column for column in rest if column != site], quantity, site is not None)
    sites = [""] * len(months) if site is None else table.names(site)
    rows = pd.MultiIndex.from_arrays([members, sites, months])
    daily = rows.has_duplicates and days.all()
    stamps = (label(month) + f"-{day:02}" * bool(daily) for month, day in zip(months, days, strict=True))
    table.refuse_duplicates(
        (" ".join(filter(None, key)) for key in zip(members, sites, stamps, strict=True)), "day" if daily else "month"
    )
    numbers = {column: _without_codes(table, column) for column in columns}
    if quantity:
        numbers = in_mm_or_celsius(table, numbers, quantity, stated, days_in(months), bool(daily))
    _account_for_months(table)
    values = pd.DataFrame({table.header[column]: each for column, each in numbers.items()}, rows)
    if daily:
        values = _from_days(table, values, totals=quantity in ("rain", "balance"))
    return _side_by_side(values, by_site=site is not None)


def _value_columns(table: Table, columns: list[int], quantity: str, is_long: bool) -> list[int]:
    columns = weather_columns(table, columns, quantity, is_long) if quantity else table.without_remarks(columns)
    if not columns or (is_long and len(columns) > 1):
        raise InputError(
            f"{table.label} should have year, month and a column for each site, or year, month, site, value."
            + (f" Keep one of {listing(table.header[column] for column in columns)}." if columns else "")
        )
    return columns


def _side_by_side(values: pd.DataFrame, by_site: bool) -> pd.DataFrame:
    """From rows of (member, site, month), with members and sites in the order in which they came."""
    series = {
        (member, site if by_site else heading): rows[heading].droplevel([0, 1])
        for (member, site), rows in values.groupby(level=[0, 1], sort=False)
        for heading in values
    }
    members = list(values.index.unique(0))
    wide = pd.DataFrame({key: series[key] for key in sorted(series, key=lambda key: members.index(key[0]))})
    wide = wide.sort_index().rename_axis(columns=["member", None])
    wide = wide.set_axis(month_index(wide.index))
    return wide if len(members) > 1 else wide.droplevel(0, axis=1)


def members_of(table: Table) -> list[str]:
    """Each row's model and run, as far as they differ. "" if the table is no ensemble."""
    columns = [column for names in (MODEL, RUN) if (column := table.find(*names)) is not None]
    parts = [names for names in map(table.names, columns) if len(set(names)) > 1]
    return [" ".join(each) for each in zip(*parts, strict=True)] or [""] * len(table.rows)


def scale_columns(table: Table) -> dict[int, int]:
    """For SPEIbase's download of one cell: the column of each time scale."""
    matches = (re.fullmatch(r"spei(\d+)", fold(name)) for name in table.header)
    return {int(match[1]): column for column, match in enumerate(matches) if match}


def read_one_cell(table: Table, scale: int, start: int | None) -> pd.Series:
    columns = scale_columns(table)
    if scale not in columns:
        raise InputError(f"{table.label} has no scale of {scale} months. It has {min(columns)} to {max(columns)}.")
    if is_monthly(table):
        months = read_dates(table)[0].tolist()
        table.refuse_duplicates(map(label, months), "month")
    else:
        stated = re.search(r"starting (?:on|in) (.{0,20})", table.preamble)
        start = find_month(stated[1]) if start is None and stated else start
        if start is None:
            raise InputError(f"{table.label} has no dates. Give its first month, as --start 1901-01.")
        months = list(range(start, start + len(table.rows)))
    return pd.Series(_without_codes(table, columns[scale], infinite=True), month_index(months))


def _by_month(table: Table) -> Table:
    """A table with a row for each year and a column for each month, as one with a row for each month."""
    months = _month_columns(table.header)
    if not months:
        return table
    others = [column for column in range(len(table.header)) if column not in months]
    rows = [
        Row(row.line, [*(row.cells[other] for other in others), str(month), row.cells[column]])
        for row in table.rows
        for column, month in months.items()
    ]
    return replace(table, header=[*(table.header[column] for column in others), "month", "value"], rows=rows)


def _month_columns(header: list[str]) -> dict[int, int]:
    """Empty unless all twelve are there."""
    months = {column: month for column, name in enumerate(header) if name.isalpha() and (month := month_number(name))}
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _account_for_months(table: Table) -> None:
    """The user knows the columns Jan to Dec, and not the one that `_by_month` made of them."""
    account = table.account
    for column in _month_columns(account.headings):
        account.used_headings.add(account.headings[column])
        account.meanings[account.headings[column]] = account.meanings.get("value", set())


def _site_column(table: Table, columns: list[int], dates: list[tuple[str, int, int]]) -> int | None:
    """One that is named so or, if dates repeat, whichever tells those rows apart with the fewest names."""
    if len(columns) < 2:
        return None  # a lone column may itself be called "site"
    for name in SITE:
        if (named := table.find(name)) in columns:
            table.take(named, "the site")
            return named
    if len(set(dates)) == len(dates):
        return None
    names = {column: len(set(table.peek(column))) for column in columns}
    telling = [
        c
        for c in columns
        if names[c] <= len(dates) / 12 and len(set(zip(dates, table.peek(c), strict=True))) == len(dates)
    ]
    return min(telling, key=names.__getitem__, default=None)


def _without_codes(table: Table, column: int, infinite: bool = False) -> Array:
    """A code such as -99.9 is missing, unless it could well be a value among the others."""
    values = table.numbers(column, missing=True, infinite=infinite)
    codes = np.isin(values, [*MISSING_CODES, 99.99, 999, 999.9, 9999]) | (np.isfinite(values) & (np.abs(values) > 1e19))
    others = values[~codes & np.isfinite(values)]
    lowest, highest = (others.min(), others.max()) if len(others) else (0, 0)
    for code in np.unique(values[codes]):
        where, margin = values == code, (highest - lowest) / 4
        place = f"{table.label}, column {table.header[column]}, line {table.rows[where.argmax()].line}"
        repeated = where.sum() > 2 + 2 * np.unique(others, return_counts=True)[1].max(initial=0)
        if abs(code) > 999 or repeated or not lowest - margin <= code <= highest + margin or code < 0 <= lowest:
            values[where] = np.nan
            warn(f"{place}: took {code:g} as a code for a missing value, in {where.sum():,} rows.")
        elif not lowest <= code <= highest:
            warn(f"{place}: {code:g} is taken as a real value. If it marks a missing one, write NA.")
    return values


def _from_days(table: Table, values: pd.DataFrame, totals: bool) -> pd.DataFrame:
    groups = values.groupby(level=[0, 1, 2], sort=False)
    known = groups.count()
    if totals and (
        period := next((c for c, name in enumerate(table.header) if fold(name).startswith("periodover")), None)
    ):
        # The Bureau enters the rain of several unread days on the last of them.
        covered = pd.Series(np.nan_to_num(table.numbers(period, missing=True), nan=1), values.index).clip(lower=1)
        known = values.notna().mul(covered, axis=0).groupby(level=[0, 1, 2], sort=False).sum()
    days = days_in(known.index.get_level_values(2).to_numpy())[:, None]
    known = known.clip(upper=days.ravel(), axis=0)
    monthly = (groups.sum() / known * (days if totals else 1)).where(known >= days - MOST_MISSING_DAYS)
    filled, lost = ((known < days) & monthly.notna()).to_numpy().sum(), monthly.index[monthly.isna().any(axis=1)]
    warn(
        f"{table.label}: daily values were {'summed' if totals else 'averaged'} by month."
        + f" {filled:,} months lack up to {MOST_MISSING_DAYS} days, which take the mean of the others." * bool(filled)
        + f" Months that lack more are missing: {listing((label(key[2]) for key in lost), 6)}." * bool(len(lost))
    )
    return monthly
