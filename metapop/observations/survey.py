"""The spring survey: each species' estimate and its limits, for one year or many."""

from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, warn
from metapop.model.names import marked_name
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import species_called, unknown_species
from metapop.readers.estimates import Estimates, need_amount, read_estimates
from metapop.readers.files import InputFile
from metapop.readers.numerals import MISSING, is_year, without_footnote
from metapop.readers.series import YEAR, year_column
from metapop.readers.tables import Table, read_table
from metapop.readers.wide import lengthened
from metapop.study.keys import Key
from metapop.study.varying import with_values
from metapop.summaries import Z_95

SPECIES = ("species", "common_name", "species_name", "scientific_name", "species_code", "code", "name")
ESTIMATE = ("estimate", "abundance", "abundance_estimate", "population_estimate", "population", "count", "n")
COLUMNS = ["year", "species", "estimate", "lower", "upper"]

# An estimate under this share of the last is more likely written in thousands than real.
LIKE_THOUSANDS = 0.01
FAR = 2.0

S = TypeVar("S", bound=ObservedStudy)


def own_estimates(study: ObservedStudy, year: float) -> pd.DataFrame:
    surveys = {name: study.species[name].survey for name in study.chosen_species}
    rows = [
        (year, name, each.estimate, *(each.estimate_limits or [np.nan] * 2))
        for name, each in surveys.items()
        if each.estimate is not None
    ]
    return pd.DataFrame(rows, columns=COLUMNS).assign(incomplete=study.counting.survey_incomplete)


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


def this_spring(study: ObservedStudy, survey: pd.DataFrame) -> pd.DataFrame:
    """By species: the latest year's estimate and limits, the estimate before, and the usual count.

    A species that the latest survey lacks is still hunted, so it stays, with no estimate.
    """
    year = survey.year.max()
    now, earlier = survey[survey.year == year].set_index("species"), survey[survey.year < year].groupby("species")
    own = own_estimates(study, year).set_index("species").estimate
    usual = pd.Series({name: study.species[name].survey.usual_count for name in study.chosen_species}, dtype=float)
    names = [name for name in study.species if name in set(survey.species) or name in own.index]
    spring = now.reindex(names).drop(columns=["year", "incomplete"]).rename_axis("species")
    whole = survey[(survey.year < year) & ~survey.incomplete].groupby("species")
    spring["previous"] = earlier.estimate.last().combine_first(own)
    spring["usual"] = whole.estimate.mean().combine_first(usual).combine_first(spring.estimate).clip(lower=1)
    if not spring.estimate.sum() > 0:
        raise InputError(f"every estimate for {year} is 0. Check the survey's column of estimates.")
    return spring


def doubts(study: ObservedStudy, spring: pd.DataFrame, year: int) -> list[str]:
    """What deserves a second look before a quota is set."""
    notes = [
        f"The estimate of the {marked_name(study, str(row.Index))}, {row.estimate:,.0f}, is far from the last, "
        f"{row.previous:,.0f}. Check it."
        for row in spring.itertuples()
        if row.estimate > FAR * row.previous or row.estimate < row.previous / FAR
    ]
    absent = [marked_name(study, name) for name in spring.index[spring.estimate.isna()]]
    if absent:
        notes.append(
            f"The survey of {year} has no {listing(absent)}. "
            "Birds that were not counted add nothing to the quota, but must still be kept safe."
        )
    bare = [marked_name(study, name) for name in spring.index[spring.estimate.gt(0) & spring.lower.isna()]]
    if bare:
        notes.append(f"The survey gives no limits for {listing(bare)}, so a typical error is assumed.")
    for note in notes:
        warn(note)
    return notes


def with_counts(study: S, spring: pd.DataFrame) -> S:
    """The study of the surveyed species, with the survey's usual counts and precision."""
    values: dict[Key, object] = {("run", "species"): list(spring.index)}
    for name, row in spring.iterrows():
        key = ("species", str(name), "survey")
        values[*key, "usual"] = float(row.usual)
        if row.estimate > 0 and row.upper > row.lower:
            # A lower limit of 0 comes from a normal error, and has no logarithm.
            spread = np.exp(Z_95 * np.sqrt(np.log1p(((row.upper - row.estimate) / row.estimate / Z_95) ** 2)))
            limits = [row.lower, row.upper] if row.lower else [row.estimate / spread, row.estimate * spread]
            values |= {(*key, "estimate"): float(row.estimate), (*key, "estimate_limits"): list(map(float, limits))}
    return with_values(study, values)
