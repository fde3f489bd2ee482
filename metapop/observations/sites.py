"""Counts that are given site by site, within a region."""

import pandas as pd

from metapop.errors import listing, warn
from metapop.readers.tables import Table

SITE = ("site", "site_name", "site_id", "wetland", "location", "transect", "plot", "lake")


def sites_of(table: Table) -> list[str]:
    column = table.find(*SITE)
    return [""] * len(table.rows) if column is None else table.names(column)


def lacks_a_site(table: Table, rows: pd.DataFrame) -> pd.Series:
    """For each row, whether its year missed a site that its region has in most years. Its sum is then too low."""
    counted, lacking = rows.dropna(subset="value"), set()
    for region, own in counted.groupby("region"):
        visited = pd.crosstab(own.year, own.site) > 0
        usual = visited.mean() > 0.5
        gaps = visited.index[~visited.loc[:, usual].all(axis=1)]
        lacking |= {(region, year) for year in gaps}
        if len(gaps):
            warn(f"{table.label}: a usual site of {region} has no count in {listing(gaps)}, so that is incomplete.")
        if not usual.all():
            warn(
                f"{table.label}: {listing(visited.columns[~usual], 5)} had no count in half of the years or more. "
                f"The other years' sums for {region} are the higher for it."
            )
    return pd.Series([place in lacking for place in zip(rows.region, rows.year, strict=True)], rows.index)


def over_sites(table: Table, column: int, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each site's own bag is added up. One that is the same at all the sites in every year is the whole, repeated."""
    values, heading = rows.groupby(keys, sort=False, as_index=False).value, table.header[column]
    if (values.transform("nunique") > 1).any():
        table.take(column, "each site's own, added up")
        return values.sum()
    if (values.transform("count") > 1).any():
        warn(f"{table.label}: {heading} is the same at every site, so it is taken as the whole, and is not added up.")
    return values.first()
