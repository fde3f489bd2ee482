"""Variance-, derivative- and distribution-based indices. The first index of each method ranks."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sensitivity.designs import MORRIS_LEVELS, unit_problem

Array: TypeAlias = NDArray[Any]
Estimator: TypeAlias = Callable[[Array, Array], dict[str, Array]]

# Intervals are made in one way for all methods, so SALib's own resampling is cut to the least.
_NO_BOOTSTRAP: dict[str, Any] = {"num_resamples": 2, "seed": 1}


def sobol(x: Array, y: Array) -> dict[str, Array]:
    from SALib.analyze.sobol import analyze

    result = analyze(unit_problem(x.shape[1]), y, calc_second_order=False, **_NO_BOOTSTRAP)
    return {"total": result["ST"], "first_order": result["S1"]}


def morris(x: Array, y: Array) -> dict[str, Array]:
    from SALib.analyze.morris import analyze

    result = analyze(unit_problem(x.shape[1]), x, y, num_levels=MORRIS_LEVELS, **_NO_BOOTSTRAP)
    # SALib takes a step for L / 2(L - 1) of the range. On the middles of strata it is a half.
    scale = MORRIS_LEVELS / (MORRIS_LEVELS - 1)
    return {name: scale * np.asarray(result[name]) for name in ("mu_star", "mu", "sigma")}


def rbd_fast(x: Array, y: Array) -> dict[str, Array]:
    from SALib.analyze.rbd_fast import analyze

    # RBD-FAST sorts by each input, and a table sorted by its output would break ties by output.
    order = np.random.default_rng(0).permutation(len(y))
    return {"first_order": np.array(analyze(unit_problem(x.shape[1]), x[order], y[order], **_NO_BOOTSTRAP)["S1"])}


def pawn(x: Array, y: Array, slices: int = 10) -> dict[str, Array]:
    """Kolmogorov-Smirnov distances between the output and its slices by each input.

    SALib's version computes a p-value for every slice, which is too slow to resample.
    """
    order = np.argsort(y)
    ends = np.flatnonzero(np.diff(y[order], append=np.inf))  # the last of each run of ties
    overall = (ends + 1) / len(y)
    distances = []
    for column in x[order].T:
        part = _sliced(column, slices)
        counts = np.cumsum(part == np.unique(part)[:, None], axis=1)
        distances.append(np.abs(counts[:, ends] / counts[:, -1:] - overall).max(axis=1))
    return {"median": np.array([np.median(d) for d in distances]), "maximum": np.array([d.max() for d in distances])}


def _sliced(column: Array, slices: int) -> Array:
    """Equal shares of the runs. Equal values stay together, and an input with few values has a slice for each."""
    values, which, counts = np.unique(column, return_inverse=True, return_counts=True)
    return np.asarray(
        which if len(values) <= slices else ((counts.cumsum() - counts / 2) * slices // len(column))[which]
    )


ESTIMATORS: dict[str, Estimator] = {"sobol": sobol, "morris": morris, "rbd-fast": rbd_fast, "pawn": pawn}
