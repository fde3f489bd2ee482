"""Movement between subregions. It follows ageing, so the first age class is empty and is skipped."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.agents import Metapopulation


@dataclass(frozen=True)
class CapacityDispersal:
    """Multinomial dispersal toward high relative K (Prowse 2023, 2.3.4).

    The weight of a move from i to j is `site_fidelity` (a_disp) if i = j, plus `attraction`
    (b_disp) times j's share of K. That factors exactly: a bird joins a pool with probability
    b / (a + b), and the pool is shared out by K. The cost is linear in the number of regions.
    """

    site_fidelity: Parameter
    attraction: Parameter

    @property
    def mobility(self) -> Parameter:
        """The chance of joining the pool, and so the most that can leave a region."""
        return self.attraction / (self.site_fidelity + self.attraction)

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        capacity = np.array([region.capacity for region in model.agents])
        total = capacity.sum(axis=0)
        mobility = np.where(total > 0, self.mobility, 0)[:, None, None]
        pool = 0 * next(iter(model.agents)).birds[:, 1:]
        for region in model.agents:
            leaving = rng.binomial(region.birds[:, 1:], mobility)
            region.birds[:, 1:] -= leaving
            pool += leaving
        shares = ratio(capacity, total, otherwise=0).T
        arrivals = rng.multinomial(pool, shares[:, None, None, :])
        for index, region in enumerate(model.agents):
            region.birds[:, 1:] += arrivals[..., index]


@dataclass(frozen=True)
class DistanceDispersal(CapacityDispersal):
    """The same pool, but a region's pull is its K times exp(-distance / `distance_scale`)."""

    distances: Array
    distance_scale: Parameter

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        capacity = np.array([region.capacity for region in model.agents]).T
        mobility = np.expand_dims(self.mobility, -1)

        def chances(origin: int) -> Array:
            pull = capacity * np.exp(-self.distances[origin] / np.expand_dims(self.distance_scale, -1))
            moves: Array = mobility * ratio(pull, pull.sum(axis=1, keepdims=True), otherwise=0)
            moves[:, origin] += (1 - moves.sum(axis=1)).clip(0)
            return moves

        _move(model, chances, rng)


@dataclass(frozen=True)
class MatrixDispersal:
    """Fixed chances of moving from each region (a row) to each (a column)."""

    matrix: Array

    def __post_init__(self) -> None:
        if self.matrix.min() < 0 or not np.allclose(self.matrix.sum(axis=1), 1):
            raise ValueError("each row of a dispersal matrix must hold probabilities that sum to 1")

    @property
    def mobility(self) -> Parameter:
        return 1 - float(self.matrix.diagonal().min())

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        shape = len(model.agents[0].birds), len(self.matrix)
        _move(model, lambda origin: np.broadcast_to(self.matrix[origin], shape), rng)


def _move(model: Metapopulation, chances: Callable[[int], Array], rng: np.random.Generator) -> None:
    """`chances(origin)` is shaped (replicate, destination)."""
    arrivals: Array = np.zeros(1, dtype=int)
    for origin, region in enumerate(model.agents):
        arrivals = arrivals + rng.multinomial(region.birds[:, 1:], chances(origin)[:, None, None, :])
    for index, region in enumerate(model.agents):
        region.birds[:, 1:] = arrivals[..., index]
