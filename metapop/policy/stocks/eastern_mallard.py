"""Eastern mallards (USFWS 2007, Appendix C)."""

import numpy as np

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.decide.system import lognormal
from metapop.policy.stocks.mallards import Mallards
from metapop.policy.stocks.settings import BySex, Coefficient, Count, Multiplier
from metapop.study.fields import Proportion, Settings


class AgeRatio(Settings):
    """a × exp(b × population)."""

    a: Multiplier
    b: Coefficient


class Reproduction(Settings):
    weak: AgeRatio
    strong: AgeRatio


class EasternMallard(Mallards):
    survey: Count
    survival_bias: Multiplier
    reproduction_bias: Multiplier
    summer_survival_ratio: Multiplier
    """Males to females, psi."""
    male_summer_survival: Proportion
    survival: BySex
    reproduction: Reproduction

    def stated_weights(self) -> dict[str, float]:
        biases = ("unbiased", "biased-survival", "biased-reproduction")
        return {f"{density}-{bias}": 1 / 6 for density in ("weak", "strong") for bias in biases}

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        birds, curve = state["population"], getattr(self.reproduction, model.partition("-")[0])
        young = self.male_share * curve.a * np.exp(np.minimum(curve.b * birds, 20))
        young *= self.reproduction_bias if model.endswith("reproduction") else 1
        rates, natural = self.cohort_rates(pressure), [self.survival.male, self.survival.female] * 2
        males, females, sons, daughters = (
            s * (1 - h / (1 - self.crippling_loss)) for s, h in zip(natural, rates, strict=True)
        )
        summer, hens = self.summer_survival_ratio, 1 - self.male_share
        growth = self.male_share * males + hens * females + young * (sons + summer * daughters)
        growth *= self.survival_bias if model.endswith("survival") else 1
        bag = self.male_share * rates[0] + hens * rates[1] / summer + young * (rates[2] + rates[3])
        return {"population": growth * birds}, self.male_summer_survival * bag * birds

    def noise(self) -> dict[str, Noise]:
        return {"population": lognormal(self.prediction_variance**0.5)}
