"""The settings for chance in a species' rates."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from metapop.arrays import Array
from metapop.engine.common import BREEDING, SURVIVAL
from metapop.environment.variation import Shape
from metapop.study.fields import NotNegative, Positive, Proportion, Regions, Settings

Coefficient = Annotated[float, Field(ge=-1, le=1)]


class Spread(Settings):
    sd: NotNegative
    distribution: Shape | None = None
    """By default, beta for a rate of survival or transition, and lognormal for any other."""
    size_power: Annotated[float, Field(ge=0, le=1)] | None = None
    """Larger regions vary less: a region's SD is `sd` over this power of its K, taken against the typical K."""


# A bare number is the SD.
Spreads = dict[str, Annotated[Spread, BeforeValidator(lambda sd: {"sd": sd} if isinstance(sd, int | float) else sd)]]


class Correlation(Settings):
    """Of the normal deviates behind the yearly variation."""

    rates: dict[str, dict[str, Coefficient]] = Field(default_factory=dict)
    regions: Proportion = 1.0
    distance_km: Positive | None = None
    """The distance over which the correlation of two regions falls to 37% of `regions`."""
    power: Annotated[float, Field(gt=0, le=2)] | None = None
    """Of the distance over `distance_km`. By default, 1."""
    years: Annotated[float, Field(gt=-1, lt=1)] = 0.0

    @property
    def pairs(self) -> dict[tuple[str, str], float]:
        return {(one, other): value for one, others in self.rates.items() for other, value in others.items()}

    def between(self, names: Sequence[str]) -> Array:
        """Shaped ([replicate,] rate, rate)."""
        replicates = np.broadcast_shapes(*map(np.shape, self.pairs.values()))
        matrix = np.zeros((*replicates, len(names), len(names)))
        for (one, other), value in self.pairs.items():
            row, column = names.index(one), names.index(other)
            matrix[..., row, column] = matrix[..., column, row] = value
        return matrix + np.eye(len(names))


class Catastrophe(Settings):
    probability: Proportion
    """In a year."""
    survival: Proportion = 1.0
    """Multiplies the transitions in that year."""
    breeding: Proportion = 1.0
    local: bool = False
    """Whether each region has its own chance, or one event strikes them all."""
    regions: Regions | None = None

    @property
    def kept(self) -> dict[str, float]:
        """By built-in rate, the share of it that is left in such a year."""
        return {SURVIVAL: self.survival, BREEDING: self.breeding}
