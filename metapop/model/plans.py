"""Named plans: what managers do, in which regions and years."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field, model_validator

from metapop.arrays import Array, Parameter
from metapop.engine.actions import Cull, HabitatChange, Release, Translocation
from metapop.errors import warn
from metapop.model.species import Species
from metapop.study.fields import (
    Choices,
    Name,
    NotNegative,
    Proportion,
    RegionName,
    Regions,
    SettingError,
    Settings,
    Years,
    require_known,
)
from metapop.study.keys import join_key
from metapop.study.limits import MOST_YEARS

if TYPE_CHECKING:
    from metapop.engine.agents import Process
KINDS = ("rate", "birds", "release", "move", "move_share", "habitat", "add_habitat")
# What a user may have meant by less than one bird.
_SHARES = {"birds": "For a share, give rate.", "move": "For a share, give move_share.", "release": ""}


class Action(Settings):
    """One of KINDS. A number is for each of the regions, in each of the years."""

    rate: Proportion | None = None
    """The share to bag, of the birds over `above`."""
    birds: NotNegative | None = None
    """The number to bag, but no more than are over `above`."""
    release: NotNegative | None = None
    move: NotNegative | None = None
    move_share: Proportion | None = None
    habitat: NotNegative | None = None
    """Multiplies K."""
    add_habitat: NotNegative | None = None
    """Birds of K."""
    species: Choices[str] | None = None
    regions: Regions | None = None
    outside: Regions | None = None
    """These are left out of the regions."""
    years: Years | None = None
    stages: Choices[str] | None = None
    above: NotNegative = 0.0
    closed_below: NotNegative = 0.0
    """Nothing is bagged while the region has fewer birds."""
    most: NotNegative | None = None
    to: RegionName | None = None
    survival: Proportion = 1.0
    """Of birds that are released or moved."""

    @property
    def changes_habitat(self) -> bool:
        return self.habitat is not None or self.add_habitat is not None

    def process(self, species: Species, regions: Sequence[str], crippling_loss: Parameter) -> Process:
        """`regions` are those that it names."""
        first, last = self.years or (1, MOST_YEARS)
        when = [name for name in regions if name != self.to], range(first, last + 1)
        if self.changes_habitat:
            return HabitatChange(*when, _or(self.habitat, 1), _or(self.add_habitat, 0))
        if self.release is not None:
            chosen = species.cohorts_in(self.stages or species.stage_names[:1])
            assert chosen is not None
            return Release(*when, self.release * self.survival, chosen / chosen.sum())
        if self.to is not None:
            caught = species.cohorts_in(self.stages or species.counted)
            return Translocation(*when, self.to, _or(self.move, 0), _or(self.move_share, 0), caught, self.survival)
        return Cull(*when, self.bag, crippling_loss, species.exposure(self.stages))

    def bag(self, count: Array) -> Array:
        surplus = np.maximum(count - self.above, 0)
        bag = surplus * self.rate if self.birds is None else np.minimum(surplus, self.birds)
        if self.most is not None:
            bag = np.minimum(bag, self.most)
        return np.where(count >= self.closed_below, bag, 0.0)

    def check(self, key: list[str], species: Mapping[str, Species], years: int) -> None:
        require_known([*key, "species"], self.species or (), species, "a species")
        for name in self.species or species:
            require_known([*key, "stages"], self.stages or (), species[name].stage_names, "a stage")
            if self.changes_habitat and not species[name].capacity:
                raise SettingError(key, f"it changes K, and '{name}' has none. Give it a capacity.")
        for kind, cure in _SHARES.items():
            if 0 < (birds := getattr(self, kind) or 0) < 1:
                warn(f"{join_key((*key, kind))} is {birds:g}, but it is a number of birds. {cure}".strip())
        if self.years and not 1 <= self.years[0] <= years:
            raise SettingError([*key, "years"], f"it starts outside the run. Count the years from 1 to {years}.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ValueError(f"give exactly one of: {', '.join(KINDS)}.")
        if (self.move is None and self.move_share is None) != (self.to is None):
            raise ValueError("move and to go together: the birds to move, and the region that they go to.")
        if self.changes_habitat and (self.stages or self.survival != 1):
            raise ValueError("a change of habitat is a change of K, so it takes no stages or survival.")
        bagging = self.rate is not None or self.birds is not None
        limited = self.above or self.closed_below or self.most is not None
        if (bagging and self.survival != 1) or (limited and not bagging):
            raise ValueError("above, closed_below and most go with rate or birds, and survival with release or move.")
        return self


def _or(given: Parameter | None, otherwise: float) -> Parameter:
    return otherwise if given is None else given


class Plan(Settings):
    description: str = ""
    actions: dict[Name, Action] = Field(default_factory=dict)
