"""Scaup (USFWS 2007): logistic growth, and a harvest that is met exactly."""

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.decide.system import lognormal
from metapop.policy.stocks.logistic import Logistic, Shares, draw_weights, yield_strategies
from metapop.policy.stocks.settings import Count, Span
from metapop.policy.stocks.stock import Stock, Strategy


class Scaup(Stock):
    NOT_PARAMETERS = (*Stock.NOT_PARAMETERS, "harvests", "yield_shares")
    ACTION = "harvest"
    PRESSURE = ("harvest", 100.0)

    survey: Count
    population: Logistic
    harvests: Span
    yield_shares: Shares

    def stated_weights(self) -> dict[str, float]:
        return draw_weights(self.population)

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        birds, scaling = self.population.grown(int(model), state["population"])
        harvest = np.minimum(pressure, birds / max(scaling, 1e-9))
        return {"population": birds - scaling * harvest}, harvest

    def noise(self) -> dict[str, Noise]:
        return {"population": lognormal(self.population.noise_sd)}

    def strategies(self) -> dict[str, Strategy]:
        return yield_strategies(self, self.yield_shares)
