"""The agents, taken through the years of a survey with the weather and the bags that those years had."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.agents import Metapopulation, Process, Subregion
from metapop.engine.common import SURVIVAL
from metapop.engine.harvest import ProportionalHarvest
from metapop.execution.chunks import Chunk
from metapop.fitting.record import UNKNOWN_BAG_SD, Bags, Record, Series
from metapop.fitting.settings import CalibrationStudy
from metapop.model.assembly import Assembly
from metapop.model.climate import under_recorded_climate
from metapop.model.habitat import MOST_CAPACITY, unchecked_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.scenarios import CALENDAR, SPEI
from metapop.study.varying import with_values

# A bag that is only guessed never takes more than this share of the birds.
MOST_GUESSED = 0.5


class Season(NamedTuple):
    """What is taken from one region. Each array is shaped (year, replicate)."""

    members: list[str]
    """The regions that share the bag, by their birds."""
    bag: Array
    """Missing where only a rate is known."""
    guessed: Array
    """By year, whether the bag is unknown."""
    rate: Array


@dataclass(frozen=True)
class RecordedHarvest(ProportionalHarvest):
    seasons: Mapping[str, Season] = field(kw_only=True)

    def bags(self, model: Metapopulation) -> dict[str, Array]:
        return super().bags(model) | {name: self._bag(model.regions[name]) for name in self.seasons}

    def _bag(self, region: Subregion) -> Array:
        season, model, birds = self.seasons[region.name], region.model, region.abundance
        bag = season.bag[model.year]
        if np.isnan(bag[0]):
            return np.asarray(np.minimum(season.rate[model.year], 1) * birds)
        if len(season.members) > 1:
            bag = bag * ratio(birds, sum(model.regions[name].abundance for name in season.members), otherwise=0)
        return np.asarray(np.minimum(bag, MOST_GUESSED * birds) if season.guessed[model.year] else bag)


@dataclass(frozen=True)
class History(Assembly[CalibrationStudy]):
    record: Record = field(kw_only=True)

    @classmethod
    def of(cls, study: CalibrationStudy, species: str, record: Record, chunk: Chunk, years: int = 0) -> "History":
        """Of the record's first `years`, or of them all."""
        study = under_recorded_climate(study, study.main_scenario)
        study = with_values(study, {("run", "burn_in"): 0, ("run", "years"): years or len(record.years)})
        return cls(study, species, study.main_scenario, chunk, study.species[species].year_effects, record=record)

    @property
    def years(self) -> int:
        return self.study.run.years

    @property
    def is_struck_across_census(self) -> bool:
        """Whether one catastrophe can strike the breeding before a count, and the survival after it."""
        species = self.study.species[self.species]
        return species.luck_spans_census and bool(species.catastrophes) and SURVIVAL in species.varying

    def resampled(self, driver: str = SPEI) -> Array:
        """As recorded. Only a year beyond the record is drawn from it."""
        record = self.study.records[driver]
        known = record.reindex(self.record.years[: self.years]).to_numpy().T[..., None]
        if not np.isnan(known).any():
            return np.broadcast_to(known, (len(known), *self._shape))
        chosen = self.chunk.streams(self.study.seed)("weather").integers(len(record), size=self._shape)
        return np.asarray(np.where(np.isnan(known), record.to_numpy().T[:, chosen], known))

    @property
    def size_of_luck(self) -> Parameter:
        calming = self.study.species[self.species].calming
        if calming is None:
            return 1.0
        years_ago = self.record.years[-1] - np.asarray(self.record.years[: self.years])
        return np.asarray(10 ** (calming * years_ago[:, None]))

    @property
    def years_drifted(self) -> Array:
        drift = self.study.species[self.species].drift
        if drift is None:
            return np.zeros((1, 1))
        return np.asarray(np.minimum(self.record.years[: self.years] - drift.to_year, drift.carried_on))[:, None]

    def capacity_of(self, region: str, spei: Array, factor: Parameter) -> Array:
        """A wide prior may draw an absurd K. The counts reject that draw, so it need not stop the fit."""
        return np.minimum(unchecked_capacity(self.study, self.species, region, spei, factor), MOST_CAPACITY)

    def rows_of(self, first_year: int) -> Array:
        years = self.record.years[: self.years]
        return np.asarray(years - (first_year if first_year >= CALENDAR else years[0]))

    def model(self, processes: list[Process] | None = None) -> Metapopulation:
        """Before its first year. Without a first count to go by, the birds start as the study has them."""
        species, model = self.study.species[self.species], self.start(processes or self.processes)
        if species.survey.first_count is not None:
            expected = sum(
                self.scale(series) * model.regions[name].census
                for series in self.record.main.values()
                for name in series.members
            )
            for region in model.subregions:
                region.census = np.minimum(region.census * ratio(species.survey.first_count, expected, 0), 1e12)
                rates = self.conditions.means[region.name]
                flock = region.census / species.stable_share(species.counted_stages, rates)
                region.birds = np.asfortranarray(species.starting(flock, rates, self.chunk.size))
        return model

    def scale(self, series: Series) -> Parameter:
        return count_scale(self.study, self.species, series)

    @cached_property
    def processes(self) -> list[Process]:
        """The year, hunted as it was."""
        return [
            RecordedHarvest(each.rates, each.crippling_loss, each.vulnerability, seasons=self._seasons)
            if isinstance(each, ProportionalHarvest)
            else each
            for each in self.year(HuntedBirds(self.study).past_rate)
        ]

    @cached_property
    def _seasons(self) -> dict[str, Season]:
        hunted, survey = HuntedBirds(self.study), self.study.species[self.species].survey
        if not (self.record.bags or hunted.past_rate):
            return {}
        luck = self.chunk.streams(self.study.seed).within(self.species)("bags").standard_normal(self._shape)
        lasting = 1.0 if survey.past_harvest is None else survey.past_harvest
        times = lasting * np.exp(UNKNOWN_BAG_SD * luck - UNKNOWN_BAG_SD**2 / 2)
        unknown = np.full((self.years, 1), np.nan)
        seasons = {name: Season([name], unknown, unknown, hunted.past_rate * times) for name in hunted.regions}
        rates = hunted.rates(hunted.past_rate)
        for bags in self.record.bags.values():
            bag, guessed = self._taken(bags, luck), bags.birds.isna().to_numpy()[: self.years]
            seasons |= {name: Season(bags.members, bag, guessed, rates.get(name, 0.0) * times) for name in bags.members}
        return seasons

    def _taken(self, bags: Bags, luck: Array) -> Array:
        stated = np.sqrt(np.log1p(bags.cv.fillna(self.study.calibration.bag_cv if self.study.calibration else 0) ** 2))
        sd = stated.where(bags.birds.notna(), np.hypot(UNKNOWN_BAG_SD, stated.mean())).to_numpy()[: self.years, None]
        return np.asarray(bags.birds.fillna(bags.like).to_numpy()[: self.years, None] * np.exp(sd * luck - sd**2 / 2))


def count_scale(study: CalibrationStudy, species: str, series: Series) -> Parameter:
    """Birds counted for each bird present."""
    bird = study.species[species]
    fitted = bird.errors_of(series.survey).count_scale
    if series.region in fitted:
        return fitted[series.region]
    if series.kind.absolute or not series.of_birds or series.region not in study.regions:
        return 1.0
    capacity, multiplier = bird.capacity.get(series.region), study.regions[series.region].survey_multiplier
    if capacity is None or capacity.birds is not None:
        return 1 / multiplier
    return ratio(1, multiplier * capacity.correction_factor, otherwise=0)
