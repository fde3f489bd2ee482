"""The schema of a proportional-harvest study, such as victoria."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from metapop.arrays import Array
from metapop.engine.dispersal import CapacityDispersal, DistanceDispersal, MatrixDispersal
from metapop.environment.capacity import capacity_from_spei
from metapop.errors import InputError
from metapop.harvest.aims import Aim
from metapop.harvest.quota_settings import Quota
from metapop.harvest.scenarios import Scenario
from metapop.harvest.season_settings import Season
from metapop.harvest.species import Species
from metapop.readers.matrix import read_matrix
from metapop.readers.series import read_spei
from metapop.readers.tables import fold
from metapop.study.base import Study
from metapop.study.fields import (
    TOTAL,
    Choices,
    Duration,
    File,
    Limits,
    Name,
    Positive,
    Proportion,
    Replicates,
    SettingError,
    Settings,
    require_all,
    require_known,
)
from metapop.study.keys import Key
from metapop.study.limits import MOST_REGIONS, require_size
from metapop.study.maps import Map
from metapop.study.ranges import Sensitivity

MOST_CAPACITY = 1e14

# A sweep tests a list of rates. A sensitivity analysis gives each row one, under this name.
RATE = ("harvest", "rate")


class Run(Settings):
    species: Choices[str] | None = None
    scenarios: Choices[str] | None = None
    burn_in: Duration = 50
    years: Annotated[Duration, Field(ge=1)] = 50
    floor: Proportion = 0.2
    """The share of K in the paper's measure, and the default threshold of quota.floor."""
    percent_only: bool = False
    """Leave out numbers of birds, for species whose counts have no absolute scale."""


class Harvest(Settings):
    region: str
    rates: Choices[Proportion]
    background: dict[str, Proportion] = Field(default_factory=dict)
    """Rates that run throughout. In `region` the tested rate takes over after the burn-in."""
    crippling_loss: Proportion = 0.0
    timing: Literal["census", "survivors"] = "census"


class Climate(Settings):
    spei: File
    block_years: Annotated[int, Field(ge=1)] = 10


class Region(Settings):
    name: Name | None = None
    survey_multiplier: Positive = 1.0
    """1 / the share of the region that the survey covers."""
    fitted_spei: Limits | None = None
    """The range of SPEI that K was fitted on. By default, that of the record."""


class HarvestSensitivity(Sensitivity):
    harvest_rate: Proportion = 0.1
    """The rate in every row, if harvest.rate has no range."""


