"""Counts and bags, held against what is possible. `rows` has one row for each of the table's."""

import pandas as pd

from metapop.errors import listing, warn
from metapop.model.hunted import HuntedBirds
from metapop.observations.settings import ObservedStudy
from metapop.readers.series import year_column
from metapop.readers.tables import Table

# An estimate under this share of the usual is more likely written in thousands than real.
LIKE_THOUSANDS = 0.01
# A bag can pass a spring count, since the birds breed in between, but hardly by this much.
MOST_BAGGED = 2
FEWEST_SPECIES = 2


def check_counts(table: Table, column: int, rows: pd.DataFrame) -> None:
    """A count can really fall a hundredfold, and a census can be nearly exact, so these are only doubted."""
    series = rows.groupby(["region", "species"]).value
    usual, low = series.transform("median"), series.transform("quantile", 0.2)
    in_thousands = (rows.value > 0) & (rows.value < low / 300) & (usual > 10_000) & (low > usual / 5)
    cure = "is far below the other years: is it in thousands? Give birds, as 464800."
    table.refuse((in_thousands & (rows.value % 1 > 0)).to_numpy(), column, cure)
    if in_thousands.any():
        index = int(in_thousands.argmax())
        warn(str(table.fault(index, column, f"{table.texts(column)[index]} {cure}")))
    if _too_exact(rows).mean() > 0.5:
        warn(f"{table.label}: the errors are under a thousandth of the counts. If they are CVs, call the column cv.")
    too_wide = (rows.error > 3 * rows.value) & (rows.value > 0)
    if too_wide.mean() > 0.2:  # a real survey has a few such years
        table.refuse(too_wide.to_numpy(), column, "has an error that dwarfs the count. Use the same units.")


def check_spring(table: Table, column: int, rows: pd.DataFrame, study: ObservedStudy) -> None:
    """A quota is a share of these birds, so what is doubtful is refused."""
    table.refuse(rows.year.to_numpy() < 1900, year_column(table), "is not a year. Write all four digits.")
    cure = "Give it in birds or, if it is a CV, call the column cv."
    table.refuse(_too_exact(rows).to_numpy(), column, f"has a standard error that is too small to be one. {cure}")
    if study.counting.low_counts_are_real:
        return
    hunted = rows.value.where(rows.region.isin([*HuntedBirds(study).regions, HuntedBirds(study).place]))
    birds = hunted.groupby([rows.year, rows.species]).transform("sum").where(hunted > 0)
    usual = rows.species.map(lambda name: study.species[name].survey.usual_count).astype(float)
    # The table's own years are the yardstick only for a whole year, since a scarce species can really vanish.
    totals = hunted.groupby(rows.year).transform("sum")
    low = (birds < LIKE_THOUSANDS * usual) | (totals < LIKE_THOUSANDS * totals.max() / 3)
    low |= (birds < 1000) & (birds % 1 > 0) & usual.isna() & (totals.max() > 100_000)
    cure = "Give birds, as 464800. If it is real, add --set season.low_counts_are_real=true."
    table.refuse((low & (birds > 0)).to_numpy(), column, f"is far too few: is it in thousands? {cure}")
    high = (birds > usual / LIKE_THOUSANDS) & (usual > 0)
    table.refuse(high.to_numpy(), column, "is over a hundred times the usual count. Give it in birds.")


def without_unsurveyed(table: Table, seen: pd.DataFrame, study: ObservedStudy, spring: bool) -> pd.DataFrame:
    """An earlier year in which every species is zero had no survey. One species alone can really be missed, though
    not in a `spring` estimate of all the hunted birds.
    """
    counts = seen[seen.measure == "birds"].dropna(subset="value")
    if spring:
        counts = counts[counts.region.isin([*HuntedBirds(study).regions, HuntedBirds(study).place])]
    by_year = counts.groupby(["survey", "year"])
    empty = (by_year.value.transform("sum") == 0) & (counts.year < counts.year.max())
    empty &= by_year.species.transform("nunique") >= (1 if spring else FEWEST_SPECIES)
    if empty.any():
        years = counts.year[empty].unique()
        what = "estimate" if spring else "count"
        warn(f"{table.label}: every {what} of {listing(years)} is 0. That is taken to mean no survey, and is left out.")
        table.account.years_left_out.update(years)
    blank = seen.index.isin(counts.index[empty])
    return seen[~blank] if spring else seen.assign(value=seen.value.mask(blank))


def impossible_bag(bags: pd.Series, birds: pd.Series, place: str) -> list[str]:
    """A note of the worst, if there is one. Both are by year, and of all the birds."""
    # One poor count is no proof, so each bag is held to the highest count round it.
    birds = birds.rolling(3, 1, center=True).max()
    times = (bags / birds.where(birds > 0)).dropna()
    if not times.max() > MOST_BAGGED:
        return []
    year = times.idxmax()
    return [
        f"the bag of {year} in {place}, {bags[year]:,.0f}, is {times[year]:.0f} times the birds that were counted. "
        "Check it, and whether the counts are only an index."
    ]


def _too_exact(rows: pd.DataFrame) -> pd.Series:
    return (rows.stated > 0) & (rows.stated < rows.value / 1000)
