"""Whether independent runs of a sampler agree (Vehtari and others 2021)."""

from importlib import import_module

import numpy as np

from metapop.arrays import Array


@np.errstate(all="ignore")  # a stuck run has no variance
def convergence(draws: Array) -> dict[str, Array]:
    """The rank-normalised R-hat, and the fewer of the bulk's and the tails' effective draws.

    `draws` is shaped (run, draw, parameter).
    """
    array_stats = import_module("arviz_stats.base").array_stats  # slow to import
    axes = {"chain_axis": 0, "draw_axis": 1}
    bulk, tails = array_stats.ess(draws, **axes), array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
    return {"r_hat": array_stats.rhat(draws, **axes), "effective_draws": np.minimum(bulk, tails)}
