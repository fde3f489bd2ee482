"""Changes to one region's SPEI, shaped (year, replicate), over the years after the burn-in."""

import numpy as np

from metapop.arrays import Array, Parameter, ratio

DECADE = 10


def with_variance(spei: Array, mean: Parameter, factor: Parameter) -> Array:
    changed: Array = mean + (spei - mean) * np.sqrt(factor)
    return changed


def with_decades(weather: Array, record: Array, decade_sd: Array) -> Array:
    """With its ten-year means stretched to this SD, and its years within them shrunk to keep the whole variance.

    `weather` is shaped (region, year, replicate), and `record` (year, region).
    """
    usual, whole = record.mean(axis=0)[:, None, None], record.var(axis=0)[:, None, None]
    slow = (
        np.lib.stride_tricks.sliding_window_view(record, min(DECADE, len(record)), axis=0)
        .mean(axis=-1)
        .var(axis=0)[:, None, None]
    )
    starts = np.arange(0, weather.shape[1], DECADE)
    lengths = np.diff(starts, append=weather.shape[1])
    decades = np.repeat(np.add.reduceat(weather - usual, starts, axis=1) / lengths[:, None], lengths, axis=1)
    # A last, short run of years is no decade, and is left as it is.
    full = np.repeat(lengths == DECADE, lengths)[:, None]
    stretch = np.sqrt(ratio(decade_sd**2, slow, otherwise=1))
    shrink = np.sqrt(ratio((whole - decade_sd**2).clip(0), whole - slow, otherwise=1))
    return np.where(full, usual + decades * stretch + (weather - usual - decades) * shrink, weather)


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
