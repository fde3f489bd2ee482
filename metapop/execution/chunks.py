"""Replicates are simulated a few hundred at a time."""

from dataclasses import dataclass

from metapop.engine.streams import Streams
from metapop.study.limits import CHUNK


@dataclass(frozen=True)
class Chunk:
    """A run of consecutive replicates."""

    start: int
    size: int

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.size)

    def streams(self, seed: int) -> Streams:
        return Streams(seed).within(self.start)


def chunks(replicates: int, regions: int = 1) -> list[Chunk]:
    """Beyond 160 regions they are smaller, so that a worker's memory stops growing."""
    size = min(max(CHUNK * 160 // regions, 80), CHUNK)
    return [Chunk(start, min(size, replicates - start)) for start in range(0, replicates, size)]
