"""Random numbers that depend on the seed and on what they are for, never on who draws them when."""

import hashlib
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from metapop.engine.draws import Draws


@dataclass(frozen=True)
class Streams:
    """A family of independent generators, addressed by name."""

    seed: int
    key: tuple[int, ...] = ()
    generator: type[np.random.Generator] = Draws

    def drawing(self, generator: type[np.random.Generator]) -> "Streams":
        return replace(self, generator=generator)

    def within(self, *names: str | int) -> "Streams":
        return replace(self, key=self.key + tuple(map(_number, names)))

    def __call__(self, name: str) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*self.key, _number(name)))
        return self.generator(np.random.SFC64(sequence))


@lru_cache(maxsize=1000)
def _number(name: str | int) -> int:
    # hash() differs from one process to the next.
    return int.from_bytes(hashlib.sha256(str(name).encode()).digest()[:8])
