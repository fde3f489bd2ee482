"""Chance in vital rates: correlated normal deviates, and the rates that they stand for."""

import hashlib
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.special import betaincinv, expit, logit, ndtr

from metapop.arrays import Array, Parameter, ratio

Shape = Literal["beta", "logit-normal", "lognormal", "normal"]
_GRID = np.linspace(-6, 6, 1201)
_last_root: dict[bytes, Array] = {}


def rate_at(deviates: Array, mean: Parameter, sd: Parameter, shape: Shape) -> Array:
    """A logit-normal's `sd` is on the logit scale, and its `mean` is its median. A normal is cut off at 0."""
    if shape == "normal":
        return np.maximum(mean + sd * deviates, 0)
    if shape == "logit-normal":
        return np.asarray(expit(logit(np.clip(mean, 0, 1)) + sd * deviates))
    if shape == "lognormal":
        spread = np.sqrt(np.log1p(ratio(sd, mean, otherwise=0) ** 2))
        return np.asarray(mean * np.exp(spread * deviates - spread**2 / 2))
    inside = np.clip(mean, 1e-9, 1 - 1e-9)
    size = np.clip(inside * (1 - inside) / np.maximum(np.square(sd), 1e-12) - 1, 1e-3, None)
    if np.ndim(size):
        return np.asarray(betaincinv(inside * size, (1 - inside) * size, ndtr(deviates)))
    return np.asarray(np.interp(deviates, _GRID, _beta_on_grid(float(inside * size), float((1 - inside) * size))))


@lru_cache(maxsize=100)
def _beta_on_grid(a: float, b: float) -> Array:
    return np.asarray(betaincinv(a, b, ndtr(_GRID)))


def shifted(rate: Parameter, change: Array, probability: bool) -> Array:
    """By `change` on the logit scale for a probability, and on the log scale for any other rate."""
    return np.asarray(expit(logit(np.clip(rate, 0, 1)) + change) if probability else rate * np.exp(change.clip(max=50)))


def root(correlations: Array) -> Array:
    """Times independent deviates, it gives correlated ones. It exists for a correlation of 1 too."""
    values, vectors = np.linalg.eigh(correlations)
    return np.asarray((vectors * np.sqrt(values.clip(0))[..., None, :]) @ np.swapaxes(vectors, -1, -2))


def spatial_root(apart: Array) -> Array:
    """The `root` of exp(-apart). It takes seconds for thousands of regions, so the last is kept for the next chunk."""
    key = hashlib.sha256(np.ascontiguousarray(apart).data).digest()
    if key not in _last_root:
        _last_root.clear()
        _last_root[key] = root(np.exp(-apart)).astype(np.float32)
    return _last_root[key]


def persistent(deviates: Array, correlation: Parameter) -> Array:
    """In place: each year (the first axis) keeps this much of the last, and the variance stays 1."""
    if np.any(correlation):
        for year in range(1, len(deviates)):
            deviates[year] = correlation * deviates[year - 1] + np.sqrt(1 - np.square(correlation)) * deviates[year]
    return deviates
