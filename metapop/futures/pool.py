"""Species that share one quota, and what each rival model and each future take them to be."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.futures.beliefs import chunks_of, drawn_values
from metapop.futures.past import counted_past
from metapop.futures.settings import QuotaStudy
from metapop.futures.strategy import Strategy
from metapop.futures.trial import Trial
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Model, Models
from metapop.study.keys import Key
from metapop.study.varying import with_values

World = Mapping[str, QuotaStudy]
"""Each species' study, under one model."""


class Draw(NamedTuple):
    """What one chunk of futures takes the unknowns to be."""

    chunk: Chunk
    values: Mapping[str, Mapping[Key, Array]]
    """By species."""
    vulnerability: Array
    """Shaped (species, replicate)."""


@dataclass(frozen=True, eq=False)
class Pool:
    species: Sequence[str]
    strategy: Strategy = field(default_factory=Strategy)
    vulnerability: Array | None = None
    """Draws of how readily each is shot, shaped (draw, species). By default, all alike."""

    def rivals(self, models: Models[QuotaStudy]) -> list[Model[QuotaStudy]]:
        return [model for model in models.rivals if set(self.species) & set(model.study.chosen_species)]

    def world(self, models: Models[QuotaStudy], model: Model[QuotaStudy]) -> World:
        """A species that this model lacks still takes its share of the bag, as another model has it."""
        world = {}
        for name, times in zip(self.species, np.median(self._vulnerability, axis=0), strict=True):
            study = model.study if name in model.study.chosen_species else models.weighted().having(name)[0].study
            # The bag was as uneven in the past as it will be.
            rate = min(HuntedBirds(study).past_rate * times, 1)
            world[name] = with_values(study, {("quota", "past_rate"): rate, ("replicates",): model.study.replicates})
        return world

    def draws(self, world: World) -> Iterator[Draw]:
        first = world[self.species[0]]
        parts = chunks_of(first)
        by_species = {name: dict(drawn_values(study, name, parts)) for name, study in world.items()}
        for chunk in parts:
            values = {name: by_chunk[chunk] for name, by_chunk in by_species.items()}
            yield Draw(chunk, values, self.drawn_vulnerability(first, chunk))

    def drawn_vulnerability(self, study: QuotaStudy, chunk: Chunk) -> Array:
        draws = self._vulnerability if study.quota.errors.parameters else np.median(self._vulnerability, axis=0)[None]
        rows = chunk.streams(study.seed)("vulnerability").integers(len(draws), size=chunk.size)
        return np.asarray(draws[rows].T)

    @property
    def _vulnerability(self) -> Array:
        return np.ones((1, len(self.species))) if self.vulnerability is None else self.vulnerability


def trial_of(
    world: World, draw: Draw, long_runs: Mapping[str, dict[Hashable, Array]] | None = None, by_region: bool = False
) -> Trial:
    """This simulates the past. For `long_runs`, which are by species, see `Assembly`."""
    pasts = [
        counted_past(with_values(study, draw.values[name]), name, draw.chunk, long_runs[name] if long_runs else {})
        for name, study in world.items()
    ]
    return Trial(pasts, draw.vulnerability, by_region)
