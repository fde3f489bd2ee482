"""The count that each species' quota is a share of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, quietly, warn
from metapop.model.hunted import with_counts_of_hunted
from metapop.model.names import marked_name
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import keeping, with_lent_species
from metapop.observations.survey import COLUMNS, read_survey
from metapop.readers.files import InputFile
from metapop.study.keys import Key
from metapop.study.loading import NOT_THE_CATALOGS, SET_BY_USER
from metapop.study.varying import with_values
from metapop.summaries import Z_95

S = TypeVar("S", bound=ObservedStudy, covariant=True)
T = TypeVar("T", bound=ObservedStudy)

FAR = 2.0


class Count(NamedTuple):
    """Whatever is not known is NaN."""

    year: float
    estimate: float
    lower: float
    upper: float
    usual: float


@dataclass(frozen=True)
class Counted(Generic[S]):
    study: S
    """With any species that were lent to it."""
    simulated: S
    counts: Mapping[str, Count]


def counted(given: T, file: InputFile | None) -> Counted[T]:
    """By the survey in `file`, or else by the study's own estimates."""
    if file is None:
        study = with_counts_of_hunted(given)
        return Counted(study, study, own_counts(study))
    with quietly():
        study = with_counts_of_hunted(with_lent_species(given))
    survey = read_survey(file, study)
    if given.run.species:
        survey = survey[survey.species.isin(given.run.species)]
        if survey.empty:
            raise InputError(f"{file.label} has no estimate of {listing(given.run.species)}.")
    spring, year = this_spring(study, survey), int(survey.year.max())
    doubts(study, spring, year)
    study = keeping(study, {*given.species, *spring.index})
    counts = {row.Index: Count(year, row.estimate, row.lower, row.upper, row.usual) for row in spring.itertuples()}
    return Counted(with_values(study, {("run", "species"): list(counts)}), with_counts(study, spring), counts)


def own_counts(study: ObservedStudy) -> dict[str, Count]:
    counts = {}
    for name in study.chosen_species:
        survey = study.species[name].survey
        lower, upper = survey.estimate_limits or (np.nan, np.nan)
        known = np.array([_year_of(study, name), survey.estimate, lower, upper, survey.usual_count], dtype=float)
        counts[name] = Count(*known.tolist())
    return counts


def _year_of(study: ObservedStudy, species: str) -> int | None:
    """An estimate that the user has put in the place of a catalog study's is not of that study's year."""
    source = study.sources_by_key().get(("species", species, "survey", "estimate"))
    replaced = source is not None and source.citation.startswith((SET_BY_USER, NOT_THE_CATALOGS))
    return study.species[species].survey.year or (None if replaced else study.counting.survey_year)


def are_modelled(study: ObservedStudy, species: Iterable[str]) -> bool:
    """Whether the study's own estimates of them all are a calibration's, and so not quite what anyone counted."""
    sources = study.sources_by_key()
    found = [sources.get(("species", name, "survey", "estimate")) for name in species]
    return all(source is not None and source.status == "fitted" for source in found)


def own_estimates(study: ObservedStudy, year: float) -> pd.DataFrame:
    surveys = {name: study.species[name].survey for name in study.chosen_species}
    rows = [
        (year, name, each.estimate, *(each.estimate_limits or [np.nan] * 2))
        for name, each in surveys.items()
        if each.estimate is not None
    ]
    return pd.DataFrame(rows, columns=COLUMNS).assign(incomplete=study.counting.survey_incomplete)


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


def with_counts(study: T, spring: pd.DataFrame) -> T:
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
