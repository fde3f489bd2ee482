"""The generator that processes draw from."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from math import prod
from typing import Any

import numpy as np

from metapop.arrays import Array, ratio

# Fewer deviates than this do not repay the call to compiled code.
FEW = 500


@cache
def samplers() -> Any:
    """Numba is slow to import, and a command that draws no birds does without it."""
    return import_module("metapop.engine.samplers")


@cache
def events() -> Any:
    return import_module("metapop.engine.events")


@cache
def journeys() -> Any:
    return import_module("metapop.engine.journeys")


class _Copyable(np.random.Generator):
    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bit_generator,)  # NumPy's own would give back a plain generator


def _completed(pvals: Any) -> Any:
    """As in NumPy, the last class takes whatever chance the others leave."""
    pvals = np.asarray(pvals, dtype=float)
    rest = 1 - pvals[..., :-1].sum(axis=-1)
    if not (pvals.min() >= 0 and rest.min() >= -1e-12 and pvals.max() <= 1):
        raise ValueError("a multinomial draw needs probabilities from 0 to 1, with sum(pvals[:-1]) at most 1")
    short = np.abs(rest - pvals[..., -1]) > 1e-12
    if short.any():
        pvals = pvals.copy()
        pvals[..., -1] = np.where(short, rest.clip(0), pvals[..., -1])
    return pvals


def _three_axes(array: Array) -> Array:
    return array.reshape(prod(array.shape[:-2]), *array.shape[-2:])


class Draws(_Copyable):
    """NumPy's generator, with three draws made by inversion where the arrays are the engine's shapes.

    They are as exact as NumPy's and three times as fast. Each takes one normal deviate, so runs that
    share a seed stay in step, and the difference between two harvest rates is not lost in noise.
    The transposes keep replicates side by side in memory, as the agents hold them.
    """

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        n, p = np.asarray(n), np.asarray(p, dtype=float)
        if size is not None or n.dtype != np.int64 or n.ndim not in (3, 4) or np.broadcast(n, p).shape != n.shape:
            return super().binomial(n, p, size)
        totals, p = n.T, p.reshape((1,) * (n.ndim - p.ndim) + p.shape).T
        if n.ndim == 4:  # regions and sexes share an axis
            p = p[0] if p.shape[:2] == (1, 1) else np.broadcast_to(p, totals.shape[:2] + p.shape[2:])
            totals, p = _three_axes(totals), _three_axes(p)
        drawn = np.empty(totals.shape, dtype=np.int64)
        samplers().binomial(np.ascontiguousarray(totals), np.ascontiguousarray(p), deviates(self, drawn.shape), drawn)
        return drawn.reshape(n.T.shape).T

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        lam = np.asarray(lam, dtype=float)
        rows = isinstance(size, tuple) and len(size) in (2, 3)
        if not rows or lam.shape != (size[1:] if len(size) == 2 else (size[0], 1, size[2])):
            return super().poisson(lam, size)
        drawn = np.empty((1, *size)[-3:], dtype=np.int64)
        samplers().poisson(np.ascontiguousarray(lam.reshape(len(drawn), size[-1])), deviates(self, drawn.shape), drawn)
        return drawn.reshape(size)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        n, pvals = np.asarray(n), np.asarray(pvals, dtype=float)
        one_set_a_row = n.ndim > 0 and pvals.shape[:-1] == (len(n),) + (1,) * (n.ndim - 1)
        if size is not None or n.dtype != np.int64 or not n.size or not one_set_a_row or pvals.shape[-1] < 2:
            return super().multinomial(n, pvals, size)
        return share(self, n, _completed(pvals))


def is_quick(rng: np.random.Generator) -> bool:
    """Whether compiled code can draw in its place."""
    return isinstance(rng, Draws) and isinstance(rng.bit_generator, np.random.SFC64)


def suits_events(rng: np.random.Generator, birds: Array) -> bool:
    """Whether the compiled events can do a process's work. They make the very same draws, in half the time."""
    return is_quick(rng) and birds.dtype == np.int64 and birds.flags.f_contiguous and birds.flags.writeable


def drawing_with(rng: np.random.Generator, function: Callable[..., None], *arguments: Array | int) -> None:
    """Lend the generator's state to a compiled function."""
    state: Any = rng.bit_generator.state
    function(state["state"]["state"], *arguments)
    rng.bit_generator.state = state


def deviates(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """What `rng.standard_normal(shape)` would give."""
    if prod(shape) < FEW or not is_quick(rng):
        return np.asarray(rng.standard_normal(shape))
    drawn = np.empty(shape)
    drawing_with(rng, samplers().normals, drawn.ravel())
    return drawn


def share(rng: np.random.Generator, birds: Array, weights: Array) -> Array:
    """A multinomial draw in proportion to `weights`, which has one set on its last axis for each replicate."""
    if not isinstance(rng, Draws) or birds.dtype != np.int64 or not birds.size:
        return np.asarray(rng.multinomial(birds, ratio(weights, weights.sum(axis=-1, keepdims=True), otherwise=0)))
    totals, shares = np.ascontiguousarray(birds.T.reshape(-1, len(birds))), weights.shape[-1]
    drawn = np.empty((shares, *totals.shape), dtype=np.int64)
    by_replicate = np.ascontiguousarray(weights.reshape(len(birds), shares).T, float)
    samplers().multinomial(totals, by_replicate, deviates(rng, (shares - 1, *totals.shape)), drawn)
    return drawn.reshape(shares, *birds.T.shape).T


class InTurn:
    """Draws for several regions at once, which are the very ones that they would get one after another.

    Arrays are shaped (region, row, replicate). `shape` has the rows of all the draws that are to come.
    """

    def __init__(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> None:
        self.rng, self.used = rng, 0
        self.luck = deviates(rng, shape) if isinstance(rng, Draws) else None

    def binomial(self, n: Array, p: Array) -> Array:
        if self.luck is None:
            return np.asarray(self.rng.binomial(n, p))
        drawn = np.empty(n.shape, np.int64)
        samplers().binomial(np.ascontiguousarray(n, np.int64), np.ascontiguousarray(p), self._next(n.shape[1]), drawn)
        return drawn

    def poisson(self, means: Array, rows: int) -> Array:
        """All the rows have the same means, which are shaped (region, replicate)."""
        shape = len(means), rows, means.shape[1]
        if self.luck is None:
            return np.asarray(self.rng.poisson(means[:, None], shape))
        drawn = np.empty(shape, np.int64)
        samplers().poisson(np.ascontiguousarray(means), self._next(rows), drawn)
        return drawn

    def _next(self, rows: int) -> Array:
        assert self.luck is not None
        self.used += rows
        return np.ascontiguousarray(self.luck[:, self.used - rows : self.used])


class Expectations(_Copyable):
    """Gives each draw's mean, so that the same processes make a deterministic model of fractional birds."""

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return np.multiply(n, p) * np.ones(size or ())

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        return np.multiply(lam, np.ones(size or ()))

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        return np.expand_dims(n, -1) * _completed(pvals)
