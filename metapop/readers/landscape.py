"""Tables with a row for each region: its carrying capacity, and the birds that it starts with."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, suggest, warn
from metapop.readers.estimates import amounts, find_amount
from metapop.readers.files import InputFile
from metapop.readers.numerals import parse_year
from metapop.readers.series import MISSING_CODES, REGION, YEAR
from metapop.readers.tables import Table, fold, key_among, label, read_table

PATCH = (*REGION, "patch", "wetland", "site", "population")
CAPACITY = ("capacity", "K", "carrying_capacity", "birds", "value")
ALL_STAGES = ("birds", "all", "total", "start", "abundance", "count", "n")


def positions(table: Table, column: int, regions: Sequence[str]) -> Array:
    """Of each row's region, among `regions`."""
    known, names = {fold(region): index for index, region in enumerate(regions)}, table.names(column, str)
    found = {name: known.get(key_among(name, known), -1) for name in set(names)}
    places = np.array([found[name] for name in names], np.int64)
    if (places < 0).any():
        name = names[places.argmin()]
        raise table.fault(
            int(places.argmin()), column, f"'{name}' is not a region of the study. {suggest(name, regions)}"
        )
    return places


def read_capacity(file: InputFile, regions: tuple[str, ...]) -> pd.DataFrame:
    """A column for each region, and a row for each year from the first to the last. Without years, the row is 1."""
    return _read_once(file, id(file), regions)


@lru_cache(maxsize=8)
def _read_once(file: InputFile, _: int, regions: tuple[str, ...]) -> pd.DataFrame:
    """Once for each time that the file is opened, so that every command can say what was read."""
    table = read_table(file, [*PATCH, *YEAR, *CAPACITY, *regions])
    rows = _capacity_rows(table, regions)
    capacity = rows.pivot(index="year", columns="region", values="birds").reindex(columns=range(len(regions)))
    capacity.columns = pd.Index(regions)
    if capacity.isna().to_numpy().any():
        region = capacity.isna().any().idxmax()
        gaps = capacity.index[capacity[region].isna()]
        when = f" in {listing(gaps)}" if len(gaps) < len(capacity) else ""
        raise InputError(f"{table.label} has no capacity for '{region}'{when}. Write 0 where there is no habitat.")
    years = range(capacity.index[0], capacity.index[-1] + 1)
    if len(years) > len(capacity):
        warn(f"{table.label} skips {len(years) - len(capacity)} years. Each of them keeps the K of the year before.")
    return capacity.reindex(years).ffill()


def _capacity_rows(table: Table, regions: Sequence[str]) -> pd.DataFrame:
    """Region, year and birds. The table may be long, or have a column for each year or for each region."""
    place, when = table.find(*PATCH), table.find(*YEAR)
    parts: list[tuple[object, object, Array]]
    if place is None and when is not None and table.find(*regions) is not None:
        years, columns = _years(table, when), [table.need(region) for region in regions]
        table.refuse_duplicates(years.tolist(), "year")
        parts = [(index, years, _birds(table, column, named=True)) for index, column in enumerate(columns)]
    else:
        place = table.need(*PATCH)
        table = table.without_totals(place)
        region, value = positions(table, place, regions), find_amount(table, *CAPACITY)
        dated = {column: parse_year(name.removeprefix("X")) for column, name in enumerate(table.header)}
        dated = {column: year for column, year in dated.items() if year}
        if value is None and dated:
            table.refuse_duplicates(table.names(place), "region")
            columns, parts = list(dated), [(region, year, _birds(table, column)) for column, year in dated.items()]
        else:
            years = np.ones(len(region), int) if when is None else _years(table, when)
            keys = zip(table.names(place), years.tolist(), strict=True)
            table.refuse_duplicates(table.names(place) if when is None else keys, "region")
            columns = [table.need(*CAPACITY) if value is None else value]
            parts = [(region, years, _birds(table, columns[0]))]
    table.warn_of_unused([place, when, *columns])
    return pd.concat(pd.DataFrame(dict(zip(["region", "year", "birds"], part, strict=True))) for part in parts)


def read_start(file: InputFile, regions: Sequence[str], stages: Sequence[str]) -> dict[str, float | list[float]]:
    """By region, a list by stage or one number for all. A region without a row starts empty."""
    table = read_table(file, [*PATCH, *stages, *ALL_STAGES])
    place = table.need(*PATCH)
    table = table.without_totals(place)
    table.refuse_duplicates(table.names(place), "region")
    names = [regions[index] for index in positions(table, place, regions)]
    headings = {label(heading): column for column, heading in enumerate(table.header)}
    columns = [headings[label(stage)] for stage in stages if label(stage) in headings]
    if columns and len(columns) < len(stages):
        missing = listing(stage for stage in stages if label(stage) not in headings)
        raise InputError(f"{table.label} has no column for {missing}. Give one for every stage, or one for all.")
    if columns:
        birds = np.transpose([_birds(table, column, named=True) for column in columns])
    else:
        others = [name for column, name in enumerate(table.header) if name and column != place]
        column = find_amount(table, *ALL_STAGES)
        columns = [table.need(*(others if len(others) == 1 else [*stages[:1], "birds"])) if column is None else column]
        birds = _birds(table, columns[0])
    table.warn_of_unused([place, *columns])
    if len(names) < len(regions):
        empty = listing(sorted(set(regions) - set(names), key=regions.index), 5)
        warn(f"{table.label} has no row for {empty}, so no bird starts there.")
    return dict(zip(names, birds.tolist(), strict=True))


def _years(table: Table, column: int) -> Array:
    """Of the calendar, or of the run."""
    cells = set(table.texts(column))
    if all(cell.isdecimal() and len(cell) < 4 for cell in cells):
        return table.numbers(column, counts=True).astype(int)
    return table.years(column)


def _birds(table: Table, column: int, named: bool = False) -> Array:
    birds = amounts(table, column, "birds", named=named)
    table.refuse(np.isnan(birds) | np.isin(birds, MISSING_CODES), column, "marks a missing value. Fill it in.")
    table.refuse((birds < 0) | (birds >= 1e14), column, "is not a number of birds.")
    return birds
