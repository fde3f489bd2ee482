"""What the decision layer needs to know about a harvested population."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import Grid, Noise, State
from metapop.decide.programming import Criterion

# The index of the action to take in each state.
Rule: TypeAlias = Callable[[State], Array]


class System(Protocol):
    """The first axis of the grid is the population that is surveyed."""

    def state_grid(self) -> Grid: ...
    def actions(self) -> Sequence[str | float]: ...
    def model_weights(self) -> Mapping[str, float]: ...
    def criterion(self) -> Criterion: ...

    def nodes(self) -> tuple[int, int]:
        """Quadrature nodes for each noise of the state, and for the noise in the harvest."""

    def pressure(self, state: State, action: Array, deviate: Array) -> Array:
        """The harvest rate, or the harvest, that an action brings about."""

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        """Next year's birds before process noise, and this year's harvest."""

    def noise(self) -> Mapping[str, Noise]: ...
    def utility(self, harvest: Array, predicted: State) -> Array: ...
    def allowed(self, state: State, action: int) -> Array: ...


def lognormal(sd: float) -> Noise:
    return lambda predicted, deviate: predicted * np.exp(sd * deviate)


def autoregressive(intercept: float, slope: float, sd: float, lowest: float = -np.inf) -> Noise:
    return lambda now, deviate: np.maximum(intercept + slope * now + sd * deviate, lowest)


def averaged(system: System, weights: Mapping[str, float], state: State, pressure: Array) -> tuple[Array, Array]:
    """The weighted models' prediction of the surveyed population, and of the harvest."""
    name = next(iter(system.state_grid().axes))
    parts = [(weight, *system.project(model, state, pressure)) for model, weight in weights.items()]
    return np.sum([w * birds[name] for w, birds, _ in parts], axis=0), np.sum([w * bag for w, _, bag in parts], axis=0)
