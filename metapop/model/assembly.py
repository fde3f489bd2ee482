"""The model, put together from a study for one species and one chunk of replicates."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.agents import Environment, Metapopulation, Process, begin_at, forget_records
from metapop.engine.census import census
from metapop.engine.common import CAPACITY, PRESENCE, SURVIVAL
from metapop.engine.harvest import Compensation, ProportionalHarvest
from metapop.engine.management import QuotaHarvest, SetQuota
from metapop.engine.memory import own_copies
from metapop.engine.state import restore, state_of
from metapop.environment.weather import resample_blocks
from metapop.execution.chunks import Chunk
from metapop.model.conditions import Conditions
from metapop.model.doubts import posterior_values
from metapop.model.habitat import carrying_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import dispersal_of
from metapop.model.names import species_by_name
from metapop.model.scenarios import CALENDAR, SPEI
from metapop.model.species import Hunting, Start
from metapop.model.study import ModelStudy
from metapop.readers.tables import fold
from metapop.study.loading import document_of, revised
from metapop.study.varying import with_values

S = TypeVar("S", bound=ModelStudy, covariant=True)


@dataclass(frozen=True)
class Assembly(Generic[S]):
    study: S
    species: str
    scenario: str
    chunk: Chunk
    year_effect_sd: Parameter = 0.0
    """Of log10 K. The paper's model has none."""
    long_runs: dict[Hashable, Array] = field(default_factory=dict, compare=False)
    """Each `long_run_mean` so far. Assemblies may share it if only scenario, hunting and year effects differ."""
    later_run: int = field(default=0, kw_only=True)
    """So many runs on, within each replicate's climate model."""

    def as_calibrated(self) -> Self:
        """With a posterior's draws, and the year effects that were fitted with them."""
        if not self.study.species[self.species].posterior:
            return replace(self)
        study = with_values(self.study, posterior_values(self.study, self.species, self.chunk))
        return replace(self, study=study, year_effect_sd=study.species[self.species].year_effects)

    def year(
        self, rate: Parameter | SetQuota | None = None, plan: str | None = None, mortality_before: float = 0.0
    ) -> list[Process]:
        """One year's events, in order. The hunted birds have a rate or a quota, or else their background harvest.

        `mortality_before` is the share of a grown bird's yearly mortality that falls between the count and the season.
        """
        study, species = self.study, self.study.species[self.species]
        settings, hunted, vulnerability = study.harvest, HuntedBirds(study), species.exposure()
        habitat: list[Process] = []
        actions: list[Process] = []
        for action in study.plans[plan].actions.values() if plan else ():
            if self.species in (action.species or [self.species]):
                regions = study.regions_in(action.regions, action.outside)
                (habitat if action.changes_habitat else actions).append(
                    action.process(species, regions, settings.crippling_loss)
                )
        if species.compensation is not None:
            survival = {name: species.lived_survival(rates) for name, rates in self.conditions.means.items()}
            actions.insert(0, Compensation(species.compensation, settings.crippling_loss, survival))
        count: list[Process] = []
        harvest: ProportionalHarvest
        if hunted.regional_shares and rate is not None and not isinstance(rate, SetQuota):
            rate = SetQuota(hunted.regions, rate)
        if isinstance(rate, SetQuota):
            count, shares = [rate], hunted.regional_shares
            harvest = QuotaHarvest(
                settings.background, settings.crippling_loss, vulnerability, regions=rate.regions, shares=shares
            )
        else:
            rates = settings.background if rate is None else hunted.rates(rate)
            harvest = ProportionalHarvest(rates, settings.crippling_loss, vulnerability)
        hunting = Hunting(hunted.home, count, harvest, actions, settings.timing == "survivors", mortality_before)
        dispersal = dispersal_of(study, self.species) if study.scenarios[self.scenario].dispersal else None
        return [*habitat, *species.year(self.conditions.means, hunting, [dispersal] if dispersal else [])]

    def start(self, processes: list[Process] | None = None) -> Metapopulation:
        """The model before its burn-in: with the study's starting birds, or else at carrying capacity."""
        species, means = self.study.species[self.species], self.conditions.means
        start, at = self.study.start_of(self.species), dict[str, Start | Array]()
        for name, drivers in self._drivers.items():
            if start:
                at[name] = start.get(name, 0.0)
            else:
                at[name] = drivers[CAPACITY][0] / species.stable_share(species.crowding_stages, means[name])
        birds = {name: species.starting(at[name], means[name], self.chunk.size) for name in at}
        streams = self.chunk.streams(self.study.seed).within(self.species, "burn-in")
        year = own_copies(self.study.edit(processes or self.year()))
        model = Metapopulation(birds, self._drivers, year, streams, self.study.own)
        model.counted = species.counted_stages
        for region in model.subregions:
            total = at[region.name]
            if isinstance(total, list | dict) or species.counted:
                region.census = region.abundance
            else:
                region.census = np.broadcast_to(total, self.chunk.size)
        return model

    def burn_in(self, processes: list[Process] | None = None) -> Metapopulation:
        model = self.start(processes)
        model.advance(self.study.run.burn_in)
        return self._as_last_counted(model)

    def today(self, processes: list[Process]) -> Metapopulation:
        """As `burn_in`, for a caller that needs no record of it. Calibrated birds are then spared those years."""
        if self.study.species[self.species].posterior:
            return self._as_last_counted(self.start(processes))
        return self.burn_in(processes)

    def _as_last_counted(self, model: Metapopulation) -> Metapopulation:
        posterior = self.study.species[self.species].posterior
        if posterior:
            restore(
                model, state_of(model) | posterior.last_state(list(model.regions), model.birds.shape[1:3], self.chunk)
            )
        return model

    def branch(self, burned_in: Metapopulation, processes: list[Process]) -> Metapopulation:
        """Ready for the recorded years. Every future of one burn-in has the same weather and the same streams."""
        streams, skip = self.chunk.streams(self.study.seed).within(self.species, "record"), self.study.run.burn_in
        later: Environment = {
            region: {name: values[skip:] for name, values in drivers.items()}
            for region, drivers in self._drivers.items()
        }
        model = burned_in.branch(later, self.study.edit(processes), streams)
        posterior = self.study.species[self.species].posterior
        if posterior and posterior.season_to_come:
            resume_at_count(model, posterior.survival_luck(list(model.regions), self.chunk))
        return model

    def resampled(self, driver: str = SPEI) -> Array:
        """The weather that all species and scenarios share, shaped (region, year, replicate).

        Every driver takes the same years, so they keep to each other as they did in the record.
        """
        study, rng = self.study, self.chunk.streams(self.study.seed)("weather")
        return resample_blocks(study.records[driver].to_numpy(), *self._shape, study.climate.block_years, rng)

    @cached_property
    def weather(self) -> dict[str, Array]:
        study, scenario = self.study, self.study.scenarios[self.scenario]
        weather = {driver: self.resampled(driver) for driver in study.records}
        future = {driver: values[:, study.run.burn_in :] for driver, values in weather.items()}
        if scenario.projection:
            replicates = self.chunk.start + np.arange(self.chunk.size)
            future[SPEI][:] = study.projections[self.scenario].future(study.run.years, replicates, self.later_run)
        if scenario.pathway:
            pathway = study.pathways[self.scenario]
            if pathway.decade_sd is not None and not scenario.projection:  # the runs' weather is their own
                rng = self.chunk.streams(study.seed)("pathway")
                future[SPEI][:] = resample_blocks(
                    study.spei.to_numpy(), study.run.years, self.chunk.size, study.climate.block_years, rng
                )
            future[SPEI][:] = pathway.changed(future[SPEI], study.spei)
        first_year = study.first_year_of(self.scenario) if scenario.spells else 1
        for driver, values in future.items():
            for replay in scenario.replays.values():
                (first, last), within = replay.years, replay.spell.within_run(first_year)
                values[:, within.start - 1 : within.stop - 1] = (
                    study.records[driver].loc[first:last].to_numpy().T[..., None]
                )
            for local, region in zip(values, study.regions, strict=True) if driver in scenario.changes else ():
                local[:] = scenario.changes[driver].changed(local, region, study.records[driver][region], first_year)
            if scenario.lasts:
                values[:, scenario.lasts :] = self.resampled(driver)[:, study.run.burn_in + scenario.lasts :]
        return weather

    @cached_property
    def conditions(self) -> Conditions:
        streams = self.chunk.streams(self.study.seed).within(self.species, "conditions")
        return Conditions(
            self.study, self.study.species[self.species], streams, self.weather, self._shape, self.size_of_luck
        )

    @property
    def capacity(self) -> list[Array] | None:
        """By region, shaped (year, replicate). None for a species that has no K."""
        given = self.study.species[self.species].capacity
        return [drivers[CAPACITY] for drivers in self._drivers.values()] if given else None

    @property
    def size_of_luck(self) -> Parameter:
        """Of each year's, against today's."""
        return 1.0

    @property
    def years_drifted(self) -> Array:
        """Since the year that the futures start from, shaped (year, 1)."""
        drift = self.study.species[self.species].drift
        since_today = np.arange(1, self._shape[0] + 1) - self.study.run.burn_in
        return np.asarray(since_today.clip(0, drift.carried_on if drift else 0)[:, None])

    def rows_of(self, first_year: int) -> Array:
        """For each year, its row in a table of K that has this first year. The burn-in has the K of year 1."""
        study = self.study
        passed = study.first_year_of(self.scenario) - first_year if first_year >= CALENDAR else 0
        return np.asarray(passed + (np.arange(self._shape[0]) - study.run.burn_in).clip(0))

    def _capacity_by_year(self) -> dict[str, Array]:
        """By region, the K of each year over its mean, shaped (year, 1). The table's last year holds on."""
        table = self.study.capacity_tables.get(self.species)
        if table is None or len(table) == 1:
            return {}
        rows = self.rows_of(table.index[0]).clip(0, len(table) - 1)
        times = ratio(table.to_numpy()[rows], table.mean().to_numpy(), otherwise=1)
        return dict(zip(table.columns, times.T[..., None], strict=True))

    @property
    def _shape(self) -> tuple[int, int]:
        return self.study.run.burn_in + self.study.run.years, self.chunk.size

    @cached_property
    def _drivers(self) -> dict[str, dict[str, Array]]:
        """All that the regions meet, shaped (year, replicate): the weather, the rates that vary, and K."""
        study, drivers, effects = self.study, self.conditions.yearly(), np.ones((1, 1))
        if np.any(self.year_effect_sd):
            # As with the weather, a good year is good for every region and species.
            deviates = self.chunk.streams(study.seed)("year effects").standard_normal(self._shape)
            effects = 10 ** (self.year_effect_sd * self.size_of_luck * deviates)
        by_year = self._capacity_by_year()
        for index, (region, local) in enumerate(drivers.items()):
            local |= {name: values[index] for name, values in self.weather.items()}
            if study.species[self.species].capacity:
                spei, factor = (
                    local.get(SPEI, np.zeros((1, 1))),
                    effects * local.get(CAPACITY, 1) * by_year.get(region, 1),
                )
                drift = study.species[self.species].capacity[region].drift
                if drift is not None:
                    factor = factor * 10 ** (drift * self.years_drifted)
                local[CAPACITY] = np.broadcast_to(self.capacity_of(region, spei, factor), self._shape)
        for region, presence in self.presence().items():
            drivers[region][PRESENCE] = presence
        return drivers

    def capacity_of(self, region: str, spei: Array, factor: Parameter) -> Array:
        return carrying_capacity(self.study, self.species, region, spei, factor)

    def presence(self) -> dict[str, Array]:
        """By region, shaped (year, replicate). It is empty for birds that are always there to be counted."""
        study, presence = self.study, self.study.species[self.species].presence
        if presence is None:
            return {}
        luck = presence.sd * self.chunk.streams(study.seed)("presence").standard_normal(self._shape)
        by_region = {}
        for index, region in enumerate(study.regions):
            logs, variance = luck, presence.sd**2
            if SPEI in study.records:
                recorded = study.records[SPEI][region]
                logs = logs + presence.slope * (self.weather[SPEI][index] - recorded.mean())
                variance = variance + presence.slope**2 * recorded.var()
            by_region[region] = 10 ** (logs - np.log(10) * variance / 2)
        return by_region


