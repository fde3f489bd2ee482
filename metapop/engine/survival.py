"""Natural mortality."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.agents import Metapopulation


@dataclass(frozen=True)
class Survival:
    """Binomial survival, with a probability shaped ([replicate,] age)."""

    probability: Array

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        for region in model.agents:
            region.birds = rng.binomial(region.birds, self.probability[..., None])


@dataclass(frozen=True)
class DensityDependentSurvival:
    """Each sex's survival falls in a straight line with its own numbers, between two bounds.

    Arrays are by region, shaped ([replicate,] sex).
    """

    intercept: Mapping[str, Array]
    fall_per_bird: Mapping[str, Array]
    lowest: Parameter
    highest: Parameter

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        for region in model.agents:
            line = self.intercept[region.name] - self.fall_per_bird[region.name] * region.birds.sum(axis=1)
            survival = line.clip(np.expand_dims(self.lowest, -1), np.expand_dims(self.highest, -1))
            region.birds = rng.binomial(region.birds, survival[:, None, :])
            region.record("survival", survival)
