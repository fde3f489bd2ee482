"""Replicates are simulated a few hundred at a time."""

from dataclasses import dataclass
from math import ceil

from metapop.engine.streams import Streams
from metapop.study.limits import CHUNK, largest_chunk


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


def chunks(replicates: int, regions: int = 1, most: int = CHUNK) -> list[Chunk]:
    """The small chunks of a large landscape pair off, for two workers."""
    size = min(largest_chunk(regions), most)
    if size < min(most, replicates):
        size = ceil(replicates / (2 * ceil(replicates / size / 2)))
    return [Chunk(start, min(size, replicates - start)) for start in range(0, replicates, size)]
