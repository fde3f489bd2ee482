"""Western mallards (USFWS 2007): two logistic populations under one harvest rate."""

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.decide.system import lognormal
from metapop.policy.stocks.logistic import Logistic, Shares, draw_weights, yield_strategies
from metapop.policy.stocks.settings import Millions, Span
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.study.fields import Proportion, Settings


class Survey(Settings):
    year: int
    alaska: Millions
    california_oregon: Millions


class WesternMallard(Stock):
    NOT_PARAMETERS = (*Stock.NOT_PARAMETERS, "harvest_rates", "yield_shares")
    AXES = ("alaska", "california_oregon")
    ACTION = "harvest_rate"

    survey: Survey
    alaska: Logistic
    california_oregon: Logistic
    harvest_rates: Span
    open_rate: Proportion
    yield_shares: Shares

    def stated_weights(self) -> dict[str, float]:
        return draw_weights(self.alaska, self.california_oregon)

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        grown = {name: getattr(self, name).grown(int(model), state[name]) for name in self.AXES}
        left = {name: birds * np.maximum(1 - scaling * pressure, 0) for name, (birds, scaling) in grown.items()}
        return left, np.minimum(pressure, 1) * sum(birds for birds, _ in grown.values())

    def noise(self) -> dict[str, Noise]:
        return {name: lognormal(getattr(self, name).noise_sd) for name in self.AXES}

    def usual_setting(self) -> None:
        return None

    def strategies(self) -> dict[str, Strategy]:
        blunt = self.changed(harvest_rates=[0, self.open_rate, self.open_rate or 1])
        return yield_strategies(self, self.yield_shares) | {"open or closed": Strategy(blunt, blunt.planner.policy())}

    def measures(self, path: State) -> dict[str, Array]:
        both = {name: path[name] for name in self.AXES}
        return {"population": path["alaska"] + path["california_oregon"], "harvest": path["harvest"]} | both
