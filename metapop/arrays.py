"""Array types, and the one division that may meet a zero."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

# One number for every replicate, or one number each.
Parameter: TypeAlias = float | Array

# An index along the axis of the stages.
Stages: TypeAlias = slice | list[int]
ALL_STAGES = slice(None)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Array:
    """`top / bottom`, or `otherwise` where `bottom` is not positive."""
    positive = np.greater(bottom, 0)
    if np.count_nonzero(positive) == positive.size:  # several times quicker than all()
        return np.asarray(np.divide(top, bottom))
    return np.where(positive, np.divide(top, np.where(positive, bottom, 1)), otherwise)


def by_age(values: list[Parameter]) -> Array:
    """One parameter for each age class, as an array shaped ([replicate,] age)."""
    return np.stack(np.broadcast_arrays(*values), axis=-1).astype(float)
