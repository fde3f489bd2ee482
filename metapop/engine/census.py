"""The yearly count."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metapop.engine.common import refuse_any_runaway, totals

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


def census(model: Metapopulation, rng: np.random.Generator) -> None:
    """Count the birds, without error."""
    counts = totals(model.birds, model.counted)
    refuse_any_runaway(model.subregions, counts)
    if model.at_census:
        model.at_census(model)
    for region, count in zip(model.subregions, counts, strict=True):
        region.census = count
        region.record("abundance", count)
