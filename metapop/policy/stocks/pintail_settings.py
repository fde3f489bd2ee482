"""The tables of a pintail stock file."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from metapop.errors import InputError, listing, warn
from metapop.policy.stocks.settings import Coefficient, Millions, Weights
from metapop.readers import breeding_survey
from metapop.readers.files import read_file
from metapop.readers.tables import read_table
from metapop.study.fields import File, NotNegative, Positive, Proportion, Settings

Degrees = Annotated[float, Field(ge=0, le=90)]
TRADITIONAL_STRATA = [*range(1, 19), *range(20, 51), 75, 76, 77]


class Survey(Settings):
    year: int
    population: Millions
    latitude: Degrees
    strata: File | None = None
    """The survey's table by stratum. If given, the year's population and latitude come from it."""

    @cached_property
    def counted(self) -> dict[str, float]:
        if self.strata is None:
            return {"population": self.population, "latitude": self.latitude}
        birds = breeding_survey.by_stratum(read_table(self.strata, breeding_survey.COLUMNS), "NOPI")
        birds = birds.reindex(index=[self.year], columns=TRADITIONAL_STRATA).iloc[0]
        if not birds.sum():
            raise InputError(f"{self.strata.label} has no pintails in {self.year}. Change survey.year.")
        if birds.isna().any():
            warn(f"Strata {listing(birds.index[birds.isna()])} are absent in {self.year}, so the population runs low.")
        return {"population": float(birds.sum()) / 1e6, "latitude": mean_latitude(birds.dropna())}


def mean_latitude(birds: pd.Series) -> float:
    """The strata's centroids, weighted by their birds (equation 2)."""
    table = read_table(read_file("catalog:stratum-centroids.csv"), ["stratum", "latitude"])
    latitude = pd.Series(table.numbers(table.need("latitude")), table.numbers(table.need("stratum")).astype(int))
    return float(np.average(latitude[birds.index], weights=birds))


class Hypotheses(Weights):
    additive: Proportion = 0.5
    total_squared_error: NotNegative = 0.0
    """Both models' errors, summed over the years that the weights rest on. It sets how slowly they move."""


class Latitude(Settings):
    reference: Degrees
    bias_per_degree: Annotated[float, Field(ge=-1, le=1)]
    mean: Degrees
    sd: Annotated[float, Field(ge=0, le=10)]
    for_yield_curves: Degrees

    def correction(self, latitude: Any) -> Any:
        """Pintails that settle far north are missed (equation 1)."""
        return np.exp(self.bias_per_degree * (latitude - self.reference))


class AgeRatio(Settings):
    intercept: Coefficient
    latitude: Coefficient
    population: Coefficient


class Winter(Settings):
    survival: Proportion
    lowest: Proportion
    highest: Proportion
    slope: Coefficient
    mean_population: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lowest < self.survival < self.highest:
            raise ValueError("survival must lie between lowest and highest.")
        return self


class Days(Settings):
    restrictive: NotNegative
    moderate: NotNegative
    liberal: NotNegative


class Flyway(Settings):
    intercept: float
    per_day: float
    per_bird: float
    partial_season: float = 0.0
    days: Days
    follows_midcontinent: bool = False

    def harvest(self, length: str, bag: int, partial: bool) -> float:
        """A partial season is a restrictive one inside a longer season for other ducks."""
        days: float = getattr(self.days, "restrictive" if partial else length)
        within = self.partial_season * (partial and length != "restrictive")
        return max(self.intercept + self.per_day * days + self.per_bird * bag + within, 0)


class Prescription(Settings):
    closed_below: Millions
    closed_below_fall_flight: Millions
    full_season_above: Millions
    growth: Proportion
