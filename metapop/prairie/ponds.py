"""Simulated May ponds."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from metapop.arrays import Array


def random_ponds(record: Array, years: int, replicates: int, rng: np.random.Generator) -> Array:
    """Uniform within each region's observed range, from a (year, region) record, as (region, year, replicate).

    Years are independent, as in the paper. Regions are wet or dry together as much as they were in the record.
    """
    ranks = rankdata(record, axis=0)
    ranks -= ranks.mean(axis=0)
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-12)
    # Normal deviates mixed by the standardised ranks have the ranks' correlation.
    quantiles = ndtr(np.tensordot(ranks.T, rng.standard_normal((len(record), years, replicates)), axes=1))
    return np.asarray(record.min(axis=0)[:, None, None] + np.ptp(record, axis=0)[:, None, None] * quantiles)
