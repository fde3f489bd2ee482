"""Natural mortality."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.common import SURVIVAL, drivers, factor, has_driver
from metapop.engine.draws import drawing_with, events, suits_events

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion

_NO_LUCK = np.ones((1, 1))


@dataclass(frozen=True)
class Survival:
    """Binomial survival, with a probability shaped ([replicate,] age)."""

    probability: Array
    varies: bool = True
    """Whether it takes the year's luck, which a year split in two must take only once."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds = model.birds
        luck = drivers(model, SURVIVAL) if self.varies and has_driver(model, SURVIVAL) else _NO_LUCK
        if suits_events(rng, birds) and len(self._by_age) == birds.shape[1]:
            survivors = np.empty_like(birds)
            drawing_with(rng, events().survive, birds.T, self._by_age, luck, survivors.T)
            model.birds = survivors
        else:
            model.birds = rng.binomial(birds, np.minimum(self.probability[..., None, None] * luck.T[:, None, None], 1))

    @cached_property
    def _by_age(self) -> Array:
        return np.ascontiguousarray(np.atleast_2d(self.probability).T, float)

    def of_oldest(self, region: Subregion) -> Parameter:
        """This year's chance for the last age class."""
        return np.minimum(self.probability[..., -1] * factor(region, SURVIVAL), 1)


def survival_line(birds: Array, intercept: Parameter, fall: Parameter, lowest: Parameter, highest: Parameter) -> Array:
    return np.asarray(np.clip(intercept - fall * birds, lowest, highest))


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
        for region in model.subregions:
            bounds = np.expand_dims(self.lowest, -1), np.expand_dims(self.highest, -1)
            line = self.intercept[region.name], self.fall_per_bird[region.name]
            survival = survival_line(region.birds.sum(axis=1), *line, *bounds)
            region.birds = rng.binomial(region.birds, survival[:, None, :])
            region.record("survival", survival)
