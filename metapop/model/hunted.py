"""The hunted birds: those whose harvest is being decided. Nothing else reads harvest.region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.model.study import ModelStudy

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


@dataclass(frozen=True)
class HuntedBirds:
    study: ModelStudy

    @property
    def regions(self) -> list[str]:
        return [self.study.harvest.region]

    @property
    def home(self) -> str:
        """The one region whose weather and rates stand for them all."""
        return self.regions[0]

    @property
    def place(self) -> str:
        """What the column `region` of a table calls them."""
        return self.home

    @property
    def name(self) -> str:
        """What a report calls their place."""
        return self.study.region_name(self.place)

    @property
    def past_rate(self) -> float:
        """The share that was bagged each year until now. By default, the background rate."""
        if self.study.past_rate is None:
            return self.study.harvest.background.get(self.home, 0.0)
        return self.study.past_rate

    def lack(self, species: str) -> bool:
        """Whether the species has no habitat among them."""
        capacity = self.study.species[species].capacity
        return bool(capacity) and all(capacity[region].absent for region in self.regions)

    def rates(self, tested: Parameter) -> dict[str, Parameter]:
        """By region: the tested rate for them, and the background rates elsewhere."""
        return {**self.study.harvest.background, **dict.fromkeys(self.regions, tested)}

    def total(self, by_region: Mapping[str, Array]) -> Array:
        """Their part of something that every region has."""
        return np.asarray(sum(by_region[region] for region in self.regions))

    def here_and_in_all(self, by_region: Mapping[str, Array]) -> Array:
        """Their part and the whole metapopulation's, on a new first axis. The aims must hold in both."""
        return np.array([self.total(by_region), sum(by_region.values())], dtype=float)

    def birds_in(self, model: Metapopulation) -> Array:
        """The census of every year, here and in all, shaped (2, year, replicate)."""
        # One region at a time, so that a large landscape needs no second copy of itself.
        in_all = sum(np.array(region.history["abundance"], dtype=float) for region in model.subregions)
        return np.array([self.record_in(model, "abundance"), in_all], dtype=float)

    def record_in(self, model: Metapopulation, name: str) -> Array:
        """Their total of another record, such as the harvest, shaped (year, replicate)."""
        return self.total({region: np.array(model.regions[region].history[name]) for region in self.regions})
