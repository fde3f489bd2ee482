"""Optimal policies for a system, under any weights on its models."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from operator import add

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import Grid, State, normal_nodes
from metapop.decide.programming import (
    Criterion,
    Outcome,
    Solution,
    Transitions,
    best,
    require_memory,
    solve,
    transitions,
)
from metapop.decide.system import System

# Up to this many models are hypotheses to tell apart. More are draws from a posterior.
MOST_HYPOTHESES = 8


@dataclass(frozen=True)
class Policy:
    """A rule. Between grid points it interpolates each action's value, and keeps the constraints exactly."""

    system: System
    grid: Grid
    solution: Solution

    def __call__(self, state: State) -> Array:
        values = sum(self.solution.action_values[:, index] * weight for index, weight in self.grid.corners(state))
        return best(np.where(allowed(self.system, state), values, -np.inf), tie=1e-9)


def allowed(system: System, state: State) -> Array:
    return np.array([system.allowed(state, action) for action in range(len(system.actions()))])


class Planner:
    def __init__(self, system: System) -> None:
        self.system, self.grid = system, system.state_grid()
        nodes, harvest_nodes = system.nodes()
        kept = min(len(system.model_weights()), MOST_HYPOTHESES)
        require_memory(self.grid.size, len(system.actions()), kept * harvest_nodes, sum(n * n for n in self.grid.shape))
        self.kernels = {name: self.grid.kernel(name, noise, nodes) for name, noise in system.noise().items()}
        self._of_model = lru_cache(MOST_HYPOTHESES)(
            lambda model: transitions(self.grid, len(system.actions()), partial(self._outcomes, model))
        )

    def transitions(self, weights: Mapping[str, float] | None = None) -> Transitions:
        weights = weights or self.system.model_weights()
        total: Transitions = reduce(add, (float(w) * self._of_model(model) for model, w in weights.items() if w > 0))
        return total

    def policy(self, weights: Mapping[str, float] | None = None) -> Policy:
        return self._solve(self.transitions(weights))

    def long_run_reward(self, policy: Policy, moves: Transitions) -> float:
        criterion = Criterion(tolerance=1e-6, most_iterations=self.system.criterion().most_iterations)
        return solve(self.grid, moves.following(policy.solution.policy), self.kernels, criterion).gain

    def shoulder(self, share: float) -> Policy:
        """The steadiest harvest whose long-run yield is this share of the greatest.

        The reward is H - penalty × H², and the penalty is found by bisection.
        """
        moves = self.transitions()
        policy = self._solve(moves)
        greatest = self.long_run_reward(policy, moves)
        low, high = 0.0, 1 / max(greatest, 1e-12)
        for _ in range(10 if share < 1 else 0):
            penalty = (low + high) / 2
            steadier = self._solve(replace(moves, reward=moves.reward - penalty * moves.reward**2))
            if self.long_run_reward(steadier, moves) >= share * greatest:
                low, policy = penalty, steadier
            else:
                high = penalty
        return policy

    def rewards_by_truth(self) -> dict[str, dict[str, float]]:
        """For each true model, the long-run reward of the weighted policy and of each model's own."""
        models = list(self.system.model_weights())
        policies = {"weighted": self.policy()} | {model: self.policy({model: 1}) for model in models}
        return {
            truth: {name: self.long_run_reward(policy, self._of_model(truth)) for name, policy in policies.items()}
            for truth in models
        }

    def _solve(self, moves: Transitions) -> Policy:
        permitted = allowed(self.system, self.grid.states())
        return Policy(self.system, self.grid, solve(self.grid, moves, self.kernels, self.system.criterion(), permitted))

    def _outcomes(self, model: str, state: State, action: int) -> Iterator[Outcome]:
        size = len(next(iter(state.values())))
        for deviate, probability in zip(*normal_nodes(self.system.nodes()[1]), strict=True):
            pressure = self.system.pressure(state, np.full(size, action), np.full(size, deviate))
            predicted, harvest = self.system.project(model, state, pressure)
            # The grid's edge would give back any birds shot below it, so such a harvest earns nothing.
            sustained = np.all([birds >= self.grid.axes[name][0] for name, birds in predicted.items()], axis=0)
            yield Outcome(probability, predicted, self.system.utility(harvest, predicted) * sustained)


def value_of_information(
    rewards: Mapping[str, Mapping[str, float]], weights: Mapping[str, float]
) -> tuple[float, float]:
    """The expected reward if the true model were known, and that of the best of these policies while it is not."""
    table = np.array([list(rewards[truth].values()) for truth in weights])
    chances = np.array(list(weights.values()))
    return float(chances @ table.max(axis=1)), float((chances @ table).max())
