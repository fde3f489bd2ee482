"""Boosted regression trees with the settings of Prowse (2023), in LightGBM."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sensitivity.errors import SensitivityError
from sensitivity.indices import Array

LEARNING_RATE = 0.01
MOST_TREES = 10_000
# More rows would take hours, and narrow intervals that are already under a point.
MOST_ROWS = 50_000
BINS = 63

# As in dismo's gbm.step: add trees in steps, and stop once many steps gain too little of the variance.
STEP, PATIENCE, TOLERANCE = 50, 10, 0.001

_SETTINGS = {
    "objective": "l2",
    "num_leaves": 3,  # a tree complexity of 2
    "bagging_fraction": 0.75,
    "bagging_freq": 1,
    "min_data_in_leaf": 10,
    "feature_pre_filter": False,
    "num_threads": 1,
    "deterministic": True,
    "force_row_wise": True,
    "min_data_in_bin": 1,
    "verbosity": -1,
}


@dataclass(frozen=True)
class Choice:
    trees: int
    held_out_r2: float


def binned(x: Array) -> Array:
    """Each input as a few dozen values, for speed.

    Bins of equal shares would blur a long tail, so one that is very wide is cut into equal widths too.
    """
    columns = []
    for column in x.T:
        edges = np.unique(column)
        if len(edges) > BINS:
            edges = np.unique(np.quantile(column, np.linspace(0, 1, BINS + 1), method="inverted_cdf"))
            widths, step = np.linspace(edges[0], edges[-1], 2 * BINS, endpoint=False, retstep=True)
            edges = np.union1d(edges, widths[np.diff(edges)[np.searchsorted(edges, widths, "right") - 1] > 4 * step])
        which = np.searchsorted(edges, column)
        columns.append((np.bincount(which, column) / np.bincount(which).clip(1))[which])
    return np.transpose(columns)


def choose_trees(x: Array, y: Array, seed: int, folds: int | None = None) -> Choice:
    """The number of trees that best predicts a held-out fifth of the rows, or each of `folds` folds."""
    fold_of = np.random.default_rng(seed).permutation(len(y)) % (folds or 5)
    boosters = []
    for fold in range(folds or 1):
        held = fold_of == fold
        booster = _booster(x[~held], y[~held], LEARNING_RATE, seed)
        boosters.append(
            booster.add_valid(booster.train_set.create_valid(x[held], y[held], params=booster.params), "held out")
        )
    errors: list[float] = []
    while len(errors) * STEP < MOST_TREES:
        errors.append(float(np.mean([_grow(booster, STEP).eval_valid()[0][2] for booster in boosters])))
        if len(errors) > PATIENCE and errors[-1 - PATIENCE] - errors[-1] < TOLERANCE * y.var():
            break
    variance = y[fold_of < (folds or 1)].var()
    return Choice(STEP * (int(np.argmin(errors)) + 1), 1 - min(errors) / variance if variance else 0.0)


def fit_trees(x: Array, y: Array, trees: int, seed: int, learning_rate: float = LEARNING_RATE) -> Any:
    return _grow(_booster(x, y, learning_rate, seed), trees)


def relative_influence(booster: Any) -> Array:
    """Each input's share of the squared error removed, in percent. LightGBM's default would count splits."""
    gain = booster.feature_importance("gain")
    return np.asarray(100 * gain / gain.sum() if gain.any() else gain)


def _booster(x: Array, y: Array, learning_rate: float, seed: int) -> Any:
    try:
        import lightgbm
    except OSError as error:
        raise SensitivityError(
            f"boosted trees need the OpenMP library ({error}). Install libomp (macOS) or libgomp1 (Debian), "
            "or use another method."
        ) from None
    settings = _SETTINGS | {"learning_rate": learning_rate, "seed": seed % 2**31}
    return lightgbm.Booster(settings, lightgbm.Dataset(x, y, params=settings))


def _grow(booster: Any, trees: int) -> Any:
    for _ in range(trees):
        booster.update()
    return booster
