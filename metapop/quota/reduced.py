"""The hunted region alone, with one number for its birds: small enough for dynamic programming."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from metapop.arrays import Array
from metapop.decide.grid import Grid, Noise, State
from metapop.decide.planner import Planner
from metapop.decide.programming import Criterion
from metapop.decide.system import lognormal
from metapop.engine.dispersal import MatrixDispersal
from metapop.engine.reproduction import Reproduction
from metapop.harvest.study import HarvestStudy

LEVELS = np.linspace(0.02, 2, 100)


@dataclass(frozen=True)
class ReducedModel:
    """The census as a share of mean K. The other regions stay at capacity, and ages are pooled."""

    study: HarvestStudy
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
        error = np.hypot(self.study.survey_cv(self.species), self.study.quota.errors.harvest_cv)
        return np.asarray(np.take(self.actions(), action) * np.exp(error * deviate))

    def project(self, model: str, state: State, pressure: Array) -> tuple[State, Array]:
        species, level = self.study.species[self.species], state["level"]
        demography, loss = species.demography(), 1 + self.study.harvest.crippling_loss
        young = float(demography.stable_ages[0])
        alive = float(species.surviving_until_season(self.study.quota.mortality_before_harvest)[-1])
        killed = np.minimum(pressure * loss / alive, 1)
        exchanged = self._exchanged()
        survivors = (1 - exchanged) * level * (1 - killed) + exchanged
        clutch = Reproduction(demography, species.density_curvature).clutch_size(level, np.ones_like(level))
        return {"level": survivors * (1 - young + young * clutch / species.clutch_size)}, level * alive * killed / loss

    def noise(self) -> dict[str, Noise]:
        species = self.study.species[self.species]
        # How much of a swing in K the next clutch passes on.
        response = -np.expm1(-species.max_growth_rate) * species.density_curvature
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
            state = self.project("reduced", state, np.array(self.study.past_rate))[0]
        return max(float(state["level"][0]), LEVELS[0])

    def _capacity_sd(self) -> float:
        region = self.study.harvest.region
        return float(
            abs(self.study.species[self.species].capacity[region].slope)
            * np.log(10)
            * self.study.spei[region].std(ddof=0)
        )

    def _exchanged(self) -> float:
        """The share of the region's survivors that, at capacity, is swapped for birds from elsewhere."""
        study, home = self.study, list(self.study.regions).index(self.study.harvest.region)
        if not study.scenarios[study.main_scenario].dispersal:
            return 0.0
        dispersal = study.dispersal(self.species)
        if isinstance(dispersal, MatrixDispersal):
            return 1 - float(dispersal.matrix[home, home])
        capacities = [study.capacity(self.species, region, np.zeros(1))[0] for region in study.regions]
        return float(dispersal.mobility * (1 - capacities[home] / max(sum(capacities), 1e-12)))


def optimised_shares(study: HarvestStudy, species: str) -> tuple[Array, Array]:
    """Counts as shares of the usual one, and the optimal rate at each as a share of the highest that is used."""
    model = ReducedModel(study, species)
    # The grid's coarseness could otherwise give a lower count a higher rate.
    policy = np.minimum.accumulate(Planner(model).policy().solution.policy[::-1])[::-1]
    return LEVELS / model.usual_level(), policy / max(policy.max(), 1)
