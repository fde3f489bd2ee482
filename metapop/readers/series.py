"""Annual series by region, from a wide or a long table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, suggest, warn
from metapop.readers.files import InputFile
from metapop.readers.numerals import parse_year
from metapop.readers.sheets import Row
from metapop.readers.tables import Table, fold, key_among, read_table

YEAR = ("year", "year_ending_june", "survey_year", "SurvYear", "years", "yr", "water_year", "season")
REGION = ("region", "subregion", "unit")
VALUE = ("value",)
# What weather services write for a missing value.
MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999, 9999.9, 99999, 99999.9)

# SPEI is in standard deviations. No real value, even of a dry future, lies beyond this.
MOST_SPEI = 8


def read_series(file: InputFile, regions: Sequence[str], driver: str = "spei") -> pd.DataFrame:
    """A driver for consecutive years (the index) in each of the regions (the columns)."""
    return yearly_series(read_table(file, [*YEAR, *REGION, *VALUE, driver, *regions]), regions, driver)


def yearly_series(table: Table, regions: Sequence[str], driver: str = "spei") -> pd.DataFrame:
    if any(table.find(region) is not None for region in regions):
        series = {region: _values(table, table.need(region), driver) for region in regions}
    elif driver != "spei" and table.find(*REGION) is None and (shared := table.find(driver, *VALUE)) is not None:
        series = dict.fromkeys(regions, _values(table, shared, driver))
    else:
        table = _lengthen(table)
        names = table.names(table.need(*REGION) if table.find(*REGION) is not None else table.need(*regions))
        series = dict(_by_region(table, names, regions, driver))
    values = pd.DataFrame(series).sort_index().rename_axis("year")
    values = values.reindex(range(values.index[0], values.index[-1] + 1)).rename_axis("year")
    for region in regions:
        if gaps := list(values.index[values[region].isna()]):
            whose = "" if values.loc[gaps].isna().all(axis=None) else f" for {region}"
            raise InputError(
                f"{table.label} has a gap in its years{whose}: {listing(gaps)} missing. "
                "Fill the gap, or keep only an unbroken run of years."
            )
    if driver == "spei" and (values > 0).all(axis=None) and values.std().max() > 0:
        warn(f"{table.label} is above zero in every year. SPEI centres on zero: check that it is not rain.")
    return values


def year_column(table: Table) -> int:
    column = table.find(*YEAR)
    if column is not None:
        return column
    for column, name in enumerate(table.header):
        if "year" in fold(name):
            return column
    # Years kept as R's row names, or under a heading in another language.
    if all((parse_year(cell) or 0) > 1000 for cell in table.peek(0)):
        return 0
    return table.need("year")


def distinct_years(table: Table) -> Array:
    years = table.years(year_column(table))
    table.refuse_duplicates(years.tolist(), "year")
    return years


def _by_region(table: Table, names: list[str], regions: Sequence[str], driver: str) -> Iterator[tuple[str, pd.Series]]:
    keys = list(map(fold, names))
    others = [name for name in table.header if name and fold(name) not in map(fold, YEAR + REGION)]
    for region in regions:
        wanted = key_among(region, keys)
        rows = table.where(key == wanted for key in keys)
        if not rows.rows:
            spare = [name for name in dict.fromkeys(names) if fold(name) not in map(fold, regions)]
            cure = suggest(region, spare) if spare else "Add them."
            raise InputError(f"{table.label} has no rows for '{region}'. {cure}")
        yield region, _values(rows, rows.need(driver, *VALUE, *(others if len(others) == 1 else [])), driver)


def _values(table: Table, column: int, driver: str) -> pd.Series:
    years = distinct_years(table)
    values = table.numbers(column)
    table.take(column, "SPEI" if driver == "spei" else f"{driver}, in the study's own unit")
    table.refuse(
        (np.abs(values) > MOST_SPEI) & (driver == "spei"),
        column,
        "cannot be SPEI, which lies between about -3 and 3. If it is rainfall, compute SPEI from it first; "
        "if it marks a missing value, fill it in.",
    )
    table.refuse(np.isin(values, MISSING_CODES), column, "marks a missing value. Fill it in.")
    return pd.Series(values, index=years)


def _lengthen(table: Table) -> Table:
    """A table with a row for each region and a column for each year, as year, region, value."""
    years = [column for column, name in enumerate(table.header) if (parse_year(name) or 0) > 1000]
    if len(years) < 2 or years[0] == 0:
        return table
    region = table.find(*REGION) or 0
    rows = [
        Row(row.line, [table.header[column], row.cells[region], row.cells[column]])
        for row in table.rows
        for column in years
    ]
    for column in years:
        table.take(column, "each year's values")
    table.take(region, "region")
    return replace(table, header=["year", "region", "value"], rows=rows)
