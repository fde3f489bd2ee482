"""Luck that is laid out, not drawn, so that a few members of a draw have exactly its mean and variance."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from math import prod
from typing import Any

import numpy as np

from metapop.arrays import Array
from metapop.engine.draws import Expectations
from metapop.engine.streams import Streams
from metapop.execution.chunks import Chunk


@cache
def design(members: int) -> Array:
    """Rows of mean 0 and variance 1 that are uncorrelated: cosines. The first half are symmetric about 0 together."""
    waves = np.array([*range(1, members, 2), *range(2, members, 2)])
    return np.asarray(np.sqrt(2) * np.cos(np.pi * np.outer(waves, np.arange(members) + 0.5) / members))


@dataclass(frozen=True)
class Members(Chunk):
    each: int
    """The members of one draw, which are side by side."""
    free_rows: Iterator[int] = field(default_factory=count)
    """Of the design. Every source of luck takes the next."""

    def streams(self, seed: int) -> Streams:
        return _LaidOutStreams(0, members=self)


@dataclass(frozen=True)
class _LaidOutStreams(Streams):
    members: Members = field(kw_only=True)

    def __call__(self, name: str) -> np.random.Generator:
        generator = _LaidOut(np.random.SFC64(0))
        generator.members = self.members
        return generator


class _LaidOut(Expectations):
    members: Members

    def standard_normal(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        """`size` is (..., year, replicate)."""
        *kinds, years, replicates = size
        each = self.members.each
        rows = design(each)[[next(self.members.free_rows) % (each - 1) for _ in range(prod(kinds))]]
        return np.tile(rows.reshape(*kinds, 1, each), (years, replicates // each)).astype(dtype, copy=False)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        """Years of weather, shaped (year, replicate). Every draw gets the same ones."""
        if size is None:
            return 0
        years, replicates = size
        return np.tile(super().integers(low, size=(years, self.members.each)), replicates // self.members.each)
