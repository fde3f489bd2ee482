"""Changes to one region's SPEI, shaped (year, replicate), over the years after the burn-in."""

import numpy as np

from metapop.arrays import Array, Parameter


def with_variance(spei: Array, mean: Parameter, factor: Parameter) -> Array:
    changed: Array = mean + (spei - mean) * np.sqrt(factor)
    return changed


def with_trend(spei: Array, per_year: Parameter) -> Array:
    changed: Array = spei + per_year * np.arange(1, len(spei) + 1)[:, None]
    return changed


def with_drought(spei: Array, start: int, years: int, level: Parameter) -> Array:
    """Held at `level` from year `start`, counted from 1."""
    changed = spei.copy()
    changed[start - 1 : start - 1 + years] = level
    return changed


def linear_trend(record: Array) -> float:
    return float(np.polyfit(np.arange(len(record)), record, 1)[0]) if len(record) > 1 else 0.0
