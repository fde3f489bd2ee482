"""The generator that processes draw from."""

from functools import cache
from importlib import import_module
from math import prod
from typing import Any

import numpy as np

from metapop.arrays import Array, ratio

# Of one stream's deviates, to keep for the futures that share them.
MOST_KEPT = 1_500_000


@cache
def compiled() -> Any:
    """Numba is slow to import, and a command that draws no birds does without it."""
    return import_module("metapop.engine.samplers")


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


class Draws(_Copyable):
    """NumPy's generator, with three draws made by inversion where the arrays are the engine's shapes.

    They are as exact as NumPy's and three times as fast. Each takes one normal deviate, so runs that
    share a seed stay in step, and the difference between two harvest rates is not lost in noise.
    The transposes keep replicates side by side in memory, as the agents hold them.
    """

    kept: dict[Any, Any] | None = None
    """Shared by generators that will repeat each other's draws, so that only the first makes the deviates."""

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        n, p = np.asarray(n), np.asarray(p, dtype=float)
        if size is not None or n.dtype != np.int64 or n.ndim not in (3, 4) or np.broadcast(n, p).shape != n.shape:
            return super().binomial(n, p, size)
        totals, p = n.T, p.reshape((1,) * (n.ndim - p.ndim) + p.shape).T
        if n.ndim == 4:  # regions and sexes share an axis
            p = p[0] if p.shape[:2] == (1, 1) else np.broadcast_to(p, totals.shape[:2] + p.shape[2:])
            totals, p = (each.reshape(prod(each.shape[:-2]), *each.shape[-2:]) for each in (totals, p))
        drawn = np.empty(totals.shape, dtype=np.int64)
        compiled().binomial(totals, p, self._deviates(drawn.shape), drawn)
        return drawn.reshape(n.T.shape).T

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        lam = np.asarray(lam, dtype=float)
        rows = isinstance(size, tuple) and len(size) in (2, 3)
        if not rows or lam.shape != (size[1:] if len(size) == 2 else (size[0], 1, size[2])):
            return super().poisson(lam, size)
        drawn = np.empty((1, *size)[-3:], dtype=np.int64)
        compiled().poisson(lam.reshape(len(drawn), size[-1]), self._deviates(drawn.shape), drawn)
        return drawn.reshape(size)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        n, pvals = np.asarray(n), np.asarray(pvals, dtype=float)
        one_set_a_row = n.ndim > 0 and pvals.shape[:-1] == (len(n),) + (1,) * (n.ndim - 1)
        if size is not None or n.dtype != np.int64 or not n.size or not one_set_a_row or pvals.shape[-1] < 2:
            return super().multinomial(n, pvals, size)
        return share(self, n, _completed(pvals))

    def _deviates(self, shape: tuple[int, ...]) -> Array:
        if self.kept is None or prod(shape) < 1000:  # a few are quicker to make than to look up
            return np.asarray(self.standard_normal(shape))
        key = self.bit_generator.state["state"]["state"].tobytes(), shape
        if key in self.kept:
            deviates, self.bit_generator.state = self.kept[key]
        else:
            deviates = self.standard_normal(shape)
            if (len(self.kept) + 1) * deviates.size < MOST_KEPT:
                self.kept[key] = deviates, self.bit_generator.state
        return np.asarray(deviates)


def share(rng: np.random.Generator, birds: Array, weights: Array) -> Array:
    """A multinomial draw in proportion to `weights`, which has one set on its last axis for each replicate."""
    if not isinstance(rng, Draws) or birds.dtype != np.int64 or not birds.size:
        return np.asarray(rng.multinomial(birds, ratio(weights, weights.sum(axis=-1, keepdims=True), otherwise=0)))
    totals, shares = birds.T.reshape(-1, len(birds)), weights.shape[-1]
    drawn = np.empty((shares, *totals.shape), dtype=np.int64)
    by_replicate = weights.reshape(len(birds), shares).T.astype(float, copy=False)
    compiled().multinomial(totals, by_replicate, rng._deviates((shares - 1, *totals.shape)), drawn)
    return drawn.reshape(shares, *birds.T.shape).T


class Expectations(_Copyable):
    """Gives each draw's mean, so that the same processes make a deterministic model of fractional birds."""

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return np.multiply(n, p) * np.ones(size or ())

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        return np.multiply(lam, np.ones(size or ()))

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        return np.expand_dims(n, -1) * _completed(pvals)
