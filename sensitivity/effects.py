"""Partial dependence and interactions, read off the trees.

With three leaves, a tree involves two inputs at most. The model is then a sum of curves and
surfaces, which gives every pair exactly and without predicting.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sensitivity import stability
from sensitivity.indices import Array
from sensitivity.joining import MOST_LEVELS

POINTS, MOST_PAIRS = 50, 10


@dataclass(frozen=True)
class Effects:
    """Of trees that were fitted to bins, at `levels` of those bins shaped (input, point)."""

    trees: Array
    levels: Array

    def curves(self) -> Array:
        """For each input, the mean prediction at each of its levels, less the mean of them all."""
        (first, second), (passes, beyond) = self.trees["inputs"].T, self._steps()
        alone, curves = (first == second)[:, None], np.zeros(self.levels.shape)
        np.add.at(curves, first, passes * np.where(alone, beyond, beyond.mean(axis=1, keepdims=True)))
        np.add.at(curves, second, np.where(alone, 0, passes.mean(axis=1, keepdims=True) * beyond))
        return np.asarray(curves - curves.mean(axis=1, keepdims=True))

    def interactions(self) -> dict[tuple[int, int], Array]:
        """For each pair of inputs, the surface that their separate curves leave unexplained."""
        passes, beyond = (each - each.mean(axis=1, keepdims=True) for each in self._steps())
        surfaces: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros((POINTS, POINTS)))
        pairs, pair_of = np.unique(self.trees["inputs"], axis=0, return_inverse=True)
        for index, (first, second) in enumerate(pairs.tolist()):
            if first != second:
                own = pair_of.ravel() == index
                surface = np.einsum("ti,tj->ij", passes[own], beyond[own])
                surfaces[min(first, second), max(first, second)] += surface if first < second else surface.T
        return dict(surfaces)

    def _steps(self) -> tuple[Array, Array]:
        """For each tree and level: whether it passes the first split, and what the second then adds."""
        trees, leaves = self.trees, self.trees["leaves"]
        below = self.levels[trees["inputs"]] <= trees["cuts"][..., None]
        passes = below[:, 0] == trees["low_side_is_split"][:, None]
        return passes.astype(float), np.where(below[:, 1], leaves[:, [1]], leaves[:, [2]]) - leaves[:, [0]]


def middles(x: Array) -> Array:
    """Each column at the middles of equal strata, shaped (input, point)."""
    return np.asarray(np.quantile(x, (np.arange(POINTS) + 0.5) / POINTS, axis=0, method="inverted_cdf").T)


def effect_tables(
    effects: Effects, half_curves: Array, inputs: pd.DataFrame, y: Array, levels: Mapping[str, list[str]]
) -> dict[str, pd.DataFrame]:
    """`effects` and the curves of half samples are in standard deviations of `y`. `levels` are those of factors."""
    names, grid, curves = inputs.columns, middles(inputs.to_numpy()), effects.curves()
    prediction, margin = y.mean() + y.std() * curves.ravel(), y.std() * stability.margin(half_curves).ravel()
    dependence = pd.DataFrame({"parameter": names.repeat(POINTS), "value": grid.ravel(), "prediction": prediction})
    if levels:
        points = zip(dependence.parameter, dependence.value, strict=True)
        dependence["level"] = [levels[name][int(value)] if name in levels else "" for name, value in points]
    surfaces = effects.interactions()
    strongest = sorted(surfaces, key=lambda pair: -surfaces[pair].var())[:MOST_PAIRS]
    pairs = [(names[first], names[second], surfaces[first, second].var()) for first, second in strongest]
    tables = {
        "partial_dependence": dependence.assign(lower=prediction - margin, upper=prediction + margin),
        "interactions": pd.DataFrame(pairs, columns=["first", "second", "variance_share"]),
    }
    if strongest:
        first, second = strongest[0]
        joint = y.mean() + y.std() * (curves[first][:, None] + curves[second] + surfaces[first, second])
        down, across = np.meshgrid(_thinned(grid[first]), _thinned(grid[second]), indexing="ij")
        tables["joint_dependence"] = pd.DataFrame(
            {
                "first": names[first],
                "second": names[second],
                "first_value": grid[first][down.ravel()],
                "second_value": grid[second][across.ravel()],
                "prediction": joint[down, across].ravel(),
            }
        )
    return tables


def _thinned(values: Array) -> Array:
    """Where a dozen or so of the distinct values stand."""
    distinct = np.unique(values, return_index=True)[1]
    return distinct if len(distinct) <= MOST_LEVELS else distinct[1::4]
