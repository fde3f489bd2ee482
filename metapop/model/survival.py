"""Natural mortality."""

from dataclasses import dataclass

import numpy as np

from metapop.arrays import Array
from metapop.model.agents import Metapopulation


@dataclass(frozen=True)
class Survival:
    """Binomial survival, with a probability shaped ([replicate,] age)."""

    probability: Array

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        for region in model.agents:
            region.birds = rng.binomial(region.birds, self.probability[..., None])
