"""The yearly count."""

import numpy as np

from metapop.engine.agents import Metapopulation, refuse_runaway


def census(model: Metapopulation, rng: np.random.Generator) -> None:
    """Count every bird, without error."""
    for region in model.agents:
        region.census = region.abundance
        refuse_runaway(region, region.census)
        region.record("abundance", region.census)
