"""What all stocks share. A stock file gives the numbers, and its class the balance equation."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from metapop.arrays import Array
from metapop.decide.grid import Grid, Noise, State
from metapop.decide.planner import Planner
from metapop.decide.programming import Criterion
from metapop.decide.system import Rule
from metapop.decide.weights import Bayes, Belief
from metapop.errors import suggest
from metapop.policy.stocks.history import read_history, unseen_years, weight_history
from metapop.policy.stocks.settings import Simulation, Solver, Span, Weights, normalised, points
from metapop.study.base import Study
from metapop.study.fields import File, Replicates, SettingError


class Strategy(NamedTuple):
    stock: "Stock"
    rule: Rule
    charted: bool = True


class Stock(Study):
    """Populations and harvests are in millions. `decide.system.System` explains the methods."""

    KIND = "a stock"
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = (
        "replicates",
        "grid",
        "solver",
        "simulation",
        "mallards",
        "survey.year",
        "weights.as_of",
    )

    # The year of the report whose strategy this is.
    PUBLISHED: ClassVar[int] = 2007
    AXES: ClassVar[tuple[str, ...]] = ("population",)
    ACTION: ClassVar[str] = "regulation"
    # The column of a history table that says how hard the birds were hunted, and its greatest value.
    PRESSURE: ClassVar[tuple[str, float]] = ("harvest_rate", 1.0)
    # Settings that are numbers of birds, and so easily given in the wrong unit.
    POPULATIONS: ClassVar[tuple[str, ...]] = ()
    # A caption for each table that `tables` adds.
    CAPTIONS: ClassVar[dict[str, str]] = {}

    replicates: Replicates = 1000
    survey: Any
    grid: dict[str, Span]
    solver: Solver = Solver()
    simulation: Simulation = Simulation()
    weights: Weights = Weights()
    record: File | None = None
    """Past surveys and harvests, to show the weights that they give. It does not change the policy."""

    def actions(self) -> Sequence[Any]:
        """Unless a stock names its seasons, the numbers that its `harvest_rates` or `harvests` span."""
        return list(map(float, points(getattr(self, f"{self.ACTION}s"))))

    def pressure(self, state: State, action: Array, deviate: Array) -> Array:
        return np.asarray(self.actions(), dtype=float)[action]

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        raise NotImplementedError

    def noise(self) -> Mapping[str, Noise]:
        raise NotImplementedError

    def utility(self, harvest: Array, predicted: State) -> Array:
        return harvest

    def allowed(self, state: State, action: int) -> Array:
        return np.ones(len(state[self.AXES[0]]), dtype=bool)

    def state_grid(self) -> Grid:
        return Grid({name: points(self.grid[name]) for name in self.AXES})

    def criterion(self) -> Criterion:
        return Criterion(**self.solver.model_dump(exclude={"nodes"}))

    def nodes(self) -> tuple[int, int]:
        return self.solver.nodes, 1

    def stated_weights(self) -> dict[str, float]:
        """Every model, with the weight that the file's hypotheses give it."""
        return {"only": 1.0}

    def model_weights(self) -> dict[str, float]:
        return self._weights

    def belief(self, weights: Mapping[str, float] | None) -> Belief | None:
        """How weights learn, from these or (if None) from no evidence at all. None if they do not."""
        return None

    def observed(self) -> dict[str, float]:
        """This year's survey."""
        return {name: getattr(self.survey, name) for name in self.AXES}

    def state_of(self, survey: Mapping[str, Any]) -> dict[str, Any]:
        return dict(survey)

    def usual_setting(self) -> dict[str, float] | None:
        """The other axes in an average year, for yield curves. None if one curve cannot describe the stock."""
        return {}

    def strategies(self) -> dict[str, Strategy]:
        """The first is the one advised."""
        return {"optimal": Strategy(self, self.planner.policy())}

    def drivers(self, shape: tuple[int, int], rng: np.random.Generator) -> dict[str, Array]:
        return {}

    def measures(self, path: State) -> dict[str, Array]:
        """What a simulation reports, besides how often each action is taken."""
        return {"population": path[self.AXES[0]], "harvest": path["harvest"]}

    def tables(self, action: int) -> dict[str, pd.DataFrame]:
        """Anything else that the report should show, given this year's action."""
        return {}

    @cached_property
    def planner(self) -> Planner:
        return Planner(self)

    def changed(self, **values: Any) -> Self:
        """A copy with these fields replaced, and nothing cached."""
        return self.model_construct(**({name: getattr(self, name) for name in type(self).model_fields} | values))

    def history(self, updating: bool) -> pd.DataFrame | None:
        """Weights year by year: over `weights.update_from`, or over the record from a blank start."""
        file = self.weights.update_from if updating else self.record
        belief = self.belief(self._prior() if updating else None)
        if file is None or belief is None:
            return None
        predict: dict[str, Callable[..., Array]] = {
            model: lambda state, pressure, model=model: self.project(model, state, pressure)[0][self.AXES[0]]
            for model in self.stated_weights()
        }
        surveys = read_history(file, {name: self.grid[name][1] * 3 for name in self.AXES}, self.PRESSURE)
        if updating:
            surveys = unseen_years(surveys, file.label, self.weights.as_of, self.survey.year)
        return weight_history(surveys.assign(**self.state_of(surveys)), self.AXES[0], self.PRESSURE[0], predict, belief)

    def bayes(self, weights: Mapping[str, float] | None, variance: float) -> Belief:
        prior = normalised(weights or dict.fromkeys(self.stated_weights(), 1.0))
        return Bayes(np.array(list(prior.values())), variance)

    def _prior(self) -> dict[str, float]:
        stated, given = self.stated_weights(), self.weights.models
        return normalised({model: given.get(model, 0) for model in stated} if given else stated)

    @cached_property
    def _weights(self) -> dict[str, float]:
        history = self.history(updating=True)
        if history is None:
            return self._prior()
        return normalised(dict(history[history.year == history.year.max()].set_index("model").weight))

    @model_validator(mode="after")
    def _check_stock(self) -> Self:
        if set(self.grid) != set(self.AXES):
            raise SettingError(["grid"], f"give [first, last, step] for each of: {', '.join(self.AXES)}.")
        models = self.stated_weights()
        named: dict[tuple[str, str], Sequence[str | None]] = {
            ("weights", "models"): list(self.weights.models or ()),
            ("simulation", "true_model"): [self.simulation.true_model],
        }
        for key, names in named.items():
            for name in names:
                if name is not None and name not in models:
                    raise SettingError(key, f"'{name}' is not a model of this stock. {suggest(name, models)}")
        if (self.weights.update_from or self.record) and self.belief(None) is None:
            raise SettingError(["weights"], "this stock has no weights to update. Remove the table of surveys.")
        self.model_weights()
        self.history(updating=False)
        for name in self.POPULATIONS:
            if getattr(self, name) > 10 * self.grid[self.AXES[0]][1]:
                raise SettingError([name], f"{getattr(self, name):g} is far beyond the grid. Give it in millions.")
        state = self.state_of(self.observed())
        for name, (first, last, _) in self.grid.items():
            if not first <= state[name] <= last:
                cure = "Give it in millions" if state[name] > 50 * last else f"Widen grid.{name}"
                raise SettingError(
                    ["survey", name], f"{state[name]:g} is outside the grid, {first:g} to {last:g}. {cure}."
                )
        return self


def weight_table(stock: Stock) -> dict[str, pd.DataFrame]:
    return {"weights": pd.DataFrame(stock.model_weights().items(), columns=["model", "weight"])}
