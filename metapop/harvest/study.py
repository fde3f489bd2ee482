"""The schema of a metapopulation study, such as victoria. "proportional-harvest" is another name for it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag, model_validator

from metapop.arrays import Array, Parameter
from metapop.engine.dispersal import CapacityDispersal, DistanceDispersal, MatrixDispersal
from metapop.environment.capacity import capacity_from_spei
from metapop.errors import InputError, listing
from metapop.execution.chunks import Chunk
from metapop.harvest.aims import Aim
from metapop.harvest.names import check_names
from metapop.harvest.plans import Plan
from metapop.harvest.posterior import Calibration
from metapop.harvest.projections import Ensemble, read_pathway
from metapop.harvest.quota_settings import Quota
from metapop.harvest.scaled import ScaledSpecies
from metapop.harvest.scenarios import SPEI, Scenario
from metapop.harvest.season_settings import Season
from metapop.harvest.staged import StagedSpecies
from metapop.readers.matrix import read_matrix
from metapop.readers.series import read_series
from metapop.readers.tables import fold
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
    Replicates,
    SettingError,
    Settings,
    Years,
)
from metapop.study.keys import Key, split_key
from metapop.study.limits import MOST_REGIONS, require_size
from metapop.study.maps import Map
from metapop.study.ranges import Sensitivity
from metapop.study.varying import scalars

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
    quasi_extinction: Choices[NotNegative] | None = None
    """Numbers of birds at or below which a population counts as lost."""
    first_year: Annotated[int, Field(ge=1, le=9999)] | None = None
    periods: Annotated[list[Years], Field(max_length=100)] | None = None
    """Of the calendar, over which scenarios are compared."""
    advice: bool | None = None
    """Also find quota's advice under each scenario. By default, only if one is a climate model's."""


class Harvest(Settings):
    region: str
    rates: Choices[Proportion] = Field(default=[0.0])
    background: dict[str, Proportion] = Field(default_factory=dict)
    """Rates that run throughout. In `region` the tested rate takes over after the burn-in."""
    crippling_loss: Proportion = 0.0
    timing: Literal["census", "survivors"] = "census"
    plan: str | None = None
    """One of the study's plans, which then runs under every tested rate."""


class Climate(Settings):
    spei: File | None = None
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


def _is_staged(species: Any) -> bool:
    marks = {"stages", "transitions", "fecundity", "table"}
    return bool(marks & set(species)) if isinstance(species, dict) else isinstance(species, StagedSpecies)


AnySpecies = Annotated[
    Annotated[StagedSpecies, Tag("[staged]")] | Annotated[ScaledSpecies, Tag("[scaled]")],
    Discriminator(lambda species: "[staged]" if _is_staged(species) else "[scaled]"),
]


