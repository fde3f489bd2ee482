"""Exact binomial and Poisson quantiles at a normal deviate, compiled.

A normal expansion (Cornish-Fisher, corrected for whole numbers) places the quantile between
two whole numbers in a few nanoseconds. Where its error could change the answer, and for small
counts, the probabilities are summed instead. The tests compare the result with SciPy's `ppf`.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from metapop.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])

DOUBTFUL = -1


def _compiled(*arguments: Any) -> Callable[[F], F]:
    """With argument types, compile at import, so that forked workers inherit the machine code."""
    signature = [numba.void(*arguments)] if arguments else None

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(signature, cache=True, error_model="numpy")(function))
        except RuntimeError:  # nowhere to write the cache
            return cast(F, numba.njit(signature, error_model="numpy")(function))

    return decorate


def _given(kind: Any, axes: int) -> Any:
    return numba.types.Array(kind, axes, "A", readonly=True)


@_compiled()
def _expansion(mean: float, p: float, z: float) -> int:
    """The quantile, or DOUBTFUL. A Poisson is the case p = 0."""
    variance, z2, pq = mean * (1 - p), z * z, p * (1 - p)
    if variance < 6 + 2 * z2:
        return DOUBTFUL
    sd = math.sqrt(variance)
    x = mean + sd * z + (2 + 2 * p + (1 - 2 * p) * z2) * (1 / 6) + z * (14 * pq - 2 - (1 + 2 * pq) * z2) / (72 * sd)
    whole = int(x)
    # Past a variance of 1e7 the expansion is as exact as floating point can be.
    if variance < 1e7 and min(x - whole, whole + 1 - x) * variance < (4 + z2 * (2 + z2)) * (1 / 80):
        return DOUBTFUL
    return whole


@_compiled()
def _summed(mean: float, p: float, z: float) -> int:
    """The quantile, by adding up probabilities from far in the lower tail. Needs p <= 0.5."""
    k = max(int(mean - 12 * math.sqrt(mean)), 0)
    n = mean / p if p > 0 else 0.0
    log_mass = (n - k) * math.log1p(-p) if p > 0 else -mean
    if k > 0:
        log_mass -= math.lgamma(k + 1)
        log_mass += math.lgamma(n + 1) - math.lgamma(n - k + 1) + k * math.log(p) if p > 0 else k * math.log(mean)
    mass = math.exp(log_mass)
    left = 0.5 * math.erfc(-z / math.sqrt(2)) - mass
    while left > 0 and (k < mean or mass > 1e-18):
        mass *= (mean - k * p) / ((k + 1) * (1 - p))
        left -= mass
        k += 1
    return k


@_compiled()
def _binomial(n: int, p: float, z: float) -> int:
    if not (n >= 0 and 0 <= p <= 1):
        raise ValueError("a binomial draw needs a count of 0 or more and a probability from 0 to 1")
    k = _expansion(n * p, p, z)
    if k != DOUBTFUL:
        return k
    if n == 0 or p == 0 or p == 1:
        return n if p == 1 else 0
    if p <= 0.5:
        return min(_summed(n * p, p, z), n)
    return max(n - _summed(n * (1 - p), 1 - p, -z), 0)


@_compiled(_given(numba.int64, 3), _given(numba.float64, 3), numba.float64[:, :, ::1], numba.int64[:, :, ::1])
def binomial(n: Array, p: Array, z: Array, out: Array) -> None:
    """An axis of `p` may have length 1."""
    for i in range(n.shape[0]):
        for j in range(n.shape[1]):
            for k in range(n.shape[2]):
                chance = p[min(i, p.shape[0] - 1), min(j, p.shape[1] - 1), min(k, p.shape[2] - 1)]
                out[i, j, k] = _binomial(n[i, j, k], chance, z[i, j, k])


@_compiled(_given(numba.float64, 1), numba.float64[:, ::1], numba.int64[:, ::1])
def poisson(mean: Array, z: Array, out: Array) -> None:
    """`mean` has one value for each column of `z`."""
    for row in range(z.shape[0]):
        for column in range(z.shape[1]):
            if not 0 <= mean[column] < 1e18:
                raise ValueError("a Poisson mean is negative, missing or too large")
            k = _expansion(mean[column], 0.0, z[row, column])
            out[row, column] = k if k != DOUBTFUL else _summed(mean[column], 0.0, z[row, column])


@_compiled(_given(numba.int64, 2), _given(numba.float64, 2), numba.float64[:, :, ::1], numba.int64[:, :, ::1])
def multinomial(n: Array, weights: Array, z: Array, out: Array) -> None:
    """Share each n[group, column] among out[:, group, column], in proportion to weights[:, column]."""
    shares, columns = weights.shape
    rest = np.zeros((shares + 1, columns))
    for share in range(shares - 1, -1, -1):
        for column in range(columns):
            rest[share, column] = rest[share + 1, column] + weights[share, column]
    # What is still to be shared waits in the next slot.
    for group in range(len(n)):
        for column in range(columns):
            out[0, group, column] = n[group, column]
        for share in range(shares - 1):
            for column in range(columns):
                p = weights[share, column] / rest[share, column] if rest[share, column] != 0 else 0.0
                drawn = _binomial(out[share, group, column], p, z[share, group, column])
                out[share + 1, group, column] = out[share, group, column] - drawn
                out[share, group, column] = drawn


@_compiled()
def scatter(leaving: Array, capacity: Array, decay: Array, order: Array, origin: int, seed: int, out: Array) -> None:
    """Share leaving[replicate, stage, sex] among out[..., region], by capacity[replicate, region] times `decay`.

    `decay` follows the regions' `order`, nearest first. While many birds are left, each region takes a binomial
    share of them. The last few choose one by one, so that a far region costs nothing unless a bird gets there.
    """
    np.random.seed(seed)  # noqa: NPY002  This is the compiled code's own generator.
    regions = len(order)
    rest = np.zeros(regions + 1)
    for replicate in range(len(leaving)):
        near = decay[min(replicate, len(decay) - 1)]
        for place in range(regions - 1, -1, -1):
            rest[place] = rest[place + 1] + capacity[replicate, order[place]] * near[place]
        for stage in range(leaving.shape[1]):
            for sex in range(leaving.shape[2]):
                birds, place, arrived = leaving[replicate, stage, sex], 0, out[replicate, stage, sex]
                if rest[0] <= 0:
                    arrived[origin] += birds
                    continue
                while birds > 2 * (regions - place) or birds * (rest[place] - rest[place + 1]) > 4 * rest[place]:
                    share = min((rest[place] - rest[place + 1]) / rest[place], 1.0)
                    drawn = _binomial(birds, share, np.random.standard_normal())  # noqa: NPY002
                    arrived[order[place]] += drawn
                    birds, place = birds - drawn, place + 1
                    if not birds:
                        break
                for _ in range(birds):
                    mark, low, high = np.random.random() * rest[place], place, regions - 1  # noqa: NPY002
                    while low < high:
                        middle = (low + high + 1) // 2
                        low, high = (middle, high) if rest[middle] > mark else (low, middle - 1)
                    arrived[order[low]] += 1
