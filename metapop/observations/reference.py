"""A species' usual count, which its limit is measured from. A collapse must never lower it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing
from metapop.model.names import marked_name
from metapop.observations.settings import ObservedStudy
from metapop.study.loading import NOT_THE_CATALOGS, SET_BY_USER

LimitOf = Callable[[str, float], float]
"""A species' limit in birds, from its name and its usual count."""
# A usual count under this share of what it once was has drifted down.
DRIFTED = 0.75


class Reference(NamedTuple):
    usual: float
    """NaN if only this spring can give it."""
    is_earlier: bool
    """Whether it was known before this spring."""
    springs: tuple[int, ...] = ()
    """Those of the survey that it is the mean of."""
    below_limit: tuple[int, ...] = ()
    """Those that were left out for that reason."""
    highest: float = np.nan
    """The most that it has been, from spring to spring."""


def no_limit(species: str, usual: float) -> float:
    return -np.inf


def references_of(study: ObservedStudy, survey: pd.DataFrame, limit_of: LimitOf = no_limit) -> dict[str, Reference]:
    """For each species of the survey or with an estimate of its own, from the springs before the survey's last."""
    year, years = int(survey.year.max()), study.counting.reference_years
    earlier = survey[(survey.year < year) & survey.year.between(*(years or (-np.inf, np.inf)))]
    own = [name for name in study.chosen_species if study.species[name].survey.estimate is not None]
    if years and earlier.empty and not any(years[0] <= (year_of(study, name) or -1) <= years[1] for name in own):
        raise InputError(f"season.reference_years: there is no count of {years[0]} to {years[1]} before {year}.")
    references = {}
    for name in [name for name in study.species if name in set(survey.species) or name in own]:
        rows, stated = earlier[earlier.species == name].sort_values("year"), _stated(study, name, year)
        if stated.is_earlier or not rows.incomplete.all():
            rows = rows[~rows.incomplete]
        counts = rows.set_index("year").estimate.dropna()
        if len(counts):
            comes_first = not years and _stated(study, name, counts.index[0]).is_earlier
            references[name] = _from_springs(counts, stated.usual if comes_first else np.nan, name, limit_of)
        else:
            references[name] = stated
    return references


def year_of(study: ObservedStudy, species: str) -> int | None:
    """An estimate that the user has put in the place of a catalog study's is not of that study's year."""
    source = study.sources_by_key().get(("species", species, "survey", "estimate"))
    replaced = source is not None and source.citation.startswith((SET_BY_USER, NOT_THE_CATALOGS))
    return study.species[species].survey.year or (None if replaced else study.counting.survey_year)


def _stated(study: ObservedStudy, species: str, year: int) -> Reference:
    """The study's own. It is earlier than this year unless it is the estimate of this spring, or of a later one."""
    survey = study.species[species].survey
    if survey.usual_count is None or species not in study.chosen_species:
        return Reference(np.nan, False)
    is_earlier = survey.usual_count != survey.estimate or (year_of(study, species) or -np.inf) < year
    return Reference(survey.usual_count, is_earlier)


def _from_springs(counts: pd.Series, first: float, species: str, limit_of: LimitOf) -> Reference:
    """Each spring is held to the limit that those before it had set. `first` is the usual count before them all."""
    entered, means = [], [] if np.isnan(first) else [first]
    for year, count in counts.items():
        if not means or count > limit_of(species, means[-1]):
            entered.append(year)
            means.append(counts[entered].mean())
    if not entered:
        return Reference(first, True, (), tuple(counts.index), first)
    # The first springs had little to be held to, and may have been the collapse.
    middle = counts[entered].median()
    entered = [year for year in entered if counts[year] > limit_of(species, middle) or counts[year] >= middle]
    return Reference(counts[entered].mean(), True, tuple(entered), tuple(counts.index.difference(entered)), max(means))


def reference_notes(study: ObservedStudy, references: Mapping[str, Reference]) -> list[str]:
    notes = []
    for species, each in references.items():
        name = marked_name(study, species)
        if each.below_limit:
            notes.append(
                f"The {name} was below its limit in {listing(each.below_limit)}. Its usual count leaves that out, so "
                "that a collapse does not lower the limit."
            )
        if each.usual < DRIFTED * each.highest and not study.counting.reference_years:
            notes.append(
                f"The usual count of the {name} has drifted down from {each.highest:,.0f} to {each.usual:,.0f}, and "
                "its limit with it. To fix both, set season.reference_years = [FIRST, LAST]."
            )
    return notes