def resume_at_count(model: Metapopulation, survival_luck: Array | None) -> None:
    """For birds that have been counted already in the model's first year.

    A catastrophe that struck their breeding has yet to strike their survival: its luck is shaped (replicate, region).
    """
    begin_at(model, census)
    for index, region in enumerate(model.subregions):
        if survival_luck is not None and SURVIVAL in region.drivers:
            luck = region.drivers[SURVIVAL].copy()
            luck[model.year] = survival_luck[:, index]
            region.drivers = {**region.drivers, SURVIVAL: luck}


def forget(model: Metapopulation) -> None:
    """A model and its agents hold each other, so their records and weather would wait for the garbage collector."""
    forget_records(model)
    for region in model.subregions:
        region.drivers = {}


def ready_model(
    study: ModelStudy, species: str | None = None, scenario: str | None = None, harvest_rate: float | None = None
) -> tuple[Metapopulation, list[str]]:
    """For a user to step, with the names of its stages. It meets the luck of the first replicates of `metapop run`."""
    species = species_by_name(study).get(fold(species), species) if species else study.chosen_species[0]
    chosen: dict[str, object] = {"run.species": species, "run.scenarios": scenario or study.main_scenario}
    if harvest_rate is not None:
        chosen["harvest.rates"] = harvest_rate
    study = revised(study, document_of(study), chosen)
    assembly = Assembly(study, species, study.main_scenario, Chunk(0, study.replicates)).as_calibrated()
    model = assembly.branch(assembly.burn_in(), assembly.year(harvest_rate, study.harvest.plan))
    return model, study.species[species].stage_names
