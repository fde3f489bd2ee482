"""Partial dependence and interactions, read off the trees.

With three leaves, a tree involves two inputs at most. The model is then a sum of curves and
surfaces, which gives every pair exactly and without predicting.
"""

from collections import defaultdict
from dataclasses import dataclass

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


def tree_effects(trees: Array, x: Array, bins: Array) -> Effects:
    """`trees` were fitted to the `bins` of `x`."""
    grid, levels = (
        np.quantile(each, (np.arange(POINTS) + 0.5) / POINTS, axis=0, method="inverted_cdf").T for each in (x, bins)
    )
    # For each tree and grid value: whether it passes the first split, and the leaf that the second then gives it.
    below = levels[trees["inputs"]] <= trees["cuts"][..., None]
    passes, leaves = below[:, 0] == trees["low_side_is_split"][:, None], trees["leaves"]
    beyond = np.where(below[:, 1], leaves[:, [1]], leaves[:, [2]]) - leaves[:, [0]]
    curves = np.zeros_like(grid)
    surfaces: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros((POINTS, POINTS)))
    pairs, pair_of = np.unique(trees["inputs"], axis=0, return_inverse=True)
    for index, (first, second) in enumerate(pairs.tolist()):
        own = pair_of.ravel() == index
        surface = np.einsum("ti,tj->ij", passes[own].astype(float), beyond[own])
        if first == second:
            curves[first] += surface.diagonal()
        else:
            surfaces[min(first, second), max(first, second)] += surface if first < second else surface.T
    interactions = {}
    for (first, second), surface in surfaces.items():
        down, across = surface.mean(axis=1), surface.mean(axis=0)
        curves[first] += down
        curves[second] += across
        interactions[first, second] = float((surface - down[:, None] - across).var())
    return Effects(grid, curves - curves.mean(axis=1, keepdims=True), interactions)
