"""Everything that a season is set from, read and checked before anything is simulated."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.model.hunted import HuntedBirds, with_counts_of_hunted
from metapop.model.names import marked_name
from metapop.observations.reference import Reference, reference_notes, references_of, year_of
from metapop.observations.seasons import no_seasons, read_daily_bags, read_seasons
from metapop.observations.slips import impossible_bag
from metapop.observations.species import keeping, species_called, unknown_species, with_lent_species
from metapop.observations.spring import doubts, own_estimates, this_spring, with_counts
from metapop.observations.survey import read_survey
from metapop.season.hunters import usable_seasons
from metapop.season.settings import Season, SeasonStudy
from metapop.study.migrations import with_two_aims
from metapop.study.varying import with_values

# Two totals of one spring may differ by this share before it is worth a note.
TOTALS_DIFFER = 0.1


@dataclass(frozen=True)
class Inputs:
    study: SeasonStudy
    """With the species that were lent to it."""
    season: Season
    survey: pd.DataFrame
    references: Mapping[str, Reference]
    seasons: pd.DataFrame
    """Up to the cut-off."""
    later: pd.DataFrame
    """The seasons after it. They are only shown."""
    bags: pd.DataFrame | None
    closed: list[str]
    supposed: pd.Series | None = None
    """Counts by species, to stand for this spring's in an illustration."""

    @cached_property
    def spring(self) -> pd.DataFrame:
        spring = this_spring(self.study, self.survey, self.references)
        return spring if self.supposed is None else spring.assign(estimate=self.supposed, has_reference=True)

    @property
    def year(self) -> int:
        return int(self.survey.year.max()) + 1

    @property
    def total(self) -> float:
        return float(self.spring.estimate.sum())

    @property
    def given_rate(self) -> float | None:
        """The share to bag, if it was decided already."""
        return None if self.season.rate is None else self.bagged(self.season.rate, self.season.rate_includes_wounded)

    def bagged(self, rate: float, includes_wounded: bool) -> float:
        return rate / (1 + self.study.harvest.crippling_loss) if includes_wounded else rate

    @property
    def last_counts(self) -> pd.Series:
        """By species: this spring's or, if it was missed, the one before."""
        return self.spring.estimate.fillna(self.spring.previous).fillna(self.spring.usual)

    @property
    def lengths(self) -> list[int]:
        """Of the seasons on offer, in days."""
        days = self.seasons.season_days[self.seasons.season_days > 0]
        earlier = days[days.index < self.year]
        return sorted(self.season.days or [int(earlier.iloc[-1] if len(earlier) else days.iloc[0])])

    @property
    def birds(self) -> pd.Series:
        """By species. One that was not counted is taken to be as usual."""
        return self.spring.estimate.fillna(self.spring.usual)

    @property
    def uncounted(self) -> float:
        """Birds that hunters may bag and that no row of the survey holds."""
        own = self.spring.index.isin(own_estimates(self.study, 0).species)
        return float(max(self.season.uncounted_share * self.spring.usual[own].sum() - self.spring.usual[~own].sum(), 0))

    @cached_property
    def covered(self) -> float:
        """The survey's species, as a share of all that hunters may bag. Past seasons' figures are of them all."""
        usual = float(self.spring.usual.sum())
        others = [
            species.survey.usual_count or 0
            for name, species in self.study.species.items()
            if name not in self.spring.index
        ]
        left_out = sum(others) * (1 + self.season.uncounted_share)
        return usual / (usual + self.uncounted + left_out)

    @property
    def licences(self) -> float:
        return self.season.licences or float(self.seasons.licences[self.seasons.licences > 0].iloc[-1])

    @cached_property
    def usable(self) -> pd.DataFrame:
        """The seasons that the model of hunters is fitted to. A count that missed birds is no count."""
        return usable_seasons(self.seasons.assign(count=self.whole_totals))

    @property
    def surveyed_totals(self) -> pd.Series:
        """All the birds that hunters may bag, by the season that followed the count."""
        counts = self._evidence.pivot(index="year", columns="species", values="estimate")
        totals = counts.reindex(columns=self.spring.index).fillna(self.spring.usual).sum(axis=1) / self.covered
        return totals.set_axis(totals.index + 1)

    @property
    def whole_totals(self) -> pd.Series:
        """As those, with the table of seasons' own, and without any count that missed birds."""
        totals = self.surveyed_totals.combine_first(self.seasons["count"]).dropna()
        return totals[~(totals.index - 1).isin(self.incomplete_springs)]

    @property
    def incomplete_springs(self) -> set[int]:
        counts = pd.concat([self._every_count, self.survey])
        marked = counts.year[counts.incomplete]
        return {*marked.astype(int), *(self.seasons.index[self.seasons.incomplete] - 1)}

    @property
    def last_season(self) -> pd.Series | None:
        """The latest before this one whose rules are known. Its name is its year."""
        earlier = self.seasons[self.seasons.index < self.year].dropna(subset=["bag_limit", "season_days"])
        return earlier.iloc[-1] if len(earlier) else None

    def counts(self) -> pd.DataFrame:
        """By spring and species."""
        return self._every_count.pivot(index="year", columns="species", values="estimate")

    def simulated(self) -> SeasonStudy:
        study = with_counts(self.study, self.survey, self.references, ahead=self.study.quota.is_tapered)
        years = years_charged(study)
        return with_values(study, {("scenarios", study.main_scenario, "lasts"): years}) if years else study

    @cached_property
    def _every_count(self) -> pd.DataFrame:
        """The study's own estimates fill their year, if the survey lacks it."""
        own = own_estimates(self.study, self.season.survey_year or np.nan)
        own = own[own.year <= (self.season.cutoff or np.inf)]
        return pd.concat([self._evidence, own] if len(own) else [self._evidence]).drop_duplicates(["year", "species"])

    @property
    def _evidence(self) -> pd.DataFrame:
        """The counts that the fits may use. Even in hindsight, a rule is not tuned on the spring that it answers."""
        if not (self.study.quota.is_tapered and self.year in self.seasons.harvest.dropna().index):
            return self.survey
        has_reference = self.survey.species.map(self.spring.has_reference).astype(bool)
        return self.survey[(self.survey.year < self.year - 1) | ~has_reference]