class HarvestStudy(Study):
    KIND = "a metapopulation study"
    NOT_PARAMETERS = (
        "replicates",
        "run",
        "harvest.rates",
        "map",
        "season",
        "calibration",
        "species.*.posterior",
        "quota.probability",
        "quota.highest_rate",
        "quota.years_allowed_below",
        "quota.depletion",
        "quota.floor",
        "quota.target",
        "quota.uncertainty.ranges",
    )

    replicates: Replicates = 1000
    run: Run = Run()
    harvest: Harvest
    climate: Climate = Climate()
    drivers: dict[Name, File] = Field(default_factory=dict)
    regions: Annotated[dict[Name, Region], Field(min_length=1, max_length=MOST_REGIONS)]
    map: Map | None = None
    quota: Quota = Quota()
    season: Season | None = None
    calibration: Calibration | None = None
    sensitivity: HarvestSensitivity = HarvestSensitivity()
    scenarios: Annotated[dict[Name, Scenario], Field(min_length=1)] = Field(
        default_factory=lambda: {"baseline": Scenario()}
    )
    plans: dict[Name, Plan] = Field(default_factory=dict)
    species: Annotated[dict[Name, AnySpecies], Field(min_length=1)]

    @cached_property
    def records(self) -> dict[str, pd.DataFrame]:
        """Each driver by year and region, over the years that all of them have."""
        files = ({SPEI: self.climate.spei} if self.climate.spei else {}) | self.drivers
        records = {name: read_series(file, list(self.regions), name) for name, file in files.items()}
        first = max((each.index[0] for each in records.values()), default=0)
        last = min((each.index[-1] for each in records.values()), default=0)
        return {name: record.loc[first:last] for name, record in records.items()}

    @property
    def spei(self) -> pd.DataFrame:
        if SPEI not in self.records:
            raise InputError(f"'{self.title}' has no SPEI. Give a table of it as climate.spei.")
        return self.records[SPEI]

    @cached_property
    def projections(self) -> dict[str, Ensemble]:
        found = {}
        for name in self.chosen_scenarios:
            if projection := self.scenarios[name].projection:
                try:
                    found[name] = projection.ensemble(self.spei, self.run.years, self.run.first_year, self.format > 1)
                except SettingError as error:
                    raise SettingError(["scenarios", name, "projection", *error.key], str(error)) from None
        return found

    @cached_property
    def pathways(self) -> dict[str, tuple[Array, Array]]:
        files = {name: self.scenarios[name].pathway for name in self.chosen_scenarios}
        years = range(self.first_year, self.first_year + self.run.years)
        return {name: read_pathway(file, list(self.regions), years) for name, file in files.items() if file}

    @property
    def first_year(self) -> int:
        """In the calendar, of year 1: a projection's, or the one after the record. Without either, it is 1."""
        known = [
            *(each.first_year for each in self.projections.values()),
            *(int(each.index[-1]) + 1 for each in self.records.values()),
        ]
        return self.run.first_year or next(iter(known), 1)

    @property
    def periods(self) -> list[tuple[int, int]]:
        """The first and last year of each, counted from 1."""
        if self.run.periods:
            spans = [(first - self.first_year + 1, last - self.first_year + 1) for first, last in self.run.periods]
            return [
                (max(first, 1), min(last, self.run.years))
                for first, last in spans
                if first <= self.run.years and last >= 1
            ]
        length = 10 * max(-(-self.run.years // 50), 1)
        return [(first, min(first + length - 1, self.run.years)) for first in range(1, self.run.years + 1, length)]

    @property
    def compares_futures(self) -> bool:
        """Whether a scenario is a climate model's, so that the answer is about the future and not about rates."""
        return bool(self.projections or self.pathways)

    @property
    def wants_advice(self) -> bool:
        by_default = self.compares_futures and self.tests_rates and self.format > 1
        return by_default if self.run.advice is None else self.run.advice

    @cached_property
    def matrices(self) -> dict[str, Array]:
        files = {name: each.dispersal.matrix for name, each in self.species.items() if each.dispersal}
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
    def has_capacity(self) -> bool:
        return any(self.species[name].capacity for name in self.chosen_species)

    @property
    def all_scaled(self) -> bool:
        """Whether every species is described as in Prowse (2023)."""
        return not any(_is_staged(self.species[name]) for name in self.chosen_species)

    @property
    def thresholds(self) -> list[float]:
        """Of quasi-extinction. With none, the study asks only about harvest rates."""
        return self.run.quasi_extinction or (
            [] if self.all_scaled and not self.plans and not self.quota.target else [0.0]
        )

    @property
    def tests_rates(self) -> bool:
        return self.all_scaled or any(self.harvest.rates)

    @property
    def hunted(self) -> bool:
        return self.tests_rates or bool(self.harvest.background or self.plans)

    @property
    def target_year(self) -> int:
        return (self.quota.target and self.quota.target.year) or self.run.years

    @property
    def aims(self) -> dict[str, Aim]:
        depletion, floor, allowed = self.quota.depletion, self.quota.floor, self.quota.years_allowed_below
        share = self.run.floor if floor.threshold is None else floor.threshold
        chance = depletion.probability or self.quota.probability
        first = min(2, self.run.years)  # year 1 is counted before the first season, so no rate can change it
        settling = all(self.species[name].regulated for name in self.chosen_species)
        reference = floor.reference or ("recorded" if settling else "today")
        return {
            "depletion": Aim(depletion.reference, depletion.threshold, chance, depletion.risk, allowed, first),
            "floor": Aim(reference, share, floor.probability, floor.risk, allowed, first),
        }

    @property
    def quota_aims(self) -> dict[str, Aim]:
        """A file of format 1 keeps the one aim that it was written for."""
        if target := self.quota.target:
            return {
                "target": Aim("target", 1, target.probability, "worst-year", 0, self.target_year),
                "floor": self.aims["floor"],
            }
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

    def alerts(self) -> list[str]:
        failed = [name for name in self.chosen_species if (fit := self.species[name].posterior) and fit.failed]
        names = listing(map(self.species_name, failed))
        return [f"DO NOT RELY ON THIS: the calibration of the {names} failed its checks."] * bool(failed)

    def posterior_values(self, species: str, chunk: Chunk) -> dict[Key, Array]:
        """The draws of each calibrated parameter, which follow any change that the user has made to it since."""
        if (posterior := self.species[species].posterior) is None:
            return {}
        now = scalars(self)
        found = {key: posterior.about(key, now[key], chunk) for key in map(split_key, posterior.values) if key in now}
        return {key: draws for key, draws in found.items() if draws is not None}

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
        yield from ((bad, reason) for bad, _, reason in self.species[species].faults())
        for record in self.records.values():
            yield np.array(self.climate.block_years > len(record)), "a block is longer than the record"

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
        spei = sources.get(("climate", "spei"))
        if not fits or not spei or spei.status != "assumed" or spei not in self.sources:
            return False
        return self.sources.index(spei) > max(map(self.sources.index, fits))

    def fitted_range(self, region: str, driver: str = SPEI) -> list[float]:
        record, given = self.records[driver][region], self.regions[region].fitted_spei
        return given if given and driver == SPEI else [record.min(), record.max()]

    def is_absent(self, species: str) -> bool:
        """From the hunted region."""
        capacity = self.species[species].capacity
        return bool(capacity) and capacity[self.harvest.region].absent

    def moves(self, species: str) -> bool:
        """Whether it disperses in the main scenario."""
        return (
            len(self.regions) > 1
            and self.scenarios[self.main_scenario].dispersal
            and bool(self.species[species].dispersal)
        )

    def dispersal(self, species: str) -> CapacityDispersal | MatrixDispersal | None:
        bird = self.species[species]
        if (given := bird.dispersal) is None:
            return None
        who: dict[str, Any] = {"restlessness": bird.weights(given), "first_stage": int(not _is_staged(bird))}
        if given.site_fidelity is None:
            return MatrixDispersal(self.matrices[species], **who)
        if given.distance_scale_km is None:
            return CapacityDispersal(given.site_fidelity, given.attraction, **who)
        return DistanceDispersal(given.site_fidelity, given.attraction, self.distances, given.distance_scale_km, **who)

    def capacity(self, species: str, region: str, spei: Array, factor: Parameter = 1.0) -> Array:
        fit = self.species[species].capacity[region]
        if fit.absent:
            return np.zeros_like(spei)
        scale = self.regions[region].survey_multiplier * fit.correction_factor if fit.birds is None else fit.birds
        if self.format > 1 and self.climate.spei and np.any(fit.slope < 0):
            # A fit may find more birds in dry years, but no drought beyond the record makes more habitat.
            spei = np.where(fit.slope < 0, np.maximum(spei, self.spei[region].min()), spei)
        capacity = capacity_from_spei(spei, fit.intercept, fit.slope, scale) * factor
        if not capacity.max() < MOST_CAPACITY:
            raise InputError(
                f"species.{species}.capacity.{region}: K reaches {capacity.max():.2g} birds, beyond the "
                f"limit of {MOST_CAPACITY:.0e}. Check its intercept and slope (both log10), and any trend."
            )
        return capacity

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        """Defaults that depend on the rest of the study."""
        if not isinstance(data, dict) or not all(
            isinstance(data.get(key), dict) and data[key] for key in ("regions", "species")
        ):
            return data

        def defaults(table: str, **values: Any) -> dict[str, Any]:
            given = data.get(table, {})
            return {table: values | given} if isinstance(given, dict) else {}

        harvest = data.get("harvest", {})
        if isinstance(harvest, dict) and not harvest.get("rates"):
            data = data | defaults("sensitivity", harvest_rate=0.0)
        if len(data["regions"]) == 1 or (isinstance(harvest, dict) and "rates" not in harvest):
            data = data | defaults("harvest", region=next(iter(data["regions"])))
        if any(isinstance(each, dict) and each.get("start") for each in data["species"].values()):
            data = data | defaults("run", burn_in=0)
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self)
        places, years = len(self.regions) + 1, self.run.burn_in + self.run.years
        treatments, species = len(self.harvest.rates) + len(self.plans), self.species.values()
        cases = len(self.chosen_species) * len(self.chosen_scenarios) * treatments
        stages = max(len(each.stage_names) for each in species)
        rows = (3 + len(self.thresholds)) * cases * places * years
        require_size(self.replicates, places * (years + 2 * stages), 7 * places * treatments, rows)
        if (recorded := min(map(len, self.records.values()), default=years + 10_000)) < self.climate.block_years:
            labels = listing(file.label for file in (self.climate.spei, *self.drivers.values()) if file)
            raise InputError(
                f"{labels} {'has' if len(self.records) == 1 else 'share'} {recorded} years, fewer than one block of "
                f"{self.climate.block_years}. Give a longer record, or lower climate.block_years."
            )
        if self.map:
            self.map.require(list(self.regions))
        _ = self.projections, self.pathways, self.matrices
        if not self.periods:
            last = self.first_year + self.run.years - 1
            raise SettingError(["run", "periods"], f"none lies within the run, {self.first_year} to {last}.")
        for name in self.chosen_species:
            self.posterior_values(name, Chunk(0, 1))
            for region in self.species[name].capacity:
                self.capacity(name, region, self.spei[region].to_numpy() if self.climate.spei else np.zeros(1))
            for driver, effects in self.species[name].effects.items():
                if "proportional" in effects.values() and self.records[driver].min(axis=None) < 0:
                    raise SettingError(
                        ["species", name, "effects", driver], "nothing is proportional to a negative value."
                    )
        return self
