"""Yield curves: the harvest that holds each population steady."""

from collections.abc import Mapping

import numpy as np

from metapop.arrays import Array
from metapop.decide.system import System, averaged


def yield_curve(
    system: System, weights: Mapping[str, float], setting: Mapping[str, float], most_pressure: float, points: int = 2000
) -> dict[str, Array]:
    """Population, pressure and harvest, up to carrying capacity, without noise. `setting` fixes the other axes."""
    name, values = next(iter(system.state_grid().axes.items()))
    population = np.linspace(0, values[-1], points + 1)[1:]
    state = {other: np.full(points, value) for other, value in setting.items()} | {name: population}
    low, high = np.zeros(points), np.full(points, most_pressure)
    viable = averaged(system, weights, state, low)[0] >= population
    for _ in range(40):
        middle = (low + high) / 2
        grows = averaged(system, weights, state, middle)[0] >= population
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    harvest = averaged(system, weights, state, low)[1]
    return {"population": population[viable], "pressure": low[viable], "harvest": harvest[viable]}