class HarvestStudy(Study):
    KIND = "a proportional-harvest study"
    NOT_PARAMETERS = (
        "replicates",
        "run",
        "harvest.rates",
        "map",
        "season",
        "quota.probability",
        "quota.highest_rate",
        "quota.years_allowed_below",
        "quota.depletion",
        "quota.floor",
        "quota.uncertainty.ranges",
    )

    replicates: Replicates = 1000
    run: Run = Run()
    harvest: Harvest
    climate: Climate
    regions: Annotated[dict[Name, Region], Field(min_length=1, max_length=MOST_REGIONS)]
    map: Map | None = None
    quota: Quota = Quota()
    season: Season | None = None
    sensitivity: HarvestSensitivity = HarvestSensitivity()
    scenarios: Annotated[dict[Name, Scenario], Field(min_length=1)] = Field(
        default_factory=lambda: {"baseline": Scenario()}
    )
    species: Annotated[dict[Name, Species], Field(min_length=1)]

    @cached_property
    def spei(self) -> pd.DataFrame:
        return read_spei(self.climate.spei, list(self.regions))

    @cached_property
    def projections(self) -> dict[str, Array]:
        chosen = {name: self.scenarios[name].projection for name in self.chosen_scenarios}
        return {name: each.members(list(self.regions), self.run.years) for name, each in chosen.items() if each}

    @cached_property
    def matrices(self) -> dict[str, Array]:
        files = {name: species.dispersal.matrix for name, species in self.species.items()}
        return {name: read_matrix(file, list(self.regions)) for name, file in files.items() if file}

    @cached_property
    def distances(self) -> Array:
        assert self.map
        return self.map.distances(list(self.regions))

    @property
    def chosen_species(self) -> list[str]:
        return self.run.species or list(self.species)

    @property
    def chosen_scenarios(self) -> list[str]:
        return self.run.scenarios or list(self.scenarios)

    @property
    def main_scenario(self) -> str:
        """The scenario that the headline answer is given for."""
        return "baseline" if "baseline" in self.chosen_scenarios else self.chosen_scenarios[0]

    @property
    def aims(self) -> dict[str, Aim]:
        depletion, floor, allowed = self.quota.depletion, self.quota.floor, self.quota.years_allowed_below
        share = self.run.floor if floor.threshold is None else floor.threshold
        chance = depletion.probability or self.quota.probability
        first = min(2, self.run.years)  # year 1 is counted before the first season, so no rate can change it
        return {
            "depletion": Aim(depletion.reference, depletion.threshold, chance, depletion.risk, allowed, first),
            "floor": Aim(floor.reference, share, floor.probability, floor.risk, allowed, first),
        }

    @property
    def quota_aims(self) -> dict[str, Aim]:
        """A file of format 1 keeps the one aim that it was written for."""
        own = Aim("capacity", self.run.floor, self.quota.probability, "ever", self.quota.years_allowed_below)
        return {"floor": own} if self.format == 1 else self.aims

    @property
    def past_rate(self) -> float:
        given = self.quota.past_rate
        return self.harvest.background.get(self.harvest.region, 0.0) if given is None else given

    def under_recorded_climate(self, scenario: str) -> Self:
        """The study with this scenario's changes to the climate taken out."""
        recorded = Scenario(dispersal=self.scenarios[scenario].dispersal)
        return self.model_copy(update={"scenarios": self.scenarios | {scenario: recorded}})

    def parameters(self) -> dict[Key, Any]:
        absent = {
            ("species", name, "capacity", region)
            for name, species in self.species.items()
            for region, capacity in species.capacity.items()
            if capacity.absent
        }
        return {key: value for key, value in super().parameters().items() if key[:4] not in absent}

    def adjustable(self) -> dict[Key, Any]:
        parameters = {key: value for key, value in self.parameters().items() if key[0] != "quota"}
        return parameters | {RATE: self.sensitivity.harvest_rate}

    def locate(self, key: Key, value: Any) -> tuple[Key, Any]:
        return ("sensitivity", "harvest_rate") if key == RATE else key, value

    def conflicts(self, species: str) -> Iterator[tuple[Array, str]]:
        yield from self.species[species].conflicts()
        yield np.array(self.climate.block_years > len(self.spei)), "a block is longer than the SPEI record"

    def species_name(self, species: str) -> str:
        return self.species[species].name or species

    def marked_name(self, species: str) -> str:
        """Its name, marked if its vital rates are another species'."""
        return self.species_name(species) + " (borrowed rates)" * bool(self.species[species].borrowed_from)

    def region_name(self, region: str) -> str:
        return "All regions" if region == TOTAL else self.regions[region].name or region

    def species_by_name(self) -> dict[str, str]:
        """Each species' key, by every folded name that a file may use for it."""
        names = {
            key: (*each.survey.other_names, each.survey.code, each.name, key) for key, each in self.species.items()
        }
        return {fold(name): key for key in names for name in names[key] if name}

    def regions_by_name(self) -> dict[str, str]:
        return {fold(name): key for key, region in self.regions.items() for name in (region.name, key) if name}

    def survey_cv(self, species: str) -> float:
        """The stated one; else that of a lognormal with the estimate's 95% limits; else a usual 15%."""
        given, limits = self.quota.errors.survey_cv, self.species[species].survey.estimate_limits
        if given is not None or limits is None:
            return 0.15 if given is None else given
        return float(np.sqrt(np.expm1((np.log(limits[1] / limits[0]) / 3.92) ** 2)))

    @property
    def spei_replaced(self) -> bool:
        """Whether the user changed the SPEI table after K was fitted."""
        sources = self.sources_by_key()
        fits = [source for key, source in sources.items() if key[-1] == "slope" and source.status == "fitted"]
        spei = sources["climate", "spei"]
        if not fits or spei.status != "assumed" or spei not in self.sources:
            return False
        return self.sources.index(spei) > max(map(self.sources.index, fits))

    def fitted_range(self, region: str) -> list[float]:
        return self.regions[region].fitted_spei or [self.spei[region].min(), self.spei[region].max()]

    def dispersal(self, species: str) -> CapacityDispersal | MatrixDispersal:
        given = self.species[species].dispersal
        if given.site_fidelity is None:
            return MatrixDispersal(self.matrices[species])
        if given.distance_scale_km is None:
            return CapacityDispersal(given.site_fidelity, given.attraction)
        return DistanceDispersal(given.site_fidelity, given.attraction, self.distances, given.distance_scale_km)

    def capacity(self, species: str, region: str, spei: Array) -> Array:
        fit = self.species[species].capacity[region]
        if fit.absent:
            return np.zeros_like(spei)
        scale = self.regions[region].survey_multiplier * fit.correction_factor
        capacity = capacity_from_spei(spei, fit.intercept, fit.slope, scale)
        if not capacity.max() < MOST_CAPACITY:
            raise InputError(
                f"species.{species}.capacity.{region}: K reaches {capacity.max():.2g} birds, beyond the "
                f"limit of {MOST_CAPACITY:.0e}. Check its intercept and slope (both log10), and any trend."
            )
        return capacity

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if TOTAL in self.regions:
            raise SettingError(["regions", TOTAL], "this name is kept for the sum of regions. Use another.")
        require_known(["run", "species"], self.chosen_species, self.species, "a species")
        require_known(["run", "scenarios"], self.chosen_scenarios, self.scenarios, "a scenario")
        require_known(["harvest", "region"], [self.harvest.region], self.regions, "a region")
        require_known(["harvest", "background"], self.harvest.background, self.regions, "a region")
        require_known(["quota", "floor", "birds"], self.quota.floor.birds, self.species, "a species")
        for name, scenario in self.scenarios.items():
            years = self.run.years if name in self.chosen_scenarios else None
            scenario.check(["scenarios", name], list(self.regions), years)
        for name, species in self.species.items():
            cure = "Give its intercept and slope, or absent = true."
            require_all(["species", name, "capacity"], species.capacity, self.regions, cure)
            if species.dispersal.distance_scale_km and not self.map:
                raise SettingError(["species", name, "dispersal"], "distances need a map. Give map.polygons.")
            no_slope = ["species", name, "survey", "no_slope_in"]
            require_known(no_slope, species.survey.no_slope_in, self.regions, "a region")
        return self

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        places, years, rates = len(self.regions) + 1, self.run.burn_in + self.run.years, len(self.harvest.rates)
        ages = max(len(species.survival) for species in self.species.values())
        cases = len(self.chosen_species) * len(self.chosen_scenarios) * rates
        require_size(self.replicates, places * (years + 2 * ages), 7 * places * rates, 3 * cases * places * years)
        if len(self.spei) < self.climate.block_years:
            raise InputError(
                f"{self.climate.spei.label} has {len(self.spei)} years, fewer than one block of "
                f"{self.climate.block_years}. Give a longer record, or lower climate.block_years."
            )
        if self.map:
            self.map.require(list(self.regions))
        _ = self.projections, self.matrices
        for species in self.chosen_species:
            for region in self.regions:
                self.capacity(species, region, self.spei[region].to_numpy())
        return self
