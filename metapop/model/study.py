"""The tables of a metapopulation study that describe its places, birds and weather."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import (
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from metapop.arrays import Array
from metapop.errors import InputError, listing
from metapop.model.pathways import Pathway, read_pathway
from metapop.model.plans import Plan
from metapop.model.projections import Ensemble
from metapop.model.scaled import ScaledSpecies
from metapop.model.scenarios import CALENDAR, SPEI, Scenario
from metapop.model.species import Start
from metapop.model.staged import StagedSpecies
from metapop.model.tabled import typed_only, with_regions_of_map, with_tables
from metapop.readers.landscape import read_capacity, read_start
from metapop.readers.matrix import Moves, read_links, read_matrix
from metapop.readers.series import read_series
from metapop.study.base import Study
from metapop.study.fields import (
    TOTAL,
    Choices,
    Duration,
    File,
    Limits,
    Name,
    NotNegative,
    Positive,
    Proportion,
    RegionName,
    Regions,
    Replicates,
    SettingError,
    Settings,
    Years,
)
from metapop.study.keys import Key, with_default
from metapop.study.maps import Map
from metapop.study.ranges import Range, Sensitivity

# A sweep tests a list of rates. A sensitivity analysis gives each row one, under this name.
RATE = ("harvest", "rate")


class Run(Settings):
    species: Choices[str] | None = None
    scenarios: Choices[str] | None = None
    burn_in: Duration = 50
    years: Annotated[Duration, Field(ge=1)] = 50
    floor: Proportion = 0.2
    """The share of K in the paper's measure, and the default threshold of the floor aim."""
    percent_only: bool = False
    """Leave out numbers of birds, for species whose counts have no absolute scale."""
    quasi_extinction: Choices[NotNegative] | None = None
    """Numbers of birds at or below which a population counts as lost."""
    first_year: Annotated[int, Field(ge=1, le=9999)] | None = None
    periods: Annotated[list[Years], Field(max_length=100)] | None = None
    """Of the calendar, over which scenarios are compared."""
    advice: bool | None = None
    """Also find the advised rate under each scenario. By default, only if one is a climate model's."""


class Harvest(Settings):
    region: RegionName | None = None
    regions: Regions | None = None
    """In place of `region`. One rate is tested in them all."""
    outside: Regions | None = None
    """A refuge: these are left out of the hunted regions, which are then all the others by default."""
    shares: dict[Name, Positive] | None = None
    """Of one quota: for each hunted region, or for each party that hunts them all."""
    counted: Regions | None = None
    """The regions that each species' survey.estimate is of. By default, the hunted ones."""
    rates: Choices[Proportion] = Field(default=[0.0])
    background: dict[str, Proportion] = Field(default_factory=dict)
    """Rates that run throughout. In the hunted regions the tested rate takes over after the burn-in."""
    crippling_loss: Proportion = 0.0
    timing: Literal["census", "survivors"] = "census"
    plan: str | None = None
    """One of the study's plans, which then runs under every tested rate."""


class Climate(Settings):
    spei: File | None = None
    block_years: Annotated[int, Field(ge=1)] = 10
    rescale_projections: bool = True
    """What a projection that does not say gets, if it shares enough years with the record."""
    drought_adds_habitat: bool = False
    """Whether a K that rises in dry years goes on rising beyond the driest year of the record."""


class Region(Settings):
    name: Name | None = None
    survey_multiplier: Positive = 1.0
    """1 / the share of the region that the survey covers."""
    fitted_spei: Limits | None = None
    """The range of SPEI that K was fitted on. By default, that of the record."""
    group: Name | None = None
    """A larger unit that it belongs to. Plans may name it, and forecasts are scored for it too."""


class HarvestSensitivity(Sensitivity):
    harvest_rate: Proportion = 0.1
    """The rate in every row, if harvest.rate has no range."""
    aims: bool = True
    """Also rank how near the birds come to each aim."""
    advised_rate: bool | None = None
    """Also rank the highest rate that meets the aims."""
    factors: list[Literal["model", "climate_model"]] | None = None
    """Choices to rank beside the parameters. By default, the climate model if the main scenario has several."""
    groups: dict[Name, list[str]] | None = None
    """What one field study would measure: parameters by their keys, or other groups by their names."""
    costs: dict[Name, Positive] | None = None
    """Of learning each unknown, or of a change to the survey."""


def _kind_of(species: object) -> str:
    """The brackets keep the kind out of the key that an error names."""
    if isinstance(species, dict):
        staged = any(key in species for key in ("stages", "transitions", "fecundity", "table"))
    else:
        staged = isinstance(species, StagedSpecies)
    return "[staged]" if staged else "[scaled]"


