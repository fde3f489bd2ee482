"""The schema of a prairie mallard study (Hochbaum and Caswell 1978)."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from metapop.arrays import Array
from metapop.errors import InputError
from metapop.prairie.survey import Record, read_record, stratum_name
from metapop.study.base import Study
from metapop.study.fields import (
    TOTAL,
    Choices,
    Duration,
    File,
    Name,
    NotNegative,
    Positive,
    Proportion,
    Replicates,
    SettingError,
    Settings,
    Years,
)
from metapop.study.limits import MOST_REGIONS, require_size
from metapop.study.maps import Map

Ponds = Literal["random", "unlimited", "observed"]
Birds = Annotated[float, Field(ge=0, le=1e12)]


class Run(Settings):
    years: Annotated[Duration, Field(ge=1)] = 25
    ponds: Choices[Ponds] = Field(default=["random", "unlimited"])
    hen_success: Choices[Proportion]
    canadian_harvest_cuts: Choices[Proportion]
    option_cut: Proportion = 0.25
    """The Canadian cut of option B."""
    demographic_noise: bool = False


class Survey(Settings):
    table: File
    calibration_years: Years
    """They give the range of ponds, and runs start from the count of the last."""
    by_stratum: bool = False
    female_share: Proportion = 0.5


class Harvest(Settings):
    crippling_factor: Annotated[float, Field(ge=1, le=5)] = 1.25


class SurvivalBounds(Settings):
    lowest: Proportion = 0.0
    highest: Proportion = 1.0


class Dispersal(Settings):
    mobility: Proportion
    """The share of birds that choose a place afresh each spring, by its K."""


class Capacity(Settings):
    floor: Birds
    ceiling: Birds
    ponds_at_floor: NotNegative
    ponds_at_ceiling: NotNegative


class Holling(Settings):
    maximum: Proportion
    half_saturation: Positive


class UnitHarvest(Settings):
    young_female: Holling
    young_male: Holling
    adult_female: Holling
    adult_male: Holling


class Line(Settings):
    intercept: NotNegative
    fall_per_million: NotNegative


class UnitSurvival(Settings):
    female: Line
    male: Line


class CanadianShare(Settings):
    young: Proportion
    adult: Proportion


class Unit(Settings):
    name: Name | None = None
    strata: Choices[int]
    hen_success: Proportion
    improved_hen_success: Proportion
    """That of option A."""
    brood_size: Annotated[float, Field(ge=0, le=30)]
    canadian_share: CanadianShare
    capacity: Capacity
    harvest: UnitHarvest
    survival: UnitSurvival


class PrairieStudy(Study):
    NOT_PARAMETERS = ("replicates", "run", "map", "survey.calibration_years", "regions.*.strata")

    replicates: Replicates = 1000
    run: Run
    survey: Survey
    harvest: Harvest = Harvest()
    survival: SurvivalBounds = SurvivalBounds()
    dispersal: Dispersal | None = None
    map: Map | None = None
    regions: Annotated[dict[Name, Unit], Field(min_length=1, max_length=MOST_REGIONS)]

    @property
    def chosen_species(self) -> list[str]:
        return ["mallard"]

    def species_name(self, species: str) -> str:
        return "Mallard"

    def region_name(self, region: str) -> str:
        return "All units" if region == TOTAL else self.regions[region].name or region

    @cached_property
    def records(self) -> tuple[Record, Record]:
        """That of the units, and that of the agents."""
        strata = {name: unit.strata for name, unit in self.regions.items()}
        return read_record(self.survey.table, strata, self.survey.by_stratum)

    @cached_property
    def agents(self) -> pd.DataFrame:
        """For each agent: its unit, its share of that unit's mallards, and how its ponds map on to the unit's."""
        units, agents = (self.calibration(record) for record in self.records)
        homes = {
            stratum_name(stratum) if self.survey.by_stratum else name: name
            for name, unit in self.regions.items()
            for stratum in unit.strata
        }
        table = pd.DataFrame({"unit": homes, "birds": agents.mallards.mean()}).loc[list(homes)]
        table["share"] = table.birds / table.groupby("unit").birds.transform("sum")
        ranges = [units.ponds[table.unit].agg(["min", "max"]).to_numpy(), agents.ponds.agg(["min", "max"]).to_numpy()]
        table["pond_scale"] = np.ptp(ranges[0], axis=0) / np.ptp(ranges[1], axis=0)
        return table.assign(pond_offset=ranges[0][0] - table.pond_scale * ranges[1][0])

    def calibration(self, record: Record) -> Record:
        first, last = self.survey.calibration_years
        return Record(record.mallards.loc[first:last], record.ponds.loc[first:last])

    def conflicts(self, species: str) -> Iterator[tuple[Array, str]]:
        yield np.greater(self.survival.lowest, self.survival.highest), "survival.lowest is above survival.highest"
        for name, unit in self.regions.items():
            capacity = unit.capacity
            yield np.greater(capacity.floor, capacity.ceiling), f"the floor of K in {name} is above its ceiling"
            reversed_ponds = np.greater_equal(capacity.ponds_at_floor, capacity.ponds_at_ceiling)
            yield reversed_ponds, f"ponds_at_floor in {name} is not below ponds_at_ceiling"

    @model_validator(mode="after")
    def _check(self) -> Self:
        strata = [stratum for unit in self.regions.values() for stratum in unit.strata]
        if TOTAL in self.regions or len(set(strata)) < len(strata):
            raise SettingError(["regions"], f"give each stratum to one unit, and call no unit '{TOTAL}'.")
        for bad, reason in self.conflicts("mallard"):
            if bad:
                raise SettingError(["regions"], f"{reason}. Swap or correct them.")
        if self.map:
            self.map.require(list(self.regions))
        places, cases = len(strata) + len(self.regions), len(self.run.hen_success) * len(self.run.canadian_harvest_cuts)
        require_size(self.replicates, 3 * places * self.run.years, 5 * places, 15 * cases * places * self.run.years)
        self._check_survey(self.records[1])
        return self

    def _check_survey(self, record: Record) -> None:
        first, last = self.survey.calibration_years
        label, known = self.survey.table.label, self.calibration(record)
        ends = record.mallards.reindex([first, last])
        if ends.isna().any(axis=None) or not ((known.ponds.nunique() > 1) & (known.mallards.sum() > 0)).all():
            raise InputError(
                f"{label} must count every place in {first} and {last}, with mallards and changing ponds between. "
                "Change survey.calibration_years."
            )
        if "observed" in self.run.ponds and first + self.run.years - 1 > record.ponds.index[-1]:
            raise SettingError(["run", "years"], f"observed ponds run from {first} to {record.ponds.index[-1]} only.")
