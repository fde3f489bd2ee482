"""The hunted birds alone, as one number: small enough for dynamic programming."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from metapop.arrays import Array
from metapop.decide.grid import Grid, Noise, State
from metapop.decide.planner import Planner
from metapop.decide.programming import Criterion
from metapop.decide.system import lognormal
from metapop.engine.dispersal import LinkDispersal
from metapop.futures.beliefs import survey_cv
from metapop.futures.settings import QuotaStudy
from metapop.model.habitat import carrying_capacity
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import dispersal_of, moves

LEVELS = np.linspace(0.02, 2, 100)


@dataclass(frozen=True)
class ReducedModel:
    """The census as a share of mean K. The other regions stay at capacity, and ages are pooled."""

    study: QuotaStudy
    species: str

    def state_grid(self) -> Grid:
        return Grid({"level": LEVELS})

    def actions(self) -> list[float]:
        return list(np.linspace(0, self.study.quota.highest_rate, 26))

    def model_weights(self) -> dict[str, float]:
        return {"reduced": 1.0}

    def criterion(self) -> Criterion:
        return Criterion(discount=0.999, tolerance=1e-6)

    def nodes(self) -> tuple[int, int]:
        return 5, 5

    def pressure(self, state: State, action: Array, deviate: Array) -> Array:
        error = np.hypot(survey_cv(self.study, self.species), self.study.quota.errors.harvest_cv)
        return np.asarray(np.take(self.actions(), action) * np.exp(error * deviate))

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        species, level, region = self.study.species[self.species], state["level"], HuntedBirds(self.study).home
        loss = 1 + self.study.harvest.crippling_loss
        alive = (
            max(float(species.adult_survival(species.mean_rates(region))), 1e-3)
            ** self.study.quota.mortality_before_harvest
        )
        killed = np.minimum(pressure * loss / alive, 1)
        exchanged = self._exchanged()
        survivors = (1 - exchanged) * level * (1 - killed) + exchanged
        return {"level": survivors * np.interp(level, LEVELS, self._growth)}, level * alive * killed / loss

    def noise(self) -> dict[str, Noise]:
        # How much of a swing in K the next year's growth passes on.
        response = -np.diff(np.interp([0.98, 1.02], LEVELS, self._growth))[0] / 0.04
        return {"level": lognormal(float(np.clip(response * self._capacity_sd(), 0.02, 3)))}

    def utility(self, harvest: Array, predicted: State) -> Array:
        """Harvest counts as far as a run of years at the level that it leaves would stay above the floor."""
        headroom = np.log(np.maximum(predicted["level"], 1e-9) / max(self.study.run.floor, 1e-9))
        return np.asarray(harvest * ndtr(headroom / max(self._capacity_sd(), 0.05)) ** self.study.run.years)

    def allowed(self, state: State, action: int) -> Array:
        return np.ones(len(state["level"]), dtype=bool)

    def usual_level(self) -> float:
        """Where the birds settle under the past rate."""
        state: State = {"level": np.ones(1)}
        for _ in range(self.study.run.burn_in):
            state = self.project("reduced", state, np.array(HuntedBirds(self.study).past_rate))[0]
        return max(float(state["level"][0]), LEVELS[0])

    @cached_property
    def _growth(self) -> Array:
        return self.study.species[self.species].growth_at(LEVELS, HuntedBirds(self.study).home)

    def _capacity_sd(self) -> float:
        region = HuntedBirds(self.study).home
        slope = self.study.species[self.species].capacity[region].slope
        return float(abs(slope) * np.log(10) * self.study.spei[region].std(ddof=0)) if slope else 0.0

    def _exchanged(self) -> float:
        """The share of the region's survivors that, at capacity, is swapped for birds from elsewhere."""
        study, regions = self.study, HuntedBirds(self.study).regions
        hunted = np.isin(list(study.regions), regions)
        dispersal = dispersal_of(study, self.species)
        if dispersal is None or not moves(study, self.species):
            return 0.0
        if isinstance(dispersal, LinkDispersal):
            return dispersal.chance_of_leaving(hunted)
        capacities = [carrying_capacity(study, self.species, region, np.zeros(1))[0] for region in study.regions]
        return float(dispersal.mobility * (1 - np.sum(capacities, where=hunted) / max(sum(capacities), 1e-12)))


def optimised_shares(study: QuotaStudy, species: str) -> tuple[Array, Array]:
    """Counts as shares of the usual one, and the optimal rate at each as a share of the highest that is used."""
    model = ReducedModel(study, species)
    # The grid's coarseness could otherwise give a lower count a higher rate.
    policy = np.minimum.accumulate(Planner(model).policy().solution.policy[::-1])[::-1]
    return LEVELS / model.usual_level(), policy / max(policy.max(), 1)
