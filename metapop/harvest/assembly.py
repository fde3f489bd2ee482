"""The model of Prowse (2023), put together from a study for one species and one chunk of replicates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.ageing import ageing
from metapop.engine.agents import Environment, Metapopulation, Process, ProcessEditor
from metapop.engine.census import census
from metapop.engine.demography import Demography, birds_at_capacity
from metapop.engine.harvest import ProportionalHarvest
from metapop.engine.reproduction import Reproduction
from metapop.engine.survival import Survival
from metapop.environment.weather import resample_blocks
from metapop.execution.chunks import Chunk
from metapop.harvest.study import HarvestStudy


@dataclass(frozen=True)
class Assembly:
    study: HarvestStudy
    species: str
    scenario: str
    chunk: Chunk
    edit: ProcessEditor = list
    year_effect_sd: float = 0.0
    """Of log10 K. The paper's model has none."""

    def year(self, rate: Parameter | None = None) -> list[Process]:
        """One year's events, in order. Without a rate, only the background harvest runs."""
        harvest = self.study.harvest
        rates = harvest.background | ({} if rate is None else {harvest.region: rate})
        hunting: Process = ProportionalHarvest(rates, harvest.crippling_loss)
        survival: Process = Survival(self.demography.survival)
        return self.year_with([hunting, survival] if harvest.timing == "census" else [survival, hunting])

    def year_with(self, mortality: list[Process]) -> list[Process]:
        return [
            Reproduction(self.demography, self.study.species[self.species].density_curvature),
            census,
            *mortality,
            # The paper disperses first. Age does not affect dispersal, and this order has fewer cohorts to draw.
            ageing,
            *self.dispersal(),
        ]

    def dispersal(self) -> list[Process]:
        return [self.study.dispersal(self.species)] if self.study.scenarios[self.scenario].dispersal else []

    def burn_in(self, processes: list[Process] | None = None) -> Metapopulation:
        """The model, started at carrying capacity and run to the end of the burn-in."""
        start = {
            name: birds_at_capacity(self.demography, capacity[0])
            for name, capacity in zip(self.study.regions, self.capacity, strict=True)
        }
        streams = self.chunk.streams(self.study.seed).within(self.species, "burn-in")
        model = Metapopulation(start, self._environment(0), self.edit(processes or self.year()), streams)
        for region in model.agents:
            region.census = region.capacity
        model.advance(self.study.run.burn_in)
        return model

    def branch(self, burned_in: Metapopulation, processes: list[Process]) -> Metapopulation:
        """Ready for the recorded years. Every future of one burn-in has the same weather and the same streams."""
        streams = self.chunk.streams(self.study.seed).within(self.species, "record")
        return burned_in.branch(self._environment(self.study.run.burn_in), self.edit(processes), streams)

    def future(self, burned_in: Metapopulation, processes: list[Process]) -> Metapopulation:
        model = self.branch(burned_in, processes)
        model.advance(self.study.run.years)
        return model

    @cached_property
    def demography(self) -> Demography:
        return self.study.species[self.species].demography()

    def resampled(self) -> Array:
        """The weather that all species and scenarios share, shaped (region, year, replicate)."""
        study = self.study
        years, rng = study.run.burn_in + study.run.years, self.chunk.streams(study.seed)("weather")
        return resample_blocks(study.spei.to_numpy(), years, self.chunk.size, study.climate.block_years, rng)

    @cached_property
    def spei(self) -> Array:
        spei, scenario = self.resampled(), self.study.scenarios[self.scenario]
        future = spei[:, self.study.run.burn_in :]
        if scenario.projection:
            members = self.study.projections[self.scenario]
            future[:] = members[..., (self.chunk.start + np.arange(self.chunk.size)) % members.shape[-1]]
        if scenario.changes_climate:
            for index, region in enumerate(self.study.regions):
                future[index] = scenario.changed(future[index], region, self.study.spei[region])
        return spei

    @cached_property
    def capacity(self) -> Array:
        regions = zip(self.study.regions, self.spei, strict=True)
        capacity = np.array([self.study.capacity(self.species, region, spei) for region, spei in regions])
        if self.year_effect_sd:
            # As with the weather, a good year is good for every region and species.
            deviates = self.chunk.streams(self.study.seed)("year effects").standard_normal(capacity.shape[1:])
            capacity *= 10 ** (self.year_effect_sd * deviates)
        return capacity

    def _environment(self, start: int) -> Environment:
        return {
            region: {"spei": self.spei[index, start:], "capacity": self.capacity[index, start:]}
            for index, region in enumerate(self.study.regions)
        }
