"""The Waterfowl Breeding Population and Habitat Survey's table of estimates by stratum."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from metapop.errors import InputError, listing
from metapop.readers.numerals import is_missing
from metapop.readers.series import YEAR, year_column
from metapop.readers.sheets import Row
from metapop.readers.tables import Table

SPECIES = ("survey_species", "species")
COLUMNS = (*YEAR, "stratum", *SPECIES, "estimate")


def by_stratum(table: Table, code: str, strata: Sequence[int] | None = None, column: str = "estimate") -> pd.DataFrame:
    """One species (or POND) by year and stratum. Missing where the stratum was not surveyed.

    A zero has no row, so a stratum counts as surveyed in a year if it has a row for anything.
    """
    rows = pd.DataFrame(
        {
            "year": table.years(year_column(table)),
            "stratum": table.numbers(table.need("stratum"), counts=True).astype(int),
            "code": [name.upper() for name in table.names(table.need(*SPECIES))],
        }
    )
    table.refuse_duplicates(rows.itertuples(index=False, name=None), "estimate for")
    wanted = rows[rows.code == code].copy()
    if wanted.empty:
        raise InputError(f"{table.label} has no rows for {code}. Give the survey's whole table.")
    if strata is not None and (unknown := sorted(set(strata) - set(rows.stratum))):
        raise InputError(f"{table.label} has no stratum {listing(unknown)}. Give the survey's whole table.")
    wanted["value"] = table.where(rows.code == code).numbers(table.need(column), missing=True, counts=True)
    surveyed = pd.MultiIndex.from_frame(rows[["year", "stratum"]].drop_duplicates())
    values = wanted.set_index(["year", "stratum"]).value.reindex(surveyed, fill_value=0).unstack()
    return values.reindex(index=range(rows.year.min(), rows.year.max() + 1), columns=strata).rename_axis("year")


def is_its_table(table: Table) -> bool:
    return all(table.find(*names) is not None for names in (["stratum"], ["estimate"], SPECIES))


def as_counts(table: Table, codes: Sequence[str], regions: Sequence[str]) -> Table:
    """The rows of these species in the regions that are strata, as a plain table of counts, with its zeros."""
    present = {name.upper() for name in table.texts(table.need(*SPECIES))}
    strata = [int(name) for name in regions if name in set(table.texts(table.need("stratum")))]
    codes = [code.upper() for code in codes if code.upper() in present]
    if not (strata and codes):
        raise InputError(
            f"{table.label} is the North American breeding survey, but the study has none of its strata or species. "
            "Start from the study prairie-strata, or name your regions by their strata and give each survey.code."
        )
    stratum, species, estimate = table.need("stratum"), table.need(*SPECIES), table.need("estimate")
    years, numbers = table.years(year_column(table)).tolist(), table.numbers(stratum, counts=True).tolist()
    keys = [(code.upper(), *place) for code, *place in zip(table.texts(species), years, numbers, strict=True)]
    table.refuse_duplicates(keys, "estimate for")
    given, rows = dict(zip(keys, table.rows, strict=True)), []
    surveyed = sorted({(year, int(number)) for _, year, number in keys if number in strata})
    zeros = dict.fromkeys([estimate, table.find("standard_error", "se")], "0")
    for code, (year, number) in product(codes, surveyed):
        row = given.get((code, year, number))
        cells = {column: cell for column, cell in enumerate(row.cells) if not is_missing(cell)} if row else zeros
        cells = cells | {year_column(table): str(year), stratum: str(number), species: code}
        rows.append(Row(row.line if row else 0, [cells.get(column, "") for column in range(len(table.header))]))
    # A region or a count of the table's own would be taken for ours.
    names = {table.find("region"): "survey region", table.find("count"): "raw count"}
    names |= {year_column(table): "year", stratum: "region", species: "species", estimate: "count"}
    for column, name in {year_column(table): "year", stratum: "region", species: "species", estimate: "birds"}.items():
        table.take(column, name)
    return replace(table, header=[names.get(column, name) for column, name in enumerate(table.header)], rows=rows)
