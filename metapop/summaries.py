"""Arrays as tidy tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from metapop.arrays import Array


def tidy(axes: Mapping[str, Iterable[Any]], values: Array, columns: Sequence[str]) -> pd.DataFrame:
    """An array over `axes` and then `columns`, as a table with one row for each combination."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame(values.reshape(len(index), -1), index=index, columns=list(columns)).reset_index()
