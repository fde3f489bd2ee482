"""The count that each species' quota is a share of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, quietly, warn
from metapop.model.hunted import with_counts_of_hunted
from metapop.model.names import marked_name
from metapop.observations.reference import Reference, references_of, year_of
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import keeping, with_lent_species
from metapop.observations.survey import COLUMNS, read_survey
from metapop.readers.files import InputFile
from metapop.study.keys import Key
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
    has_reference: bool
    """Whether the usual count was known before this one."""


@dataclass(frozen=True)
class Counted(Generic[S]):
    study: S
    """With any species that were lent to it."""
    survey: pd.DataFrame | None = None
    """Without one, the study's own estimates are used."""
    references: Mapping[str, Reference] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, Count]:
        if self.survey is None:
            return own_counts(self.study)
        spring = this_spring(self.study, self.survey, self.references).assign(year=int(self.survey.year.max()))
        return {name: Count(*row) for name, *row in spring[list(Count._fields)].itertuples()}

    def simulated(self, ahead: bool) -> S:
        """For `ahead`, see `with_counts`."""
        return self.study if self.survey is None else with_counts(self.study, self.survey, self.references, ahead)


def counted(given: T, file: InputFile | None) -> Counted[T]:
    """By the survey in `file`, or else by the study's own estimates."""
    if file is None:
        return Counted(with_counts_of_hunted(given))
    with quietly():
        study = with_counts_of_hunted(with_lent_species(given))
    survey = read_survey(file, study)
    if given.run.species:
        survey = survey[survey.species.isin(given.run.species)]
        if survey.empty:
            raise InputError(f"{file.label} has no estimate of {listing(given.run.species)}.")
    references = references_of(study, survey)
    doubts(study, this_spring(study, survey, references), int(survey.year.max()))
    study = keeping(study, {*given.species, *references})
    return Counted(with_values(study, {("run", "species"): list(references)}), survey, references)


def own_counts(study: ObservedStudy) -> dict[str, Count]:
    counts = {}
    for name in study.chosen_species:
        survey = study.species[name].survey
        lower, upper = survey.estimate_limits or (np.nan, np.nan)
        known = np.array([year_of(study, name), survey.estimate, lower, upper, survey.usual_count], dtype=float)
        counts[name] = Count._make([*known.tolist(), survey.usual_count != survey.estimate])
    return counts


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


def this_spring(study: ObservedStudy, survey: pd.DataFrame, references: Mapping[str, Reference]) -> pd.DataFrame:
    """By species: the latest year's estimate and limits, the estimate before, and the usual count.

    A species that the latest survey lacks is still hunted, so it stays, with no estimate.
    """
    year = survey.year.max()
    now, earlier = survey[survey.year == year].set_index("species"), survey[survey.year < year].groupby("species")
    spring = now.reindex(list(references)).drop(columns=["year", "incomplete"]).rename_axis("species")
    spring["previous"] = earlier.estimate.last().combine_first(own_estimates(study, year).set_index("species").estimate)
    usual = pd.Series({name: each.usual for name, each in references.items()}, dtype=float)
    spring["usual"] = usual.combine_first(spring.estimate).combine_first(spring.previous).clip(lower=1)
    spring["has_reference"] = [each.is_earlier for each in references.values()]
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


def with_counts(study: T, survey: pd.DataFrame, references: Mapping[str, Reference], ahead: bool) -> T:
    """The study of the surveyed species, with the survey's usual counts and precision.

    A rule that is tuned `ahead` of this spring takes its precision from an earlier one, where there is any.
    """
    values: dict[Key, object] = {("run", "species"): list(references)}
    for name, row in this_spring(study, survey, references).iterrows():
        key, reference = ("species", str(name), "survey"), references[str(name)]
        values[*key, "usual"] = float(row.usual)
        earlier = survey[(survey.species == name) & survey.year.isin(reference.springs) & (survey.upper > survey.lower)]
        if ahead and len(earlier):
            row = earlier.loc[earlier.year.idxmax()]
        elif ahead and reference.is_earlier and study.species[str(name)].survey.estimate_limits:
            continue
        if row.estimate > 0 and row.upper > row.lower:
            # A lower limit of 0 comes from a normal error, and has no logarithm.
            spread = np.exp(Z_95 * np.sqrt(np.log1p(((row.upper - row.estimate) / row.estimate / Z_95) ** 2)))
            limits = [row.lower, row.upper] if row.lower else [row.estimate / spread, row.estimate * spread]
            values |= {(*key, "estimate"): float(row.estimate), (*key, "estimate_limits"): list(map(float, limits))}
    return with_values(study, values)
