"""Carrying capacity from its drivers."""

import numpy as np

from metapop.arrays import Array, Parameter


def capacity_from_spei(spei: Array, intercept: Parameter, slope: Parameter, scale: Parameter) -> Array:
    """K = scale × 10^(a_K + b_K × SPEI), where `scale` turns a survey count into birds."""
    with np.errstate(over="ignore"):
        capacity: Array = scale * np.exp(np.log(10) * (intercept + slope * spei))
    return capacity


def capacity_from_ponds(ponds: Array, low: tuple[Parameter, Parameter], high: tuple[Parameter, Parameter]) -> Array:
    """A straight line between two points (ponds, K), and level beyond them."""
    capacity: Array = low[1] + (high[1] - low[1]) * ((ponds - low[0]) / (high[0] - low[0])).clip(0, 1)
    return capacity
