"""American black ducks (USFWS 2007). The report names the hypotheses, but their form here is ours."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.decide.system import autoregressive, lognormal
from metapop.decide.weights import Belief
from metapop.policy.stocks.settings import (
    Autoregression,
    Coefficient,
    Loss,
    Millions,
    Multiplier,
    Span,
    Spread,
    Weights,
)
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.study.fields import NotNegative, Proportion, Settings


class Survey(Settings):
    year: int
    population: Millions
    mallards: Millions


class Hypotheses(Weights):
    competition: Proportion = 0.5
    additive: Proportion = 0.5
    reproduction_bias: Proportion = 0.5


class AgeRatio(Settings):
    """Its logarithm. Mallards count only under competition, as a departure from their mean."""

    intercept: Coefficient
    population: Coefficient
    mallards: Coefficient


class Compensation(Settings):
    """The logit of survival falls with the birds left after hunting, about a usual number."""

    slope: Coefficient
    usual_population: Millions


class BlackDuck(Stock):
    NOT_PARAMETERS = (*Stock.NOT_PARAMETERS, "harvest_rates")
    AXES = ("population", "mallards")
    ACTION = "harvest_rate"
    CAPTIONS = {"parity": "The rates that give Canada and the United States equal harvests. Canada hunts first."}

    survey: Survey
    weights: Hypotheses
    harvest_rates: Span
    survival: Loss
    survival_bias: Multiplier
    reproduction_bias: Multiplier
    young_vulnerability: NotNegative
    crippling_loss: Loss
    process_sd: Spread
    age_ratio: AgeRatio
    compensation: Compensation
    mallard_dynamics: Autoregression

    def stated_weights(self) -> dict[str, float]:
        given = self.weights
        return {
            f"{rivals}/{mortality}/{bias}": first * second * third
            for rivals, first in (("competition", given.competition), ("no-competition", 1 - given.competition))
            for mortality, second in (("additive", given.additive), ("compensatory", 1 - given.additive))
            for bias, third in (("reproduction", given.reproduction_bias), ("survival", 1 - given.reproduction_bias))
        }

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        (rivals, mortality, bias), line, adults = model.split("/"), self.age_ratio, state["population"]
        crowding = line.mallards * (state["mallards"] - self.mallard_dynamics.mean) * (rivals == "competition")
        young = adults * np.exp(np.minimum(line.intercept + line.population * adults + crowding, 20))
        young *= self.reproduction_bias if bias == "reproduction" else 1
        most = 1 - self.crippling_loss
        harvest = adults * np.minimum(pressure, most) + young * np.minimum(self.young_vulnerability * pressure, most)
        left = np.maximum(adults + young - harvest / most, 0)
        relief = self.compensation.slope * (left - self.compensation.usual_population) * (mortality == "compensatory")
        survival = expit(logit(self.survival) + relief) * (self.survival_bias if bias == "survival" else 1)
        return {"population": left * survival}, harvest

    def noise(self) -> dict[str, Noise]:
        rivals = self.mallard_dynamics
        mallards = autoregressive(rivals.intercept, rivals.slope, rivals.variance**0.5, lowest=0)
        return {"population": lognormal(self.process_sd), "mallards": mallards}

    def belief(self, weights: Mapping[str, float] | None) -> Belief:
        return self.bayes(weights, self.process_sd**2)

    def usual_setting(self) -> dict[str, float]:
        return {"mallards": self.mallard_dynamics.mean}

    def constant_rates(self) -> dict[str, Strategy]:
        rules = (partial(_always, action) for action in range(len(self.actions())))
        return {
            f"constant {rate:g}": Strategy(self, rule, charted=False)
            for rate, rule in zip(self.actions(), rules, strict=True)
        }

    def strategies(self) -> dict[str, Strategy]:
        return super().strategies() | self.constant_rates()

    def parity(self, rate: Array) -> tuple[Array, Array]:
        """Each country bags half. The birds that Canada kills never reach the United States."""
        return rate / 2, rate / 2 / np.maximum(1 - rate / 2 / (1 - self.crippling_loss), 1e-9)

    def tables(self, action: int) -> dict[str, pd.DataFrame]:
        canada, united_states = self.parity(np.array(self.actions()))
        return {
            "parity": pd.DataFrame({"harvest_rate": self.actions(), "canada": canada, "united_states": united_states})
        }


def _always(action: int, state: State) -> Array:
    return np.full(len(state["population"]), action)
