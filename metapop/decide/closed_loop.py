"""How a rule performs, in a world that may not be the one that it believes in."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import State
from metapop.decide.planner import Planner, Policy
from metapop.decide.system import Rule, System
from metapop.decide.weights import Belief

MOST_LATTICE_POINTS = 60


@dataclass
class Learner:
    """Passive adaptive management: each year, act on the policy for the weights of that year.

    Policies are solved on a lattice of weights, as they are needed, and the nearest is used.
    """

    planner: Planner
    belief: Belief
    solved: dict[int, Policy] = field(default_factory=dict)

    def __post_init__(self) -> None:
        start = self.planner.system.model_weights()
        count = len(start)
        steps = max(n for n in range(1, 21) if n == 1 or comb(n + count - 1, n) <= MOST_LATTICE_POINTS)
        picks = combinations_with_replacement(range(count), steps)
        self._lattice = np.array(
            [list(start.values()), *(np.bincount(each, minlength=count) / steps for each in picks)]
        )

    def __call__(self, state: State) -> Array:
        size, models = len(next(iter(state.values()))), self.planner.system.model_weights()
        weights = np.broadcast_to(self.belief.weights, (size, len(models)))
        nearest = ((weights[:, None] - self._lattice) ** 2).sum(axis=-1).argmin(axis=1)
        action = np.empty(size, dtype=int)
        for point in np.unique(nearest):
            if point not in self.solved:
                self.solved[point] = self.planner.policy(dict(zip(models, self._lattice[point], strict=True)))
            action[nearest == point] = self.solved[point](
                {name: each[nearest == point] for name, each in state.items()}
            )
        return action


def simulate(
    system: System,
    rule: Rule,
    start: Mapping[str, float],
    shape: tuple[int, int],
    rng: np.random.Generator,
    true_model: str | None = None,
    drivers: State | None = None,
) -> dict[str, Array]:
    """Each coordinate, the action and the harvest, shaped (year, replicate).

    Without a `true_model`, one is drawn each year by the weights. `drivers` are series that join the state.
    """
    (years, size), weights, noise = shape, system.model_weights(), system.noise()
    models, surveyed = list(weights), next(iter(system.state_grid().axes))
    state = {name: np.full(size, value, dtype=float) for name, value in start.items()}
    path: dict[str, list[Array]] = defaultdict(list)
    for year in range(years):
        state |= {name: series[year] for name, series in (drivers or {}).items()}
        action = rule(state)
        pressure = system.pressure(state, action, rng.standard_normal(size))
        drawn = rng.choice(len(models), size, p=list(weights.values()))
        truth = (drawn if true_model is None else np.full(size, models.index(true_model))), np.arange(size)
        projections, harvests = zip(*(system.project(model, state, pressure) for model in models), strict=True)
        predicted = {name: np.array([each[name] for each in projections]) for name in projections[0]}
        for name, values in (state | {"action": action, "harvest": np.array(harvests)[truth]}).items():
            path[name].append(values)
        state = state | {name: values[truth].clip(0, 1e12) for name, values in predicted.items()}
        state |= {name: move(state[name], rng.standard_normal(size)) for name, move in noise.items()}
        if isinstance(rule, Learner):
            rule.belief = rule.belief.updated(predicted[surveyed].T, state[surveyed])
            path["weight_on_truth"].append(rule.belief.weights[truth[::-1]])
    return {name: np.array(values) for name, values in path.items()}
