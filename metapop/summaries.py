"""Replicates as means and limits, and arrays as tidy tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from metapop.arrays import Array

Z_95 = 1.959964
QUANTILES = {"lower": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "upper": 0.975}
STATISTICS = ["mean", *QUANTILES]


def tidy(axes: Mapping[str, Iterable[Any]], values: Array, columns: Sequence[str]) -> pd.DataFrame:
    """An array over `axes` and then `columns`, as a table with one row for each combination."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame(values.reshape(len(index), -1), index=index, columns=list(columns)).reset_index()


def over_replicates(values: Array) -> Array:
    """The last axis replaced by STATISTICS. One sort is several times faster than np.quantile."""
    ordered = np.sort(values, axis=-1)
    position = np.array(list(QUANTILES.values())) * (values.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    quantiles = below + (above - below) * (position % 1)
    return np.concatenate([values.mean(axis=-1, keepdims=True), quantiles], axis=-1)


def wilson_interval(share: Array, trials: int | Array) -> tuple[Array, Array]:
    """95% limits on a probability estimated from `trials` replicates."""
    z2 = Z_95**2 / trials
    centre, half = share + z2 / 2, np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    return np.clip((centre - half) / (1 + z2), 0, share), np.clip((centre + half) / (1 + z2), share, 1)


def select(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows in which each named column has the given value."""
    rows = np.arange(len(table))
    for column, value in values.items():
        rows = rows[np.asarray(table[column])[rows] == value]
    return table.take(rows)
