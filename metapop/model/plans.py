"""Named plans: what managers do, in which regions and years."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field, model_validator

from metapop.arrays import Array, Parameter
from metapop.engine.actions import Cull, Release, Translocation
from metapop.model.species import Species
from metapop.study.fields import (
    Choices,
    Name,
    NotNegative,
    Proportion,
    SettingError,
    Settings,
    Years,
    require_known,
)
from metapop.study.limits import MOST_YEARS

if TYPE_CHECKING:
    from metapop.engine.agents import Process
KINDS = ("rate", "birds", "release", "move")


class Action(Settings):
    """One of KINDS. A number is for each of the regions, in each of the years."""

    rate: Proportion | None = None
    """The share to bag, of the birds over `above`."""
    birds: NotNegative | None = None
    """The number to bag, but no more than are over `above`."""
    release: NotNegative | None = None
    move: NotNegative | None = None
    species: Choices[str] | None = None
    regions: Choices[str] | None = None
    years: Years | None = None
    stages: Choices[str] | None = None
    above: NotNegative = 0.0
    closed_below: NotNegative = 0.0
    """Nothing is bagged while the region has fewer birds."""
    most: NotNegative | None = None
    to: str | None = None
    survival: Proportion = 1.0
    """Of birds that are released or moved."""

    def process(self, species: Species, regions: Sequence[str], crippling_loss: Parameter) -> Process:
        first, last = self.years or (1, MOST_YEARS)
        when = [name for name in self.regions or regions if name != self.to], range(first, last + 1)
        chosen = None
        if self.stages or self.release is not None:
            stages = np.isin(species.stage_names, self.stages or species.stage_names[:1])
            chosen = np.outer(stages, np.ones(species.sex_count))
        if self.release is not None and chosen is not None:
            return Release(*when, self.release * self.survival, chosen / chosen.sum())
        if self.move is not None:
            return Translocation(*when, str(self.to), self.move, chosen, self.survival)
        vulnerability = species.weights(species.vulnerability)
        if chosen is not None:
            vulnerability = chosen if vulnerability is None else chosen * vulnerability
        return Cull(*when, self.bag, crippling_loss, vulnerability)

    def bag(self, count: Array) -> Array:
        surplus = np.maximum(count - self.above, 0)
        bag = surplus * self.rate if self.birds is None else np.minimum(surplus, self.birds)
        if self.most is not None:
            bag = np.minimum(bag, self.most)
        return np.where(count >= self.closed_below, bag, 0.0)

    def check(self, key: list[str], species: Mapping[str, Species], regions: Sequence[str], years: int) -> None:
        require_known([*key, "species"], self.species or (), species, "a species")
        require_known([*key, "regions"], self.regions or (), regions, "a region")
        require_known([*key, "to"], [self.to] if self.to else (), regions, "a region")
        for name in self.species or species:
            require_known([*key, "stages"], self.stages or (), species[name].stage_names, "a stage")
        if self.years and not 1 <= self.years[0] <= years:
            raise SettingError([*key, "years"], f"it starts outside the run. Count the years from 1 to {years}.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ValueError(f"give exactly one of: {', '.join(KINDS)}.")
        if (self.move is None) != (self.to is None):
            raise ValueError("move and to go together: the birds to move, and the region that they go to.")
        bagging = self.rate is not None or self.birds is not None
        limited = self.above or self.closed_below or self.most is not None
        if (bagging and self.survival != 1) or (limited and not bagging):
            raise ValueError("above, closed_below and most go with rate or birds, and survival with release or move.")
        return self


class Plan(Settings):
    description: str = ""
    actions: dict[Name, Action] = Field(default_factory=dict)
