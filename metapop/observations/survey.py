"""The spring survey: each species' estimate and its limits, for one year or many."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, warn
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import species_called, unknown_species
from metapop.readers.estimates import Estimates, need_amount, read_estimates
from metapop.readers.files import InputFile
from metapop.readers.numerals import MISSING, is_year, without_footnote
from metapop.readers.series import YEAR, year_column
from metapop.readers.tables import Table, read_table
from metapop.readers.wide import lengthened
from metapop.summaries import Z_95

SPECIES = ("species", "common_name", "species_name", "scientific_name", "species_code", "code", "name")
ESTIMATE = ("estimate", "abundance", "abundance_estimate", "population_estimate", "population", "count", "n")
COLUMNS = ["year", "species", "estimate", "lower", "upper"]

# An estimate under this share of the last is more likely written in thousands than real.
LIKE_THOUSANDS = 0.01


def read_survey(file: InputFile, study: ObservedStudy) -> pd.DataFrame:
    table = _long(read_table(file, [*YEAR, *SPECIES, *ESTIMATE[:-2], "lower", "upper", "standard_error", "se"]), study)
    named, counted, dated = table.need(*SPECIES), need_amount(table, *ESTIMATE), year_column(table)
    table = table.without_totals(named, dated)
    # A species that was listed but not surveyed is not a zero.
    table = table.where(without_footnote(text).casefold() not in MISSING for text in table.texts(counted))
    if not table.rows:
        raise InputError(f"{table.label} has no estimates. Fill in the column {table.header[counted]}.")
    # The spring of 2025/26 is that of 2025.
    years, found = table.years(dated, span_starts=True), read_estimates(table, counted)
    species = [species_called(study, text) for text in table.names(named)]
    for index in [index for index, name in enumerate(species) if name is None]:
        others = found.birds[(years == years[index]) & pd.notna(species)]
        if len(others) < 2 or abs(others.sum() - found.birds[index]) > 0.002 * others.sum():
            raise table.fault(index, named, unknown_species(study, table.texts(named)[index]))
        warn(f"{table.label}: '{table.texts(named)[index]}' is the sum of its year's other rows, and is left out.")
    if None in species:
        table = table.where(pd.notna(species))
        years, found, species = years[pd.notna(species)], read_estimates(table, counted), list(filter(None, species))
    table.refuse(years < 1900, dated, "is not a year. Write all four digits.")
    table.refuse_duplicates(zip(species, years.tolist(), strict=True), "estimate for")
    lower, upper = _limits(table, found, counted)
    flagged = table.find("incomplete")
    table.warn_of_unused([named, counted, dated, flagged, *found.columns])
    survey = pd.DataFrame(dict(zip(COLUMNS, (years, species, found.birds, lower, upper), strict=True)))
    survey["incomplete"] = np.isin(years, years[table.flags(flagged)])  # one mark stands for its whole spring
    if not study.counting.low_counts_are_real:
        _refuse_thousands(table, counted, survey, study)
    return survey.sort_values("year", kind="stable", ignore_index=True)


def _long(table: Table, study: ObservedStudy) -> Table:
    if table.find(*SPECIES) is None:
        table = lengthened(table, "species", partial(species_called, study), "estimate")
    return lengthened(table, "year", is_year, "estimate") if table.find(*YEAR) is None else table


def _limits(table: Table, found: Estimates, counted: int) -> tuple[Array, Array]:
    """95% limits as given or else, for a lognormal error, from the standard error."""
    table.refuse(
        (found.error > 0) & (found.error < found.birds / 1000),
        counted,
        "has a standard error that is too small to be one. Give it in birds or, if it is a CV, call the column cv.",
    )
    spread = np.exp(Z_95 * np.sqrt(np.log1p((found.error / np.maximum(found.birds, 1)) ** 2)))
    given = ~np.isnan(found.lower)
    return np.where(given, found.lower, found.birds / spread), np.where(given, found.upper, found.birds * spread)


def _refuse_thousands(table: Table, column: int, survey: pd.DataFrame, study: ObservedStudy) -> None:
    usual = survey.species.map(lambda name: study.species[name].survey.usual_count).astype(float)
    # The table's own years are the yardstick only for a whole year, since a scarce species can really vanish.
    totals = survey.groupby("year").estimate.transform("sum")
    low = (survey.estimate < LIKE_THOUSANDS * usual) | (totals < LIKE_THOUSANDS * totals.max() / 3)
    low |= (survey.estimate < 1000) & (survey.estimate % 1 > 0) & usual.isna() & (totals.max() > 100_000)
    table.refuse(
        (low & (survey.estimate > 0)).to_numpy(),
        column,
        "is far too few: is it in thousands? Give birds, as 464800. If it is real, add "
        "--set season.low_counts_are_real=true.",
    )
    table.refuse(
        (survey.estimate > usual / LIKE_THOUSANDS).to_numpy() & (usual > 0).to_numpy(),
        column,
        "is over a hundred times the usual count. Give it in birds.",
    )
