"""Boosted regression trees with the settings of Prowse (2023). Each has three leaves: a complexity of 2."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from sensitivity.indices import Array

LEARNING_RATE = 0.01
BAG_FRACTION = 0.75
MOST_TREES = 10_000
# More rows would only narrow intervals that are already under a point.
MOST_ROWS = 50_000
BINS = 63

# As in dismo's gbm.step: add trees in steps, and stop once many steps gain too little of the variance.
STEP, PATIENCE, TOLERANCE = 50, 10, 0.001
QUICKER = 5


@dataclass(frozen=True)
class Choice:
    trees: int
    held_out_r2: float


class Booster:
    """Trees fitted to `y`, from inputs that are `binned`. The last `held_out` rows are only predicted."""

    def __init__(self, bins: Array, y: Array, seed: int, rate: float = LEARNING_RATE, held_out: int = 0) -> None:
        if len(y) > MOST_ROWS:
            raise ValueError(f"trees take at most {MOST_ROWS:,} rows")
        self._compiled = import_module("sensitivity.boosting")  # Numba is slow to import
        self._bins = np.ascontiguousarray(bins), np.ascontiguousarray(bins.T), bins.max(axis=0).astype(np.int64) + 1
        self._fitted, self._rate, self._luck = len(y) - held_out, rate, np.random.SFC64(seed)
        self._sd = y.std() or 1.0
        self._tally = self._compiled.tallies((y - y[: self._fitted].mean()) / self._sd)
        self._batches = [np.empty(0, self._compiled.TREE)]

    def grow(self, trees: int) -> "Booster":
        for start in range(0, trees, STEP):
            batch = np.empty(min(STEP, trees - start), self._compiled.TREE)
            luck = self._luck.random_raw((len(batch), -(-self._fitted // 8))).view(np.uint8)[:, : self._fitted]
            self._compiled.grow(*self._bins, luck <= round(256 * BAG_FRACTION) - 1, self._rate, self._tally, batch)
            batch["leaves"] *= self._sd
            self._batches.append(batch)
        return self

    @property
    def trees(self) -> Array:
        """A record of the kind `boosting.TREE` for each."""
        return np.concatenate(self._batches)

    @property
    def held_out_errors(self) -> Array:
        return np.asarray(self._sd * self._compiled.residuals(self._tally[self._fitted :]))

    @property
    def relative_influence(self) -> Array:
        """Each input's share of the squared error removed, in percent."""
        trees = self.trees
        gain = np.bincount(trees["inputs"].ravel(), trees["gains"].ravel(), minlength=len(self._bins[1]))
        return np.asarray(100 * gain / gain.sum() if gain.any() else gain)


def binned(x: Array) -> Array:
    """Each value as the number of its bin. An input has a few dozen, for speed, and never over 3 * BINS.

    Bins of equal shares would blur a long tail, so one that is very wide is cut into equal widths too.
    """
    bins = np.empty(x.shape, np.uint8)
    for index, column in enumerate(x.T):
        edges = np.unique(column)
        if len(edges) > BINS:
            edges = np.unique(np.quantile(column, np.linspace(0, 1, BINS + 1), method="inverted_cdf"))
            widths, step = np.linspace(edges[0], edges[-1], 2 * BINS, endpoint=False, retstep=True)
            edges = np.union1d(edges, widths[np.diff(edges)[np.searchsorted(edges, widths, "right") - 1] > 4 * step])
        bins[:, index] = np.unique(np.searchsorted(edges, column), return_inverse=True)[1]
    return bins


def choose_trees(bins: Array, y: Array, seed: int, folds: int | None = None) -> Choice:
    """The number of trees that best predicts a held-out fifth of the rows, or each of `folds` folds.

    Without `folds`, each tree of the trial learns as fast as QUICKER real ones, and stands for that many.
    """
    times = 1 if folds else QUICKER
    fold_of = np.random.default_rng(seed).permutation(len(y)) % (folds or 5)
    boosters = []
    for fold in range(folds or 1):
        order = np.argsort(fold_of == fold, kind="stable")
        held_out = int(np.count_nonzero(fold_of == fold))
        boosters.append(Booster(bins[order], y[order], seed, times * LEARNING_RATE, held_out))
    errors: list[float] = []
    while len(errors) * STEP < MOST_TREES:
        misses = [booster.grow(STEP // times).held_out_errors for booster in boosters]
        errors.append(float(np.mean([np.mean(miss**2) for miss in misses])))
        if len(errors) > PATIENCE and errors[-1 - PATIENCE] - errors[-1] < TOLERANCE * y.var():
            break
    variance = y[fold_of < (folds or 1)].var()
    return Choice(STEP * (int(np.argmin(errors)) + 1), 1 - min(errors) / variance if variance else 0.0)
