"""Northern pintails (USFWS 2010). The state's population is corrected for latitude; the survey's is not."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from metapop.arrays import Array
from metapop.decide.grid import Noise, State
from metapop.decide.system import autoregressive, averaged, lognormal
from metapop.decide.weights import Belief, InverseError
from metapop.policy.stocks.midcontinent_mallard import MallardStock
from metapop.policy.stocks.pintail_settings import AgeRatio, Flyway, Hypotheses, Latitude, Prescription, Survey, Winter
from metapop.policy.stocks.settings import Loss, Millions, Multiplier, Spread
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.study.fields import REGULATIONS, Proportion

SEASONS = ["closed", "partial", "1-bird", "2-bird", "3-bird"]
CLOSED, PARTIAL, ONE, TWO, THREE = range(5)
LIBERAL = REGULATIONS.index("liberal")


class Pintail(Stock):
    PUBLISHED = 2010
    AXES = ("population", "latitude")
    POPULATIONS = ("closed_below", "northern_harvest")
    PRESSURE = ("harvest", 10.0)
    CAPTIONS = {
        "harvests": "Expected harvest in birds. Where the mallard season is less than liberal, the Central and "
        "Mississippi Flyways take its length with a larger bag."
    }

    strategy: Literal["derived", "prescribed"] = "derived"
    survey: Survey
    weights: Hypotheses
    mallards: MallardStock
    summer_survival: Proportion
    reproduction_bias: Multiplier
    crippling_loss: Loss
    process_sd: Spread
    closed_below: Millions
    northern_harvest: Millions
    latitude: Latitude
    age_ratio: AgeRatio
    winter: Winter
    flyways: dict[str, Flyway]
    prescription: Prescription

    def actions(self) -> list[str]:
        return SEASONS

    def stated_weights(self) -> dict[str, float]:
        return {"additive": self.weights.additive, "compensatory": 1 - self.weights.additive}

    def belief(self, weights: Mapping[str, float] | None) -> Belief:
        if weights is None:
            return InverseError(np.zeros(2))
        # The squared errors that would give these weights, over the years that they rest on.
        return InverseError(self.weights.total_squared_error * (1 - np.array(list(weights.values()))))

    def observed(self) -> dict[str, float]:
        return self.survey.counted

    def state_of(self, survey: Mapping[str, Any]) -> dict[str, Any]:
        latitude = survey["latitude"]
        return {"population": survey["population"] * self.latitude.correction(latitude), "latitude": latitude}

    def counted(self, state: State) -> Array:
        return np.asarray(state["population"] / self.latitude.correction(state["latitude"])).round(9)

    def fall_flight(self, state: State) -> Array:
        line, birds = self.age_ratio, state["population"]
        ratio = np.exp(np.minimum(line.intercept + line.latitude * state["latitude"] + line.population * birds, 20))
        return np.asarray(birds * self.summer_survival * (1 + self.reproduction_bias * ratio))

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        flight, winter = self.fall_flight(state), self.winter
        harvest = np.minimum(pressure, flight * (1 - self.crippling_loss))
        left, span = flight - harvest / (1 - self.crippling_loss), winter.highest - winter.lowest
        odds = logit((winter.survival - winter.lowest) / span) + winter.slope * (left - winter.mean_population)
        return {
            "population": left * (winter.survival if model == "additive" else winter.lowest + span * expit(odds))
        }, harvest

    @cached_property
    def harvests(self) -> Array:
        """In millions, by pintail season and mallard season (equations 7 to 11, and Table 1)."""
        birds = np.zeros((len(SEASONS), len(REGULATIONS)))
        for flyway in self.flyways.values():
            for season, mallards in np.ndindex(birds.shape):
                length = mallards if flyway.follows_midcontinent else LIBERAL
                bag = 3 if self.strategy == "derived" and length != LIBERAL and season > PARTIAL else max(season - 1, 1)
                if season != CLOSED and length != CLOSED:
                    birds[season, mallards] += flyway.harvest(REGULATIONS[length], bag, partial=season == PARTIAL)
        return self.northern_harvest + birds / 1e6

    def pressure(self, state: State, action: Array, deviate: Array) -> Array:
        return np.asarray(self.harvests[action, state.get("mallard_season", LIBERAL)])

    def noise(self) -> dict[str, Noise]:
        return {
            "population": lognormal(self.process_sd),
            "latitude": autoregressive(self.latitude.mean, 0, self.latitude.sd),
        }

    def allowed(self, state: State, action: int) -> Array:
        return ((self.counted(state) <= self.closed_below) & (action == CLOSED)) | (action in (ONE, TWO))

    def usual_setting(self) -> dict[str, float]:
        return {"latitude": self.latitude.for_yield_curves}

    def prescribed(self, state: State) -> Array:
        """The rules of 1997 to 2009 (Appendix B)."""
        rules, counted = self.prescription, self.counted(state)
        growth = {
            season: averaged(
                self, self.model_weights(), state, self.pressure(state, np.full(len(counted), season), counted)
            )[0]
            / np.maximum(state["population"], 1e-12)
            for season in (ONE, TWO, THREE)
        }
        closed = (counted < rules.closed_below) & (self.fall_flight(state) < rules.closed_below_fall_flight)
        partial = (counted < rules.full_season_above) & (growth[ONE] < 1)
        larger = [growth[season] >= 1 + rules.growth for season in (THREE, TWO)]
        return np.select([closed, partial, *larger], [CLOSED, PARTIAL, THREE, TWO], ONE)

    def strategies(self) -> dict[str, Strategy]:
        derived, earlier = (self.changed(strategy=name) for name in ("derived", "prescribed"))
        strategies = {"derived": Strategy(derived, derived.planner.policy())}
        strategies |= {
            f"derived, {m} only": Strategy(derived, derived.planner.policy({m: 1})) for m in self.stated_weights()
        }
        strategies["prescribed"] = Strategy(earlier, earlier.prescribed)
        return {self.strategy: strategies[self.strategy]} | strategies

    def drivers(self, shape: tuple[int, int], rng: np.random.Generator) -> dict[str, Array]:
        return {"mallard_season": self.mallards.seasons(shape, rng)["mallard_season"]}

    def measures(self, path: State) -> dict[str, Array]:
        season, mallards = path["action"], path["mallard_season"]
        return {
            "population": self.counted(path),
            "harvest": path["harvest"],
            "corrected_population": path["population"],
            "share_closed_inland": (season == CLOSED) | (mallards == CLOSED),
            "share_liberal_2_bird_inland": (season == TWO) & (mallards == LIBERAL),
        }

    def tables(self, action: int) -> dict[str, pd.DataFrame]:
        table = pd.DataFrame(np.rint(self.harvests * 1e6), columns=[f"mallards_{name}" for name in REGULATIONS])
        table.insert(0, "pintail_season", SEASONS)
        return {
            "harvests": table.iloc[[CLOSED, ONE, TWO]].reset_index(drop=True) if self.strategy == "derived" else table
        }
