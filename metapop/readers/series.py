"""Annual series by region, from a wide or a long table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, suggest, warn
from metapop.readers.cells import Row
from metapop.readers.files import InputFile
from metapop.readers.numerals import parse_year
from metapop.readers.tables import Table, fold, read_table

YEAR = ("year", "year_ending_june", "survey_year", "SurvYear", "years", "yr", "water_year", "season")
REGION = ("region", "subregion", "unit")
SPEI = ("spei", "value")

# SPEI is in standard deviations. No real value, even of a dry future, lies beyond this.
MOST_SPEI = 8


def read_spei(file: InputFile, regions: Sequence[str]) -> pd.DataFrame:
    """SPEI for consecutive years (the index) in each of the regions (the columns)."""
    return spei_series(read_table(file, [*YEAR, *REGION, *SPEI, *regions]), regions)


def spei_series(table: Table, regions: Sequence[str]) -> pd.DataFrame:
    if any(table.find(region) is not None for region in regions):
        series = {region: _spei(table, table.need(region)) for region in regions}
    else:
        table = _lengthen(table)
        names = table.names(table.need(*REGION) if table.find(*REGION) is not None else table.need(*regions))
        series = {region: _region_spei(table, names, region) for region in regions}
    spei = pd.DataFrame(series).sort_index().rename_axis("year")
    spei = spei.reindex(range(spei.index[0], spei.index[-1] + 1)).rename_axis("year")
    for region in regions:
        if gaps := list(spei.index[spei[region].isna()]):
            whose = "" if spei.loc[gaps].isna().all(axis=None) else f" for {region}"
            raise InputError(
                f"{table.label} has a gap in its years{whose}: {listing(gaps)} missing. "
                "Fill the gap, or keep only an unbroken run of years."
            )
    if (spei > 0).all(axis=None) and spei.std().max() > 0:
        warn(f"{table.label} is above zero in every year. SPEI centres on zero: check that it is not rain.")
    return spei


def year_column(table: Table) -> int:
    column = table.find(*YEAR)
    if column is not None:
        return column
    for column, name in enumerate(table.header):
        if "year" in fold(name):
            return column
    # Years kept as R's row names, or under a heading in another language.
    if all((parse_year(cell) or 0) > 1000 for cell in table.texts(0)):
        return 0
    return table.need("year")


def distinct_years(table: Table) -> Array:
    years = table.years(year_column(table))
    table.refuse_duplicates(years.tolist(), "year")
    return years


def _region_spei(table: Table, names: list[str], region: str) -> pd.Series:
    rows = table.where(fold(name) == fold(region) for name in names)
    if not rows.rows:
        raise InputError(f"{table.label} has no rows for '{region}'. {suggest(region, dict.fromkeys(names))}")
    others = [name for name in table.header if name and fold(name) not in map(fold, YEAR + REGION)]
    return _spei(rows, rows.need(*SPEI, *(others if len(others) == 1 else [])))


def _spei(table: Table, column: int) -> pd.Series:
    years = distinct_years(table)
    values = table.numbers(column)
    table.refuse(
        np.abs(values) > MOST_SPEI,
        column,
        "cannot be SPEI, which lies between about -3 and 3. If it is rainfall, compute SPEI from it first; "
        "if it marks a missing value, fill it in.",
    )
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
    return replace(table, header=["year", "region", "value"], rows=rows)
