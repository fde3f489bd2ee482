"""The yearly count."""

import numpy as np

from metapop.engine.agents import Metapopulation, refuse_any_runaway


def census(model: Metapopulation, rng: np.random.Generator) -> None:
    """Count every bird, without error."""
    counts = np.add.reduce(model.birds.T, (1, 2))
    refuse_any_runaway(model, counts)
    for region, count in zip(model.subregions, counts, strict=True):
        region.census = count
        region.record("abundance", count)
