"""The yearly count."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metapop.engine.common import refuse_any_runaway

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


def census(model: Metapopulation, rng: np.random.Generator) -> None:
    """Count every bird, without error."""
    counts = np.add.reduce(model.birds.T, (1, 2))
    refuse_any_runaway(model, counts)
    for region, count in zip(model.subregions, counts, strict=True):
        region.census = count
        region.record("abundance", count)
