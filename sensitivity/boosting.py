"""The inner loop of boosting, compiled: trees of three leaves, fitted by least squares.

Given the same rows it grows the same trees as LightGBM, which the tests check. It knows only this one shape
of tree, and so is over twice as fast.

Nearly all the time goes on adding rows to a histogram. So each row is one whole number, its *tally*: the residual
in the high bits, and a 1 in the low ones. One addition then gives both a bin's sum and its count.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from sensitivity.indices import Array

F = TypeVar("F", bound=Callable[..., Any])

# Both fit while there are fewer than 2**16 rows, and their residuals have an SD of about 1 or less.
COUNT_BITS, UNIT = 16, 2.0**29
FEWEST_IN_LEAF = 10

# A split sends the bins up to its cut one way. One side of the first split is a leaf, and the other is split again.
TREE = np.dtype(
    [
        ("inputs", np.int64, 2),
        ("cuts", np.int64, 2),
        ("gains", np.float64, 2),
        ("low_side_is_split", np.bool_),
        ("leaves", np.float64, 3),  # the side that is not split, then below and above the second cut
    ],
    align=True,
)


def tallies(residuals: Array) -> Array:
    return np.asarray((np.rint(residuals * UNIT).astype(np.int64) << COUNT_BITS) + 1)


def residuals(tallies: Array) -> Array:
    return np.asarray((tallies >> COUNT_BITS) / UNIT)


def _jit(function: F) -> F:
    return cast(F, numba.njit(function))


@_jit
def _sum_and_count(tally: int) -> tuple[float, int]:
    return (tally >> COUNT_BITS) / UNIT, tally & (2**COUNT_BITS - 1)


@_jit
def _fill(histogram: Array, by_row: Array, tally: Array, rows: Array) -> None:
    histogram[:] = 0
    for start in range(len(rows) % 4, len(rows), 4):  # four at a time is a quarter faster
        four = rows[start], rows[start + 1], rows[start + 2], rows[start + 3]
        values = tally[four[0]], tally[four[1]], tally[four[2]], tally[four[3]]
        for column in range(len(histogram)):
            for each in range(4):
                histogram[column, by_row[four[each], column]] += values[each]
    for row in rows[: len(rows) % 4]:
        for column in range(len(histogram)):
            histogram[column, by_row[row, column]] += tally[row]


@_jit
def _best_split(histogram: Array, sizes: Array) -> tuple[float, int, int, int]:
    """The squared error that it removes, its input and cut, and the tally below the cut."""
    whole = histogram[0].sum()
    total, count = _sum_and_count(whole)
    best, found = 0.0, (0, sizes[0] - 1, whole)  # if nothing can be gained, every row falls below the cut
    for column in range(len(sizes)):
        below = whole
        for cut in range(sizes[column] - 2, -1, -1):
            below -= histogram[column, cut + 1]
            part, rows = _sum_and_count(below)
            excess, size = (part * count - total * rows) ** 2, count * rows * (count - rows)
            allowed = FEWEST_IN_LEAF <= rows <= count - FEWEST_IN_LEAF
            if excess > best * size and allowed and excess / size > best:  # the first test spares most divisions
                best, found = excess / size, (column, cut, below)
    return best, found[0], found[1], found[2]


def _grow(by_row: Array, by_input: Array, sizes: Array, bags: Array, rate: float, tally: Array, trees: Array) -> None:
    """Fill `trees`, each from the rows in its bag, and take what they predict from every row's `tally`.

    `by_row` holds each row's bins, `by_input` is its transpose, and `sizes` is how many bins each input has.
    """
    rows = np.empty(bags.shape[1], np.uint32)
    larger, smaller = np.empty((2, len(sizes), sizes.max() | 1), np.int64)
    for index in range(len(trees)):
        tree, bag, count = trees[index], bags[index], 0
        for row in range(len(bag)):
            rows[np.uint32(count)] = row
            count += bag[row]
        _fill(larger, by_row, tally, rows[:count])
        whole = larger[0].sum()
        first_gain, first, first_cut, low = _best_split(larger, sizes)

        # Only the smaller side is counted again. The larger is what that leaves.
        low_is_smaller, side, kept = 2 * _sum_and_count(low)[1] < count, by_input[first], 0
        for row in rows[:count]:
            rows[np.uint32(kept)] = row
            kept += (side[row] <= first_cut) == low_is_smaller
        _fill(smaller, by_row, tally, rows[:kept])
        larger -= smaller
        of_smaller, of_larger = _best_split(smaller, sizes), _best_split(larger, sizes)
        splits_smaller = of_smaller[0] > of_larger[0]
        gain, second, cut, below = of_smaller if splits_smaller else of_larger
        splits_low = splits_smaller == low_is_smaller
        if not gain:  # a tree of two leaves, or of one, involves no second input
            second, cut = first, sizes[first] - 1

        split = low if splits_low else whole - low
        for leaf, held in enumerate((whole - split, below, split - below)):
            total, size = _sum_and_count(held)
            tree.leaves[leaf] = rate * total / max(size, 1)
        tree.inputs[0], tree.cuts[0], tree.gains[0] = first, first_cut, first_gain
        tree.inputs[1], tree.cuts[1], tree.gains[1] = second, cut, gain
        tree.low_side_is_split = splits_low
        steps = np.rint(tree.leaves * UNIT).astype(np.int64) << COUNT_BITS
        unsplit, lower, upper, other = steps[0], steps[1], steps[2], by_input[second]
        for row in range(len(tally)):
            within = lower if other[row] <= cut else upper
            tally[row] -= within if (side[row] <= first_cut) == splits_low else unsplit


def _compile(function: Any) -> Callable[..., None]:
    """Where the machine code cannot be saved or read, as on a full disk, it is made afresh."""
    bins, whole, record = numba.uint8[:, ::1], numba.int64[::1], numba.from_dtype(TREE)[::1]
    signature = numba.void(bins, bins, whole, numba.bool_[:, ::1], numba.float64, whole, record)
    try:
        return cast(Callable[..., None], numba.njit(signature, cache=True)(function))
    except (OSError, RuntimeError, EOFError, pickle.UnpicklingError, ValueError):
        with suppress(OSError, RuntimeError):
            numba.njit(cache=True)(function).recompile()  # this clears a damaged cache, for the next run
        return cast(Callable[..., None], numba.njit(signature)(function))


grow = _compile(_grow)
