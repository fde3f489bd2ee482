"""Mid-continent mallards (USFWS 2007, Appendix B)."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from metapop import catalog
from metapop.arrays import Array
from metapop.decide.closed_loop import simulate
from metapop.decide.grid import Noise, State
from metapop.decide.system import autoregressive, lognormal
from metapop.policy.stocks.mallards import Mallards
from metapop.policy.stocks.settings import Autoregression, BySex, Coefficient, Loss, Millions, Multiplier, Weights
from metapop.study.fields import Proportion, Settings
from metapop.study.loading import load


class Survey(Settings):
    year: int
    population: Millions
    ponds: Millions


class Hypotheses(Weights):
    additive: Proportion = 0.5
    weak_density: Proportion = 0.5


class Survival(Settings):
    """In the absence of harvest."""

    additive: BySex
    compensatory: BySex


class AgeRatio(Settings):
    intercept: Coefficient
    ponds: Coefficient
    population: Coefficient


class Reproduction(Settings):
    weak: AgeRatio
    strong: AgeRatio


class MidcontinentMallard(Mallards):
    AXES = ("population", "ponds")
    POPULATIONS = ("goal", "closed_below")

    survey: Survey
    weights: Hypotheses
    survival_bias: Multiplier
    reproduction_bias: Multiplier
    summer_survival_ratio: Multiplier
    male_summer_survival: Proportion
    goal: Millions
    closed_below: Millions
    great_lakes_share: Loss
    survival: Survival
    reproduction: Reproduction
    ponds: Autoregression

    def stated_weights(self) -> dict[str, float]:
        mortality = {"additive": self.weights.additive, "compensatory": 1 - self.weights.additive}
        density = {"weak": self.weights.weak_density, "strong": 1 - self.weights.weak_density}
        return {f"{m}-{d}": mortality[m] * density[d] for m in mortality for d in density}

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        mortality, density = model.split("-")
        line, natural = getattr(self.reproduction, density), getattr(self.survival, mortality)
        # The equation is of the traditional survey area. The Great Lakes birds follow it in proportion.
        traditional = state["population"] * (1 - self.great_lakes_share)
        ratio = line.intercept + line.ponds * state["ponds"] + line.population * traditional
        young = self.reproduction_bias * np.maximum(ratio, 0) * (1 - self.male_share)
        rates = self.cohort_rates(pressure)
        spared = [1 - rate / (1 - self.crippling_loss) for rate in rates]
        combine = np.multiply if mortality == "additive" else np.minimum
        males, females, sons, daughters = map(combine, [natural.male, natural.female] * 2, spared)
        summer = self.summer_survival_ratio
        growth = self.male_share * males + (1 - self.male_share) * females + young * (daughters + summer * sons)
        bag = self.male_share * rates[0] + summer * ((1 - self.male_share) * rates[1] + young * (rates[2] + rates[3]))
        birds = state["population"]
        return {"population": self.survival_bias * growth * birds}, self.male_summer_survival * bag * birds

    def noise(self) -> dict[str, Noise]:
        ponds = autoregressive(self.ponds.intercept, self.ponds.slope, self.ponds.variance**0.5, lowest=0)
        return {"population": lognormal(self.prediction_variance**0.5), "ponds": ponds}

    def utility(self, harvest: Array, predicted: State) -> Array:
        return harvest * np.minimum(predicted["population"] / self.goal, 1) if self.goal else harvest

    def allowed(self, state: State, action: int) -> Array:
        return (state["population"] < self.closed_below) | (action > 0)

    def usual_setting(self) -> dict[str, float]:
        return {"ponds": self.ponds.mean}

    def seasons(self, shape: tuple[int, int], rng: np.random.Generator) -> dict[str, Array]:
        """The general duck season and the ponds, for the stocks that are hunted beside these mallards."""
        path = simulate(self, self.planner.policy(), self.observed(), shape, rng, self.simulation.true_model)
        return {"mallard_season": path["action"], "ponds": path["ponds"]}


def _by_name(given: Any, info: ValidationInfo) -> Any:
    if not isinstance(given, str):
        return given
    where = given if given in catalog.studies() else info.context.read_input(given).label  # type: ignore[union-attr]
    return load(where, {}, {"midcontinent-mallard": MidcontinentMallard})


# A catalog name, the path of a stock file, or (in a resolved study) the whole stock.
MallardStock = Annotated[MidcontinentMallard, BeforeValidator(_by_name)]