def years_charged(study: SeasonStudy) -> int | None:
    """Of the main scenario's change in the climate, to this season. None if that is all of them."""
    scenario, years = study.scenarios[study.main_scenario], (study.season or Season()).climate_years
    is_lasting = scenario.changes_climate and not scenario.passes
    return years if is_lasting and years and years < (scenario.lasts or study.run.years) else None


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
    study = with_counts_of_hunted(with_two_aims(with_lent_species(given)))
    seasons = read_seasons(season.seasons, study, season.exclude or ())
    known = seasons.index <= (season.cutoff or np.inf)
    survey = _survey_of(study, season, int(seasons.index.max()))
    references = references_of(study, survey)
    spring = this_spring(study, survey, references)
    absent = [name for name in spring.index if HuntedBirds(study).lack(name)]
    if absent:
        raise InputError(f"the study has no habitat for '{absent[0]}' in {HuntedBirds(study).place}. Leave it out.")
    closed = _closed(study, season, list(spring.index))
    usable_seasons(seasons[known])
    return Inputs(
        keeping(study, {*given.species, *spring.index}),
        season,
        survey,
        references,
        seasons[known],
        seasons[~known],
        read_daily_bags(season.daily_bags, seasons, season.cutoff) if season.daily_bags else None,
        closed,
    )


def without_seasons(given: SeasonStudy) -> Inputs:
    """Enough for a quota, though not for a bag limit. A study without a year for its counts has them in year 0."""
    season, study = given.season or Season(), with_counts_of_hunted(with_lent_species(given))
    years = [year_of(study, name) or 0 for name in study.chosen_species]
    survey = _survey_of(study, season, max(years))
    references = references_of(study, survey)
    study = keeping(study, {*given.species, *references})
    return Inputs(
        study, season, survey, references, no_seasons(), no_seasons(), None, _closed(study, season, list(references))
    )


def notes_on(inputs: Inputs, more: Sequence[str] = ()) -> list[str]:
    """What the analyst should look at again."""
    notes = doubts(inputs.study, inputs.spring, inputs.year - 1)
    left_out = left_out_note(inputs.study, inputs.spring.index)
    bags = impossible_bag(inputs.seasons.harvest, inputs.surveyed_totals, HuntedBirds(inputs.study).name)
    of_bags = [f"In the table of seasons, {note}" for note in bags]
    for note in [*left_out, *reference_notes(inputs.study, inputs.references), *of_bags, *more]:
        notes.append(note)
        warn(note)
    stated = inputs.seasons["count"].dropna()
    surveyed = inputs.surveyed_totals.reindex(stated.index)
    for year in stated.index[(stated / surveyed - 1).abs() > TOTALS_DIFFER]:
        notes.append(
            f"Two totals for the spring of {year - 1} disagree: the table of seasons has {stated[year]:,.0f} birds, "
            f"and the survey implies {round(surveyed[year], -2):,.0f} of all species. The survey's is used."
        )
        warn(notes[-1])
    return notes


def left_out_note(study: SeasonStudy, species: Collection[str]) -> list[str]:
    """`species` are those of the quota."""
    surveyed = [name for name, each in study.species.items() if each.survey.estimate is not None]
    names = [marked_name(study, name) for name in surveyed if name not in species]
    if not names:
        return []
    return [f"This season leaves out {listing(names)}, since run.species does. They are not protected by its quota."]


def _survey_of(study: SeasonStudy, season: Season, last_season: int) -> pd.DataFrame:
    """Up to the cut-off. Limits may be missing."""
    if season.survey:
        survey = read_survey(season.survey, study)
    else:
        survey = own_estimates(study, season.survey_year or last_season)
    if survey.empty:
        raise InputError("the study has no estimates of its own. Give this spring's with --survey TABLE.")
    if season.cutoff is not None and season.cutoff < survey.year.min():
        raise InputError(
            f"the cut-off is {season.cutoff}, but the first count is of {survey.year.min()}. "
            "Choose a later year, or give earlier counts with --survey TABLE."
        )
    return survey[survey.year <= (season.cutoff or np.inf)]


def _closed(study: SeasonStudy, season: Season, names: list[str]) -> list[str]:
    closed = [species_called(study, name) for name in season.closed or ()]
    for text, name in zip(season.closed or (), closed, strict=True):
        if name is None:
            raise InputError(f"season.closed: {unknown_species(study, text)}")
    if set(names) <= set(closed):
        raise InputError("every species is closed, so there is no season to set.")
    return [name for name in names if name in closed]
