"""Good and bad years that are spread evenly over the particles of a draw.

Each particle's luck is still a fair draw. But with the particles in order of their birds, every part of that order gets
every kind of year, and far fewer are needed (Gerber and Chopin 2015).
"""

from dataclasses import dataclass
from itertools import count
from math import isqrt, prod
from typing import Any

import numpy as np
from scipy.special import ndtri

from metapop.engine.streams import Streams
from metapop.execution.chunks import Chunk


@dataclass(frozen=True)
class Particles(Chunk):
    each: int
    """The particles of one draw, which are side by side."""

    def streams(self, seed: int) -> Streams:
        return _EvenStreams(seed, particles=self.each)


@dataclass(frozen=True)
class _EvenStreams(Streams):
    particles: int = 1

    def __call__(self, name: str) -> np.random.Generator:
        plain = super().__call__(name)
        if name not in ("year effects", "yearly"):
            return plain
        even = _Even(plain.bit_generator)
        # The roots of primes step round the unit interval without ever falling in with one another.
        primes = (n for n in count(2) if n != 5 and all(n % k for k in range(2, isqrt(n) + 1)))
        even.particles, even.steps = (
            self.particles,
            (n**0.5 for n in primes) if name == "yearly" else iter([1.25**0.5 + 0.5]),
        )
        return even


class _Even(np.random.Generator):
    particles: int
    steps: Any

    def standard_normal(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        """`size` is (..., year, replicate)."""
        *kinds, years, replicates = size
        steps = np.reshape([next(self.steps) for _ in range(prod(kinds))], (*kinds, 1, 1, 1))
        shares = (self.random((*kinds, years, replicates // self.particles, 1)) + steps * np.arange(self.particles)) % 1
        return ndtri(shares.clip(1e-12)).reshape(size).astype(dtype, copy=False)
