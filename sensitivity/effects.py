"""Partial dependence and interactions, read off the trees.

With three leaves, a tree involves two inputs at most. The model is then a sum of curves and
surfaces, which gives every pair exactly and without predicting.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensitivity.indices import Array

POINTS = 50


@dataclass(frozen=True)
class Effects:
    grid: Array
    """Each input at the middles of equal strata, shaped (input, point)."""
    dependence: Array
    """The mean prediction at each grid value, less its own mean."""
    interactions: dict[tuple[int, int], float]
    """For each pair of inputs, the variance that their separate curves leave unexplained."""


def tree_effects(booster: Any, x: Array) -> Effects:
    grid = np.quantile(x, (np.arange(POINTS) + 0.5) / POINTS, axis=0, method="inverted_cdf").T
    curves = np.zeros_like(grid)
    surfaces: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros((POINTS, POINTS)))
    for tree in booster.dump_model()["tree_info"]:
        for value, inside in _leaves(tree["tree_structure"], grid, {}):
            if len(inside) == 2:
                first, second = sorted(inside)
                surfaces[first, second] += np.outer(value * inside[first], inside[second])
            else:
                for index, reached in inside.items():
                    curves[index] += value * reached
    interactions = {}
    for (first, second), surface in surfaces.items():
        down, across = surface.mean(axis=1), surface.mean(axis=0)
        curves[first] += down
        curves[second] += across
        interactions[first, second] = float((surface - down[:, None] - across).var())
    return Effects(grid, curves - curves.mean(axis=1, keepdims=True), interactions)


def _leaves(node: dict[str, Any], grid: Array, inside: dict[int, Array]) -> Iterator[tuple[float, dict[int, Array]]]:
    """Each leaf's value, with the grid values of each input that reach it."""
    if "leaf_value" in node:
        yield node["leaf_value"], inside
        return
    index = node["split_feature"]
    left = grid[index] <= node["threshold"]
    for child, side in (("left_child", left), ("right_child", ~left)):
        yield from _leaves(node[child], grid, inside | {index: side & inside.get(index, True)})
