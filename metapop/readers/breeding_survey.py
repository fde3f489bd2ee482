"""The Waterfowl Breeding Population and Habitat Survey's table of estimates by stratum."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from metapop.errors import InputError, listing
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
    columns = [name for name in ("estimate", "standard_error") if table.find(name) is not None]
    rows: list[Row] = []
    for code in codes:
        values = pd.concat([by_stratum(table, code, strata, name).stack() for name in columns], axis=1).dropna(subset=0)
        for (year, stratum), numbers in zip(values.index, values.to_numpy(), strict=True):
            rows.append(
                Row(
                    len(rows) + 2,
                    [str(year), str(stratum), code, *(f"{number:.0f}".replace("nan", "") for number in numbers)],
                )
            )
    return replace(table, header=["year", "region", "species", "count", *columns[1:]], rows=rows, delimiter=",")
