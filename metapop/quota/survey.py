"""The spring survey: each species' estimate and its limits, for one year or many."""

from typing import TypeVar

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.model.names import marked_name
from metapop.quota.settings import QuotaStudy
from metapop.quota.species import species_called, unknown_species
from metapop.readers.files import InputFile
from metapop.readers.series import YEAR, year_column
from metapop.readers.tables import Table, read_table
from metapop.study.keys import Key
from metapop.study.varying import with_values
from metapop.summaries import Z_95

SPECIES = ("species", "common_name", "species_name", "scientific_name", "species_code", "code", "name")
ESTIMATE = ("estimate", "abundance", "abundance_estimate", "population_estimate", "population", "count", "n")
LOWER = ("lower", "lcl", "lci", "l95", "lower_95", "lower_95_ci", "lower_95_cl", "lower_ci", "lower_cl", "lower_limit")
UPPER = ("upper", "ucl", "uci", "u95", *(name.replace("lower", "upper") for name in LOWER[4:]))
STANDARD_ERROR = ("standard_error", "se", "std_error", "std_err", "sd")
COLUMNS = ["year", "species", "estimate", "lower", "upper"]

# An estimate under this share of the last is more likely written in thousands than real.
LIKE_THOUSANDS = 0.01
FAR = 2.0

S = TypeVar("S", bound=QuotaStudy)


def own_estimates(study: QuotaStudy, year: float) -> pd.DataFrame:
    surveys = {name: study.species[name].survey for name in study.chosen_species}
    rows = [
        (year, name, each.estimate, *(each.estimate_limits or [np.nan] * 2))
        for name, each in surveys.items()
        if each.estimate is not None
    ]
    return pd.DataFrame(rows, columns=COLUMNS).assign(incomplete=study.counting.survey_incomplete)


def read_survey(file: InputFile, study: QuotaStudy) -> pd.DataFrame:
    table = read_table(file, [*YEAR, *SPECIES, *ESTIMATE[:-2], *LOWER, *UPPER, *STANDARD_ERROR])
    named, counted, dated = table.need(*SPECIES), table.need(*ESTIMATE), year_column(table)
    table = table.without_totals(named, dated)
    # A species that was listed but not surveyed is not a zero.
    table = table.where(~np.isnan(table.numbers(counted, missing=True)))
    if not table.rows:
        raise InputError(f"{table.label} has no estimates. Fill in the column {table.header[counted]}.")
    species = [species_called(study, text) for text in table.names(named)]
    if None in species:
        index = species.index(None)
        raise table.fault(index, named, unknown_species(study, table.texts(named)[index]))
    years, estimates = table.years(dated), table.numbers(counted)
    table.refuse(years < 1900, dated, "is not a year. Write all four digits.")
    table.refuse(estimates < 0, counted, "is no number of birds.")
    table.refuse_duplicates(zip(species, years.tolist(), strict=True), "estimate for")
    lower, upper, used = _limits(table, estimates, counted)
    flagged = table.find("incomplete")
    table.warn_of_unused([named, counted, dated, flagged, *used])
    survey = pd.DataFrame(dict(zip(COLUMNS, (years, species, estimates, lower, upper), strict=True)))
    survey["incomplete"] = np.isin(years, years[table.flags(flagged)])  # one mark stands for its whole spring
    if not study.counting.low_counts_are_real:
        _refuse_thousands(table, counted, survey, study)
    return survey.sort_values("year", kind="stable", ignore_index=True)


def _limits(table: Table, estimates: np.ndarray, counted: int) -> tuple[np.ndarray, np.ndarray, list[int | None]]:
    """95% limits as given or else, for a lognormal error, from the standard error."""
    columns = [table.find(*names) for names in (LOWER, UPPER, STANDARD_ERROR)]
    lower, upper, error = (np.nan * estimates if c is None else table.numbers(c, missing=True) for c in columns)
    for column, values in zip(columns, (lower, upper, error), strict=True):
        if column is not None:
            table.refuse(values < 0, column, "is negative.")
    table.refuse(np.isnan(lower) != np.isnan(upper), counted, "has only one limit. Give both lower and upper.")
    table.refuse(
        (estimates < lower) | (estimates > upper),
        counted,
        "is not between its lower and upper limits. Are the columns swapped, or is one of them in thousands?",
    )
    if columns[2] is not None:
        slight = (error > 0) & (error < estimates / 1000)
        table.refuse(slight, columns[2], "is too small to be the standard error of this estimate. Give it in birds.")
    spread = np.exp(Z_95 * np.sqrt(np.log1p((error / np.maximum(estimates, 1)) ** 2)))
    given = ~np.isnan(lower)
    return np.where(given, lower, estimates / spread), np.where(given, upper, estimates * spread), columns


def _refuse_thousands(table: Table, column: int, survey: pd.DataFrame, study: QuotaStudy) -> None:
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


def this_spring(study: QuotaStudy, survey: pd.DataFrame) -> pd.DataFrame:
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


def doubts(study: QuotaStudy, spring: pd.DataFrame, year: int) -> list[str]:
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
