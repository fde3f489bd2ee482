"""A grid of states in any number of dimensions."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np

from metapop.arrays import Array

State: TypeAlias = Mapping[str, Array]

# Where one coordinate goes, given its predicted value and a standard normal deviate.
Noise: TypeAlias = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Grid:
    axes: Mapping[str, Array]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def states(self) -> dict[str, Array]:
        points = np.meshgrid(*self.axes.values(), indexing="ij")
        return {name: each.ravel() for name, each in zip(self.axes, points, strict=True)}

    def corners(self, state: State, on_grid: Mapping[str, Array] | None = None) -> Iterator[tuple[Array, Array]]:
        """The flat index and weight of each corner round the states, for linear interpolation.

        A state beyond the grid counts as at its edge. Coordinates in `on_grid` are positions, and need no corners.
        """
        sides = [
            [(on_grid[name], np.ones(1))] if on_grid and name in on_grid else _neighbours(values, state[name])
            for name, values in self.axes.items()
        ]
        for corner in product(*sides):
            positions, weights = zip(*corner, strict=True)
            yield np.asarray(np.ravel_multi_index(positions, self.shape)), np.asarray(math.prod(weights))

    def kernel(self, name: str, noise: Noise, nodes: int) -> Array:
        """One coordinate's noise as a matrix of probabilities, from a grid value (a row) to each."""
        values = self.axes[name]
        matrix = np.zeros((len(values), len(values)))
        for deviate, probability in zip(*normal_nodes(nodes), strict=True):
            for position, weight in _neighbours(values, noise(values, np.full(len(values), deviate))):
                matrix[np.arange(len(values)), position] += probability * weight
        return matrix


def normal_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite values and probabilities for a standard normal."""
    values, weights = np.polynomial.hermite_e.hermegauss(count)
    return values, weights / weights.sum()


def _neighbours(values: Array, points: Array) -> list[tuple[Array, Array]]:
    place = np.interp(points, values, np.arange(len(values)))
    below = np.minimum(place.astype(int), len(values) - 2)
    return [(below, 1 - (place - below)), (below + 1, place - below)]
