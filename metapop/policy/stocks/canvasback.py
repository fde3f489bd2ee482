"""Canvasbacks (Silverman). Their season is prescribed, and can be no longer than the mallards'."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.policy.stocks.midcontinent_mallard import MallardStock
from metapop.policy.stocks.settings import Coefficient, Loss, Millions, Multiplier
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.study.fields import REGULATIONS, Choices, Proportion, Settings

SEASONS = ["closed", "restricted", "full", "2-bird"]
CLOSED, RESTRICTED, FULL, TWO = range(4)
LIBERAL = REGULATIONS.index("liberal")


class Survey(Settings):
    year: int
    population: Millions
    ponds: Millions
    mallard_season: Literal["closed", "restrictive", "moderate", "liberal"]


class Line(Settings):
    intercept: Coefficient
    ponds: Coefficient


class Harvests(Settings):
    closed: Millions
    restrictive: Millions
    moderate: Millions
    liberal: Millions
    two_bird: Millions


class Canvasback(Stock):
    AXES = ("population", "ponds")
    POPULATIONS = ("threshold",)

    survey: Survey
    mallards: MallardStock
    production: Literal["age-ratio", "juveniles"] = "age-ratio"
    """Which model is advised on. The second is the density-dependent one."""
    juveniles_face_summer: bool = False
    summer_survival: Proportion
    winter_survival: Proportion
    crippling_loss: Loss
    reproduction_bias: Multiplier
    age_ratio: Line
    juveniles: Line
    harvests: Harvests
    threshold: Millions
    two_birds_above: Choices[Millions]

    def actions(self) -> list[str]:
        return SEASONS

    def state_of(self, survey: Mapping[str, Any]) -> dict[str, Any]:
        season = np.full(np.shape(survey["ponds"]), REGULATIONS.index(self.survey.mallard_season))
        return {**survey, "mallard_season": season}

    def pressure(self, state: State, action: Array, deviate: Array) -> Array:
        package = np.choose(action, [0, 1, state["mallard_season"].astype(int), 4])
        return np.asarray(np.take([harvest for _, harvest in self.harvests], package))

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        adults: Array = self.summer_survival * state["population"]
        if self.production == "age-ratio":
            line, scale = self.age_ratio, adults
        else:
            line, scale = self.juveniles, (adults > 0) * (self.summer_survival if self.juveniles_face_summer else 1)
        flight = adults + scale * self.reproduction_bias * np.maximum(line.intercept + line.ponds * state["ponds"], 0)
        harvest = np.minimum(pressure, flight * (1 - self.crippling_loss))
        return {"population": self.winter_survival * (flight - harvest / (1 - self.crippling_loss))}, harvest

    def noise(self) -> dict[str, Noise]:
        return {}

    def usual_setting(self) -> None:
        return None

    def prescribed(self, state: State, two_birds_above: float = np.inf) -> Array:
        """The longest season that leaves next spring's predicted birds above its threshold."""
        mallards = state["mallard_season"]
        after = {
            season: self.project("", state, self.pressure(state, np.full(len(mallards), season), mallards))[0][
                "population"
            ]
            for season in (RESTRICTED, FULL, TWO)
        }
        two = (mallards == LIBERAL) & (after[TWO] > max(two_birds_above, self.threshold))
        tests = [mallards == CLOSED, two, after[FULL] > self.threshold, after[RESTRICTED] > self.threshold]
        return np.select(tests, [CLOSED, TWO, FULL, RESTRICTED], CLOSED)

    def strategies(self) -> dict[str, Strategy]:
        strategies = {}
        for production in dict.fromkeys([self.production, "age-ratio", "juveniles"]):
            stock, suffix = self.changed(production=production), ", density-dependent" * (production == "juveniles")
            strategies[f"current{suffix}"] = Strategy(stock, stock.prescribed)
            for level in self.two_birds_above:
                rule = partial(stock.prescribed, two_birds_above=level)
                strategies[f"2 birds above {level * 1e6:,.0f}{suffix}"] = Strategy(stock, rule)
        return strategies

    def drivers(self, shape: tuple[int, int], rng: np.random.Generator) -> dict[str, Array]:
        start = self.mallards.survey.model_copy(update={"ponds": self.survey.ponds})
        return self.mallards.changed(survey=start).seasons(shape, rng)

    def measures(self, path: State) -> dict[str, Array]:
        seasons = {f"share_mallards_{name}": path["mallard_season"] == index for index, name in enumerate(REGULATIONS)}
        return super().measures(path) | seasons
