"""Stochastic dynamic programming.

A year has two parts. Decisions take each state to a predicted one, which is a sparse matrix. Then each
coordinate takes its own noise, which is a small matrix for each axis. Ponds, which move independently of
the birds, are only the second part. The full transition matrix is never formed.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from metapop.arrays import Array
from metapop.decide.grid import Grid, State
from metapop.errors import InputError

MOST_BYTES = 2 * 2**30
# An index and a weight for each entry, and the copies made while they are summed.
_BYTES_PER_ENTRY = 40


class Outcome(NamedTuple):
    probability: float
    predicted: State
    """Only the coordinates that the decision moves."""
    reward: Array


@dataclass(frozen=True)
class Transitions:
    matrix: Any
    """Sparse, from (action, state) to predicted state."""
    reward: Array
    """Shaped (action, state)."""

    def __add__(self, other: "Transitions") -> "Transitions":
        return Transitions(self.matrix + other.matrix, self.reward + other.reward)

    def __rmul__(self, weight: float) -> "Transitions":
        return Transitions(weight * self.matrix, weight * self.reward)

    def following(self, policy: Array) -> "Transitions":
        """The same system, with one action left: the policy's."""
        rows = policy * len(policy) + np.arange(len(policy))
        return Transitions(self.matrix[rows], self.reward.ravel()[rows][None])


@dataclass(frozen=True)
class Criterion:
    discount: float = 1.0
    horizon: int | None = None
    tolerance: float = 1e-7
    """As a share of the largest reward."""
    most_iterations: int = 20_000


@dataclass(frozen=True)
class Solution:
    action_values: Array
    """Shaped (action, state). Without discount or horizon, only their differences have meaning."""
    policy: Array
    gain: float
    """What one more year adds: without discount, the long-run reward a year."""

    @property
    def values(self) -> Array:
        return self.action_values[self.policy, np.arange(len(self.policy))]


def require_memory(states: int, actions: int, entries_per_choice: int, kernel_entries: int = 0) -> None:
    needed = states * actions * (entries_per_choice + 2) * _BYTES_PER_ENTRY + 8 * kernel_entries
    if needed > MOST_BYTES:
        raise InputError(
            f"{states:,} states and {actions} actions would need about {needed / 2**30:,.1f} GB, over the limit of "
            f"{MOST_BYTES / 2**30:g} GB. Use a coarser grid."
        )


def transitions(grid: Grid, actions: int, outcomes: Callable[[State, int], Iterable[Outcome]]) -> Transitions:
    probe = list(outcomes({name: values[:1] for name, values in grid.axes.items()}, 0))
    require_memory(grid.size, actions, len(probe) * 2 ** len(probe[0].predicted))
    states = grid.states()
    positions = zip(grid.axes, np.unravel_index(np.arange(grid.size), grid.shape), strict=True)
    unmoved = {name: position for name, position in positions if name not in probe[0].predicted}
    matrices, rewards = [], np.zeros((actions, grid.size))
    for action in range(actions):
        columns, weights = [], []
        for outcome in outcomes(states, action):
            if not all(np.isfinite(each).all() for each in (outcome.reward, *outcome.predicted.values())):
                raise InputError(
                    "the model's prediction is not a finite number somewhere on the grid. Check its constants."
                )
            rewards[action] += outcome.probability * outcome.reward
            for index, weight in grid.corners(outcome.predicted, unmoved):
                columns.append(index)
                weights.append(outcome.probability * weight)
        entries = np.ravel(weights, order="F"), np.ravel(columns, order="F"), len(columns) * np.arange(grid.size + 1)
        matrices.append(sparse.csr_array(entries, shape=(grid.size, grid.size)))
        matrices[-1].sum_duplicates()
    return Transitions(sparse.vstack(matrices, format="csr"), rewards)


def solve(
    grid: Grid, moves: Transitions, kernels: Mapping[str, Array], criterion: Criterion, allowed: Array | None = None
) -> Solution:
    """Backward induction over a horizon, or else relative value iteration."""
    if allowed is not None and not allowed.any(axis=0).all():
        raise InputError("some state has no action that is allowed. Loosen the constraints.")
    barred = 0 if allowed is None else np.where(allowed, 0, -np.inf)
    beta, limit = criterion.discount, criterion.tolerance * max(np.abs(moves.reward).max(), 1e-300)
    values = np.zeros(grid.size)
    for iteration in range(1, (criterion.horizon or criterion.most_iterations) + 1):
        expected = values.reshape(grid.shape)
        for axis, name in enumerate(grid.axes):
            if name in kernels:
                expected = np.moveaxis(np.tensordot(kernels[name], expected, (1, axis)), 0, axis)
        action_values = moves.reward + beta * (moves.matrix @ expected.ravel()).reshape(moves.reward.shape)
        change = (action_values + barred).max(axis=0) - values
        if iteration == criterion.horizon or (not criterion.horizon and np.ptp(change) <= limit):
            gain = float(change.max() + change.min()) / 2
            if beta < 1 and not criterion.horizon:
                action_values += beta / (1 - beta) * gain  # once all values rise alike, the rest is a geometric sum
            return Solution(action_values, best(action_values + barred, limit), gain)
        # A short step lets a system that cycles converge too.
        values = values + (change if criterion.horizon else 0.9 * (change - change[0]))
    raise InputError(
        f"the policy did not converge in {criterion.most_iterations:,} iterations (off by {np.ptp(change):.2g}). "
        "Raise solver.most_iterations, or set solver.discount below 1 or a solver.horizon."
    )


def best(action_values: Array, tie: float = 1e-12) -> Array:
    """The first action that is as good as any. Actions are listed from the most cautious."""
    return np.asarray((action_values >= action_values.max(axis=0) - tie).argmax(axis=0))