AnySpecies = Annotated[
    Annotated[StagedSpecies, Tag("[staged]")] | Annotated[ScaledSpecies, Tag("[scaled]")], Discriminator(_kind_of)
]


class ModelStudy(Study):
    """Each question adds its own table in a subclass. What follows from the data lives with the code that uses it."""

    KIND = "a metapopulation study"
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = (
        "replicates",
        "run",
        "harvest.rates",
        "harvest.shares",
        "map",
        "species.*.posterior",
        "species.*.survey.year",
        "species.*.drift",
        "species.*.capacity_table",
    )
    LISTED_LAST = ("scenarios", "plans", "species")

    replicates: Replicates = 1000
    run: Run = Run()
    harvest: Harvest
    climate: Climate = Climate()
    drivers: dict[Name, File] = Field(default_factory=dict)
    regions: Annotated[dict[Name, Region], Field(min_length=1)]
    map: Map | None = None
    sensitivity: HarvestSensitivity = HarvestSensitivity()
    scenarios: Annotated[dict[Name, Scenario], Field(min_length=1)] = Field(
        default_factory=lambda: {"baseline": Scenario()}
    )
    plans: dict[Name, Plan] = Field(default_factory=dict)
    own: dict[Name, float] | None = None
    """The parameters of a user's own processes."""
    species: Annotated[dict[Name, AnySpecies], Field(min_length=1)]

    @cached_property
    def records(self) -> dict[str, pd.DataFrame]:
        """Each driver by year and region, over the years that all of them have."""
        files = {SPEI: self.climate.spei, **self.drivers}
        records = {name: read_series(file, list(self.regions), name) for name, file in files.items() if file}
        first = max((record.index[0] for record in records.values()), default=0)
        last = min((record.index[-1] for record in records.values()), default=0)
        return {name: record.loc[first:last] for name, record in records.items()}

    @property
    def spei(self) -> pd.DataFrame:
        if SPEI not in self.records:
            raise InputError(f"'{self.title}' has no SPEI. Give a table of it as climate.spei.")
        return self.records[SPEI]

    @property
    def projections(self) -> dict[str, Ensemble]:
        """By scenario, the runs that its futures meet."""
        chosen = {name: scenario.projection.model for name, scenario in self.scenarios.items() if scenario.projection}
        return {name: ensemble.only(chosen.get(name)) for name, ensemble in self.ensembles.items()}

    @cached_property
    def ensembles(self) -> dict[str, Ensemble]:
        ensembles = {}
        for name in self.chosen_scenarios:
            projection = self.scenarios[name].projection
            if projection is None:
                continue
            try:
                ensembles[name] = projection.ensemble(
                    self.spei, self.run.years, self.run.first_year, self.climate.rescale_projections
                )
            except SettingError as error:
                raise SettingError(["scenarios", name, "projection", *error.key], str(error)) from None
        return ensembles

    @cached_property
    def pathways(self) -> dict[str, Pathway]:
        files = {name: self.scenarios[name].pathway for name in self.chosen_scenarios}
        years = range(self.first_year, self.first_year + self.run.years)
        return {name: read_pathway(file, list(self.regions), years) for name, file in files.items() if file}

    @cached_property
    def links(self) -> dict[str, list[Moves]]:
        """By species, any table of moves between the regions."""
        given = {name: species.dispersal for name, species in self.species.items() if species.dispersal}
        matrices = {name: read_matrix(each.matrix, list(self.regions)) for name, each in given.items() if each.matrix}
        return matrices | {
            name: read_links(each.links, list(self.regions)) for name, each in given.items() if each.links
        }

    @property
    def capacity_tables(self) -> dict[str, pd.DataFrame]:
        """By species, any K that a table gives: a column for each region, and a row for each year or just one."""
        files = {name: species.capacity_table for name, species in self.species.items()}
        return {name: read_capacity(file, tuple(self.regions)) for name, file in files.items() if file}

    @cached_property
    def starts(self) -> dict[str, Mapping[str, Start]]:
        """By species and region, the birds that it starts with. A species that starts at K has none."""
        starts: dict[str, Mapping[str, Start]] = {}
        for name, species in self.species.items():
            if species.start_table:
                stages = species.stage_names if isinstance(species, StagedSpecies) else []
                starts[name] = read_start(species.start_table, list(self.regions), stages)
        return starts

    def start_of(self, species: str) -> Mapping[str, Start]:
        """By region. It is empty for a species that starts at K."""
        typed = self.species[species].start
        return {**self.starts[species], **typed} if species in self.starts else typed

    def regions_in(self, names: Sequence[str] | None, outside: Sequence[str] | None = None) -> list[str]:
        """Those that these regions and groups stand for, or else all, but for any that are `outside`."""
        places = self.places
        closed = {region for name in outside or () for region in places.get(name, [name])}
        named = [region for name in names for region in places.get(name, [name])] if names else self.regions
        return [region for region in dict.fromkeys(named) if region not in closed]

    @property
    def places(self) -> dict[str, list[str]]:
        """Every name for some of the regions. A region's own comes before a group's."""
        groups: dict[str, list[str]] = {}
        for name, region in self.regions.items():
            if region.group:
                groups.setdefault(region.group, []).append(name)
        return {"all": list(self.regions)} | groups | {name: [name] for name in self.regions}

    @cached_property
    def distances(self) -> Array:
        assert self.map
        return self.map.distances(list(self.regions))

    @property
    def first_year(self) -> int:
        """In the calendar, of year 1: a projection's, a table of K's, or the one after the record. Or else it is 1."""
        projected = [ensemble.first_year for ensemble in self.projections.values()]
        after_record = [int(record.index[-1]) + 1 for record in self.records.values()]
        tabled = sorted(int(table.index[0]) for table in self.capacity_tables.values() if table.index[0] >= CALENDAR)
        return self.run.first_year or [*projected, *tabled, *after_record, 1][0]

    def first_year_of(self, scenario: str) -> int:
        """A projection may have a first year of its own."""
        return self.projections[scenario].first_year if scenario in self.projections else self.first_year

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
    def past_rate(self) -> float | None:
        """The share of the hunted birds that was bagged each year until now, if a question's table states it."""
        return None

    @property
    def stated_ranges(self) -> dict[str, Range]:
        """Ranges that a question's table gives to parameters that are not known exactly."""
        return {}

    def species_name(self, species: str) -> str:
        return self.species[species].name or species

    def region_name(self, region: str) -> str:
        if region in self.regions:
            return self.regions[region].name or region
        return "All regions" if region == TOTAL else "The hunted regions"

    def alerts(self) -> list[str]:
        posteriors = {name: self.species[name].posterior for name in self.chosen_species}
        failed = [self.species_name(name) for name, posterior in posteriors.items() if posterior and posterior.failed]
        if not failed:
            return []
        return [f"DO NOT RELY ON THIS: the calibration of the {listing(failed)} failed its checks."]

    def parameters(self, tables: Collection[str] | None = None) -> dict[Key, Any]:
        absent = {
            ("species", name, "capacity", region)
            for name, species in self.species.items()
            for region, capacity in species.capacity.items()
            if capacity.absent
        }
        return {key: value for key, value in super().parameters(tables).items() if key[:4] not in absent}

    def adjustable(self) -> dict[Key, Any]:
        """Those of the model. A question's own settings cannot differ between replicates."""
        return self.parameters(ModelStudy.model_fields) | {RATE: self.sensitivity.harvest_rate}

    def locate(self, key: Key, value: Any) -> tuple[Key, Any]:
        if key == RATE:
            return ("sensitivity", "harvest_rate"), value
        return key, value

    def conflicts(self, species: str) -> Iterator[tuple[Array, str]]:
        for fault in self.species[species].faults():
            yield np.asarray(fault.bad), fault.reason
        for record in self.records.values():
            yield np.array(self.climate.block_years > len(record)), "a block is longer than the record"

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any, info: ValidationInfo) -> Any:
        """Defaults that depend on the rest of the study. Whatever is malformed is left for the checks to name."""
        if not isinstance(data, dict):
            return data
        data = with_regions_of_map(data, info)
        regions, species, harvest = data.get("regions"), data.get("species"), data.get("harvest", {})
        if not (regions and species and all(isinstance(table, dict) for table in (regions, species, harvest))):
            return data
        if not harvest.get("rates"):
            data = with_default(data, ("sensitivity", "harvest_rate"), 0.0)
        if not {"regions", "outside"} & harvest.keys() and (len(regions) == 1 or "rates" not in harvest):
            data = with_default(data, ("harvest", "region"), next(iter(regions)))
        if any(isinstance(bird, dict) and (bird.get("start") or bird.get("start_table")) for bird in species.values()):
            data = with_default(data, ("run", "burn_in"), 0)
        return data | {"species": {name: with_tables(bird, regions, info) for name, bird in species.items()}}

    @model_serializer(mode="wrap")
    def _without_what_was_read(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """The tables are stored beside the study, which need not repeat them."""
        document: dict[str, Any] = serialize(self)
        for name, table in self.capacity_tables.items() if "species" in document else ():
            document["species"][name]["capacity"] = typed_only(document["species"][name]["capacity"], table)
        return document
