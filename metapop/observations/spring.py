"""The count that each species' quota is a share of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from metapop.errors import InputError, listing, quietly
from metapop.model.hunted import with_counts_of_hunted
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import keeping, with_lent_species
from metapop.observations.survey import doubts, read_survey, this_spring, with_counts
from metapop.readers.files import InputFile
from metapop.study.loading import NOT_THE_CATALOGS, SET_BY_USER
from metapop.study.varying import with_values

S = TypeVar("S", bound=ObservedStudy, covariant=True)
T = TypeVar("T", bound=ObservedStudy)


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
