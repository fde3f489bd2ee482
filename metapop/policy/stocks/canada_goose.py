"""Atlantic Canada geese (USFWS 2007): four stages, counted before breeding. The report prints no vital rate."""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.decide.system import lognormal
from metapop.policy.stocks.reconstruction import read_series, reconstruct
from metapop.policy.stocks.settings import Millions, Multiplier, Span, Spread
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.study.fields import Choices, File, NotNegative, Positive, Proportion, Settings

Variant = Literal["density-independent", "density-dependent-survival", "breeding-propensity", "reporting-bias"]


class Survey(Settings):
    year: int
    breeders: Millions
    non_breeders: Millions
    second_year: Millions
    first_year: Millions
    series: File | None = None
    """Yearly counts of breeders. If given, the four stages are reconstructed from it."""


class Density(Settings):
    """In its variant, a rate is divided by 1 + (all birds / threshold)^steepness."""

    survival_threshold: Positive
    propensity_threshold: Positive
    steepness: Annotated[float, Field(gt=0, le=20)]


class CanadaGoose(Stock):
    NOT_PARAMETERS = (*Stock.NOT_PARAMETERS, "harvest_rates")
    AXES = ("breeders", "non_breeders", "second_year", "first_year")
    POPULATIONS = ("most_breeders",)
    ACTION = "harvest_rate"
    CAPTIONS = {"reconstruction": "The stages behind the counts, in millions, with the standard error of their total."}

    survey: Survey
    variants: Choices[Variant]
    harvest_rates: Span
    survival: Proportion
    young_survival: Proportion
    young_vulnerability: NotNegative
    age_ratio: NotNegative
    age_ratio_sd: Spread
    breeding_propensity: Proportion
    reporting_bias: Multiplier
    recent_harvest_rate: Proportion
    """The rate at which the stable structure is compared with the survey's."""
    density: Density
    most_breeders: Positive
    """Above this, harvest loses value, and it has none at twice as many."""

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        variant, older = self.variants[0], state["breeders"] + state["non_breeders"] + state["second_year"]

        def crowded(rate: float, threshold: float, under: str) -> Array:
            crowding = ((older + state["first_year"]) / threshold) ** self.density.steepness
            return np.asarray(rate / (1 + crowding * (variant == under)))

        rate = np.minimum(pressure * (self.reporting_bias if variant == "reporting-bias" else 1), 1)
        young, young_rate = (
            state["breeders"] * state.get("age_ratio", self.age_ratio),
            np.minimum(self.young_vulnerability * rate, 1),
        )
        adults = older * self.survival * (1 - rate)
        breeding = crowded(self.breeding_propensity, self.density.propensity_threshold, "breeding-propensity")
        fledged = crowded(self.young_survival, self.density.survival_threshold, "density-dependent-survival")
        stages = (
            adults * breeding,
            adults * (1 - breeding),
            state["first_year"] * self.survival * (1 - rate),
            young * fledged * (1 - young_rate),
        )
        return dict(zip(self.AXES, stages, strict=True)), (older + state["first_year"]) * rate + young * young_rate

    def noise(self) -> dict[str, Noise]:
        spread = lognormal(self.age_ratio_sd)
        return {"first_year": lambda birds, deviate: spread(birds, deviate - self.age_ratio_sd / 2)}

    def utility(self, harvest: Array, predicted: State) -> Array:
        return harvest * np.clip(2 - predicted["breeders"] / self.most_breeders, 0, 1)

    def usual_setting(self) -> None:
        return None

    @cached_property
    def reconstruction(self) -> pd.DataFrame | None:
        if self.survey.series is None:
            return None
        return reconstruct(
            read_series(self.survey.series, self.survey.year), self.AXES, lambda *now: self.project("", *now)[0]
        )

    def observed(self) -> dict[str, float]:
        if self.reconstruction is None:
            return super().observed()
        return {name: float(self.reconstruction[name].iloc[-1]) for name in self.AXES}

    def strategies(self) -> dict[str, Strategy]:
        stocks = {variant: self.changed(variants=[variant]) for variant in self.variants}
        return {variant: Strategy(stock, stock.planner.policy()) for variant, stock in stocks.items()}

    def tables(self, action: int) -> dict[str, pd.DataFrame]:
        return {} if self.reconstruction is None else {"reconstruction": self.reconstruction.round(4)}
