"""The hunted birds: those whose harvest is being decided. Nothing else reads harvest.region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.errors import warn
from metapop.model.habitat import usual_birds
from metapop.model.study import ModelStudy
from metapop.study.fields import TOTAL
from metapop.study.keys import Key
from metapop.study.varying import with_values

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation

S = TypeVar("S", bound=ModelStudy)
HUNTED = "hunted"
"""In a table: several hunted regions together."""


@dataclass(frozen=True)
class HuntedBirds:
    study: ModelStudy

    @cached_property
    def regions(self) -> list[str]:
        harvest = self.study.harvest
        if not (harvest.regions or harvest.outside):
            return [self.study.harvest.region or ""]
        return self.study.regions_in([harvest.region] if harvest.region else harvest.regions, harvest.outside)

    @property
    def counted(self) -> list[str]:
        """The regions that the study's own estimates are of."""
        return self.study.regions_in(self.study.harvest.counted or self.regions)

    @property
    def home(self) -> str:
        """The one region whose weather and rates stand for them all."""
        return self.regions[0]

    @property
    def place(self) -> str:
        """What the column `region` of a table calls them."""
        if len(self.regions) == 1:
            return self.home
        return TOTAL if len(self.regions) == len(self.study.regions) else HUNTED

    @property
    def places(self) -> list[str]:
        """All that a table has rows for."""
        return [*self.study.regions, HUNTED, TOTAL] if self.place == HUNTED else [*self.study.regions, TOTAL]

    @property
    def name(self) -> str:
        """What a report calls their place."""
        names = [self.study.region_name(region) for region in self.regions]
        if len(names) <= 3:
            return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
        return f"all {len(names)} regions" if self.place == TOTAL else f"the {len(names)} hunted regions"

    @property
    def shares(self) -> dict[str, float]:
        """Of the quota, by party. They add up to 1."""
        given = self.study.harvest.shares or {}
        return {party: share / sum(given.values()) for party, share in given.items()}

    @property
    def regional_shares(self) -> dict[str, float] | None:
        """None if the bag falls wherever the birds are, as when two countries hunt one flock."""
        return self.shares if set(self.shares) == set(self.regions) and len(self.regions) > 1 else None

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


def with_counts_of_hunted(study: S) -> S:
    """If the study's own estimates are of other regions, they are scaled by the model's birds, with a note."""
    hunted = HuntedBirds(study)
    if set(hunted.counted) == set(hunted.regions):
        return study
    values: dict[Key, object] = {}
    for name, species in study.species.items():
        here, there = (
            sum(usual_birds(study, name, each) for each in part) for part in (hunted.regions, hunted.counted)
        )
        for key in ("estimate", "estimate_limits", "usual"):
            birds = getattr(species.survey, key)
            if birds is not None:
                scaled = np.rint(np.multiply(birds, here / there)).clip(1).tolist() if there else None
                values["species", name, "survey", key] = scaled
    if values:
        warn(
            f"The study's counts are not of {hunted.name}, so the model has scaled them. Give real ones with --survey."
        )
    scaled_study = with_values(study, values | {("harvest", "counted"): None})
    return scaled_study.disowning(list(values), "scaled by the model from the counts of other regions")
