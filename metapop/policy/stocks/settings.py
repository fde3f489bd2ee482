"""The tables that stock files share."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from metapop.arrays import Array
from metapop.errors import warn
from metapop.readers.tables import fold, read_table
from metapop.study.fields import Duration, File, NotNegative, Proportion, Settings

MOST_POINTS = 5000


def _span(span: list[float]) -> list[float]:
    if len(span) != 3 or not 0 < span[2] <= span[1] - span[0] or span[0] < 0:
        raise ValueError("write [first, last, step], rising from 0 or more by a step above 0.")
    if (span[1] - span[0]) / span[2] > MOST_POINTS:
        raise ValueError(f"that is over the limit of {MOST_POINTS:,} values on one axis. Use a coarser grid.")
    return span


def points(span: list[float]) -> Array:
    first, last, step = span
    return np.round(first + step * np.arange(int((last - first) / step + 1e-9) + 1), 10)


def _summing_to_one(weights: dict[str, float]) -> dict[str, float]:
    if abs(sum(weights.values()) - 1) > 0.002:
        raise ValueError(f"the weights sum to {sum(weights.values()):g}, not 1. Rescale them, or set them all at once.")
    return weights


def normalised(weights: Mapping[str, float]) -> dict[str, float]:
    return {name: float(weight) / sum(weights.values()) for name, weight in weights.items()}


Span = Annotated[list[float], AfterValidator(_span)]
Millions = Annotated[float, Field(ge=0)]
Coefficient = Annotated[float, Field(ge=-100, le=100)]
Multiplier = Annotated[float, Field(gt=0, le=100)]
Loss = Annotated[Proportion, Field(lt=1)]
Spread = Annotated[float, Field(gt=0, le=3)]


class Count(Settings):
    """A survey of one population."""

    year: int
    population: Millions


class Weights(Settings):
    models: Annotated[dict[str, Proportion], AfterValidator(_summing_to_one)] | None = None
    """A weight for each model. It takes the place of any weights on hypotheses."""
    as_of: int | None = None
    """The last survey that they know."""
    update_from: File | None = None
    """Surveys and harvests since these weights were set."""


class Solver(Settings):
    discount: Annotated[float, Field(gt=0, le=1)] = 1.0
    horizon: Annotated[int, Field(ge=1, le=10_000)] | None = None
    nodes: Annotated[int, Field(ge=1, le=51)] = 5
    tolerance: Annotated[float, Field(ge=1e-13, le=0.01)] = 1e-7
    most_iterations: Annotated[int, Field(ge=1, le=1_000_000)] = 20_000


class Simulation(Settings):
    burn_in: Duration = 50
    years: Annotated[Duration, Field(ge=1)] = 100
    true_model: str | None = None
    learning_years: Duration = 50


class Rate(Settings):
    mean: Proportion
    sd: Proportion


class Regulations(Settings):
    """The harvest rate of adult males under each package."""

    closed: Rate
    restrictive: Rate
    moderate: Rate
    liberal: Rate

    @model_validator(mode="before")
    @classmethod
    def _from_table(cls, given: Any, info: ValidationInfo) -> Any:
        """A path stands for the regulations.csv of a harvest-rate fit."""
        if not isinstance(given, str) or info.context is None:
            return given
        table = read_table(info.context.read_input(given), ["regulation", "mean", "sd"])
        names = [fold(name) for name in table.names(table.need("regulation"))]
        table.refuse_duplicates(names, "regulation")
        means, sds = (table.numbers(table.need(name)).tolist() for name in ("mean", "sd"))
        return {name: {"mean": mean, "sd": sd} for name, mean, sd in zip(names, means, sds, strict=True)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (np.diff([rate.mean for _, rate in self]) < 0).any():
            warn("The regulations' harvest rates do not rise from closed to liberal. Check regulations.*.mean.")
        return self

    def rate(self, action: Array, deviate: Array) -> Array:
        mean, sd = np.array([[rate.mean, rate.sd] for _, rate in self]).T
        return np.asarray((mean[action] + sd[action] * deviate).clip(0, 1))


class Package(Settings):
    """What a regulation means for hunters in one flyway."""

    days: Annotated[int, Field(ge=0, le=366)]
    bag: str = ""


class Cohorts(Settings):
    """Harvest rates as multiples of the adult males'."""

    adult_female: NotNegative
    young_male: NotNegative
    young_female: NotNegative


class BySex(Settings):
    male: Proportion
    female: Proportion


class Autoregression(Settings):
    intercept: Coefficient
    slope: Annotated[float, Field(gt=-1, lt=1)]
    variance: Annotated[float, Field(ge=0, le=100)]

    @property
    def mean(self) -> float:
        return self.intercept / (1 - self.slope)
