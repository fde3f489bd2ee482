"""Birthdays."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


def ageing(model: Metapopulation, rng: np.random.Generator) -> None:
    """Move each cohort up a class. The last class keeps its birds, and the first is left empty."""
    birds = model.birds
    birds[:, -1] += birds[:, -2]
    birds[:, 1:-1] = birds[:, :-2]
    birds[:, 0] = 0
