"""Everything that a season is set from, read and checked before anything is simulated."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from metapop.errors import InputError, warn
from metapop.model.hunted import HuntedBirds
from metapop.quota.species import keeping, species_called, unknown_species, with_lent_species
from metapop.quota.survey import doubts, own_estimates, read_survey, this_spring, with_counts
from metapop.season.hunters import usable_seasons
from metapop.season.past import read_daily_bags, read_seasons
from metapop.season.settings import Season, SeasonStudy
from metapop.study.migrations import with_two_aims


@dataclass(frozen=True)
class Inputs:
    study: SeasonStudy
    """With the species that were lent to it."""
    season: Season
    survey: pd.DataFrame
    spring: pd.DataFrame
    seasons: pd.DataFrame
    usable: pd.DataFrame
    bags: pd.DataFrame | None
    closed: list[str]
    notes: list[str]

    @property
    def year(self) -> int:
        return int(self.survey.year.max()) + 1

    @property
    def total(self) -> float:
        return float(self.spring.estimate.sum())

    @property
    def uncounted(self) -> float:
        """Birds that hunters may bag and that no row of the survey holds."""
        own = self.spring.index.isin(own_estimates(self.study, 0).species)
        return float(max(self.season.uncounted_share * self.spring.usual[own].sum() - self.spring.usual[~own].sum(), 0))

    @property
    def birds_met(self) -> float:
        """All the birds that hunters will meet. Too low a figure would understate their bag, so the larger counts."""
        surveyed = self.spring.estimate.fillna(self.spring.usual).sum()
        return float(
            np.fmax(surveyed * (1 + self.uncounted / self.spring.usual.sum()), self.seasons["count"].get(self.year, 0))
        )

    @property
    def licences(self) -> float:
        return self.season.licences or float(self.seasons.licences[self.seasons.licences > 0].iloc[-1])

    def counts(self) -> pd.DataFrame:
        """By spring and species. The study's own estimates fill their year, if the survey lacks it."""
        own = own_estimates(self.study, self.season.survey_year or np.nan).dropna(subset="year")
        every = pd.concat([self.survey, own] if len(own) else [self.survey]).drop_duplicates(["year", "species"])
        return every.pivot(index="year", columns="species", values="estimate")

    def simulated(self) -> SeasonStudy:
        return with_counts(self.study, self.spring)


def _survey_of(study: SeasonStudy, season: Season, last_season: int | None) -> pd.DataFrame:
    """COLUMNS. Limits may be missing."""
    if season.survey:
        return read_survey(season.survey, study)
    own = own_estimates(study, season.survey_year or last_season or date.today().year)
    if own.empty:
        raise InputError("the study has no estimates of its own. Give this spring's with --survey TABLE.")
    return own


def read_inputs(given: SeasonStudy) -> Inputs:
    season = given.season or Season()
    if not season.seasons:
        raise InputError("a bag limit is fitted to past seasons, and this study has none. Give --seasons TABLE.")
    if given.quota.target:
        raise InputError(
            "a season is set to keep birds, not to reduce them. Remove quota.target, or use metapop quota."
        )
    if given.quota.capacity_aim:
        warn("This study is of format 1, but a season is always held to the depletion and floor aims.")
    study = with_two_aims(with_lent_species(given))
    seasons = read_seasons(season.seasons, study, season.exclude or ())
    survey = _survey_of(study, season, int(seasons.index.max()))
    spring = this_spring(study, survey)
    closed = [species_called(study, name) for name in season.closed or ()]
    for text, name in zip(season.closed or (), closed, strict=True):
        if name is None:
            raise InputError(f"season.closed: {unknown_species(study, text)}")
    absent = [name for name in spring.index if HuntedBirds(study).lack(name)]
    if absent:
        raise InputError(f"the study has no habitat for '{absent[0]}' in {HuntedBirds(study).place}. Leave it out.")
    if set(spring.index) <= set(closed):
        raise InputError("every species is closed, so there is no season to set.")
    return Inputs(
        keeping(study, {*given.species, *spring.index}),
        season,
        survey,
        spring,
        seasons,
        usable_seasons(seasons),
        read_daily_bags(season.daily_bags, seasons) if season.daily_bags else None,
        [name for name in spring.index if name in closed],
        doubts(study, spring, int(survey.year.max())),
    )
