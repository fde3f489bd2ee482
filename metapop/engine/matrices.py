"""What a projection matrix implies. Matrices are shaped (..., to, from)."""

import numpy as np

from metapop.arrays import Array, ratio


def growth_rate(matrix: Array) -> Array:
    """λ, the leading eigenvalue."""
    if matrix.shape[-1] == 2:  # the commonest case has a formula, which is far quicker
        half_gap = (matrix[..., 0, 0] - matrix[..., 1, 1]) / 2
        root = np.sqrt(np.maximum(half_gap**2 + matrix[..., 0, 1] * matrix[..., 1, 0], 0))
        return np.asarray((matrix[..., 0, 0] + matrix[..., 1, 1]) / 2 + root)
    if matrix.ndim == 3 and len((runs := _runs(matrix))[0]) < len(matrix):
        return np.asarray(growth_rate(matrix[runs[0]])[runs[1]])
    return np.asarray(np.linalg.eigvals(matrix).real.max(axis=-1))


def _runs(*matrices: Array) -> tuple[Array, Array]:
    """Where each run of like replicates starts, and each replicate's run. The particles of a draw are such a run."""
    differs = np.any([(each[1:] != each[:-1]).any(axis=(1, 2)) for each in matrices], axis=0)
    return np.flatnonzero(np.r_[True, differs]), np.r_[0, differs.cumsum()]


def stable_stages(matrix: Array) -> Array:
    """The shares that the stages settle to. Of the transpose, these are the reproductive values."""
    if matrix.ndim == 3 and len((runs := _runs(matrix))[0]) < len(matrix):
        return np.asarray(stable_stages(matrix[runs[0]])[runs[1]])
    values, vectors = np.linalg.eig(matrix)
    leading = np.abs(np.take_along_axis(vectors, values.real.argmax(axis=-1)[..., None, None], -1)[..., 0])
    return np.asarray(leading / leading.sum(axis=-1, keepdims=True))


def sensitivities(matrix: Array) -> Array:
    """The change in λ for a unit change in each entry of one matrix."""
    stages, values = stable_stages(matrix), stable_stages(matrix.T)
    return ratio(np.outer(values, stages), values @ stages)


def steadying_factor(scaled: Array, fixed: Array) -> Array:
    """The factor on `scaled` at which λ of the sum is 1, or 1 if the population does not grow."""
    scaled, fixed = np.broadcast_arrays(scaled, fixed)
    if scaled.ndim == 3 and len((runs := _runs(scaled, fixed))[0]) < len(scaled):
        return np.asarray(steadying_factor(scaled[runs[0]], fixed[runs[0]])[runs[1]])
    high = np.ones(scaled.shape[:-2])
    low = 0 * high
    for _ in range(40):
        middle = (low + high) / 2
        growing = growth_rate(middle[..., None, None] * scaled + fixed) > 1
        low, high = np.where(growing, low, middle), np.where(growing, middle, high)
    return high


def fastest_growth(adult_survival: float, first_breeding_age: float) -> float:
    """The greatest λ of a bird with this survival and age, by the method of Niel and Lebreton (2005)."""
    middle = adult_survival * first_breeding_age - adult_survival + first_breeding_age + 1
    return float((middle + np.sqrt(middle**2 - 4 * adult_survival * first_breeding_age**2)) / (2 * first_breeding_age))
