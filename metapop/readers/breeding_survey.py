"""The Waterfowl Breeding Population and Habitat Survey's table of estimates by stratum."""

from collections.abc import Sequence

import pandas as pd

from metapop.errors import InputError, listing
from metapop.readers.series import YEAR, year_column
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
