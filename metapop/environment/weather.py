"""Simulated weather from a historical record."""

import numpy as np

from metapop.arrays import Array


def resample_blocks(record: Array, years: int, replicates: int, block_years: int, rng: np.random.Generator) -> Array:
    """Join random runs of consecutive years of a (year, region) record into (region, year, replicate).

    All regions take the same years, which keeps droughts as wide and as long as they really were.
    """
    blocks = -(-years // block_years)
    starts = rng.integers(len(record) - block_years + 1, size=(blocks, 1, replicates))
    chosen = (starts + np.arange(block_years)[:, None]).reshape(-1, replicates)[:years]
    return np.take(record.T, chosen, axis=1)
