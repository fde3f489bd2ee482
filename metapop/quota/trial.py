"""Closed-loop trials of one species, for one chunk of replicates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.model.agents import Metapopulation, Process
from metapop.model.management import QuotaHarvest, SetQuota, lognormal_error
from metapop.model.survival import Survival
from metapop.quota.rules import QuotaRule
from metapop.run.assembly import Assembly
from metapop.run.ranking import design_rows
from metapop.run.rows import Rows
from metapop.run.streams import Chunk, chunks
from metapop.run.sweep import observe
from metapop.study.harvest import HarvestStudy
from metapop.study.varying import variables, with_values
from sensitivity.designs import FEWEST_SAMPLES

USUAL_YEARS = 10
BISECTIONS = 10
MEASURES = ("above_floor", "yield_share", "closed_share", "variability")


@dataclass(frozen=True)
class Trial:
    study: HarvestStudy
    """Its parameters may differ from one replicate to the next."""
    species: str
    chunk: Chunk

    def run(self, rule: QuotaRule, rate: Parameter) -> dict[str, Array]:
        """Trajectories by region, and the quota of the hunted one."""
        assembly, burned_in, bias, usual = self._start
        errors, harvest = self.study.quota.errors, self.study.harvest
        rates = np.broadcast_to(rate, usual.shape)
        setting = SetQuota(
            harvest.region,
            lambda count, spei: rule(count, usual * bias, spei, rates),
            bias,
            self.study.survey_cv(self.species),
            errors.missed_surveys,
            errors.harvest_bias,
            errors.harvest_cv,
        )
        hunting = QuotaHarvest(harvest.background, harvest.crippling_loss, setting)
        survival, before = assembly.demography.survival, self.study.quota.mortality_before_harvest
        season: list[Process] = [setting, *_dying(survival, before), hunting, *_dying(survival, 1 - before)]
        if harvest.timing == "survivors":
            season = [Survival(survival), setting, hunting]
        model = assembly.future(burned_in, assembly.year_with(season))
        quota = np.array(model.regions[harvest.region].history["quota"])
        return observe(model, assembly.capacity[:, self.study.run.burn_in :]) | {"quota": quota}

    def measure(self, rule: QuotaRule, rate: Parameter) -> Array:
        """MEASURES for each replicate. The yield is the yearly bag as a share of the usual birds."""
        paths = self.run(rule, rate)
        bag = paths["harvest"][self.home]
        swing = np.abs(np.diff(bag, axis=0)).sum(axis=0) / max(len(bag) - 1, 1)
        mean = bag.mean(axis=0)
        return np.array(
            [
                self.holds(paths),
                ratio(mean, self.usual, 0),
                (paths["quota"] <= 0).mean(axis=0),
                ratio(swing, mean, 0),
            ]
        )

    def critical_rates(self, rule: QuotaRule) -> Array:
        """The highest rate at which each replicate stays above the floor, or -1 if it fails even at 0.

        Every replicate has its own bisection, and they all run at once.
        """
        low, high = np.zeros(self.chunk.size), np.full(self.chunk.size, self.study.quota.highest_rate)
        unhunted, hardest = (self.holds(self.run(rule, rates)) for rates in (low, high))
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            holds = self.holds(self.run(rule, middle))
            low, high = np.where(holds, middle, low), np.where(holds, high, middle)
        return np.where(unhunted, np.where(hardest, self.study.quota.highest_rate, low), -1)

    @property
    def usual(self) -> Array:
        return self._start[3]

    @property
    def home(self) -> int:
        return list(self.study.regions).index(self.study.harvest.region)

    def holds(self, paths: dict[str, Array]) -> Array:
        below = (paths["pct_k"][[self.home, -1]] < 100 * self.study.run.floor).any(axis=0)
        return np.asarray(below.sum(axis=0) <= self.study.quota.years_allowed_below)

    @cached_property
    def _start(self) -> tuple[Assembly, Metapopulation, Array, Array]:
        """The assembly, its burn-in, each replicate's survey bias, and its usual number of birds."""
        study, errors = self.study, self.study.quota.errors
        assembly = Assembly(study, self.species, study.main_scenario, self.chunk)
        model = assembly.burn_in()
        region = model.regions[study.harvest.region]
        usual = np.mean(region.history["abundance"][-USUAL_YEARS:] or [region.census], axis=0)
        if study.harvest.timing == "survivors":
            usual = usual * (1 - assembly.demography.stable_ages[..., 0])
        deviates = self.chunk.streams(study.seed).within(self.species)("survey bias").standard_normal(self.chunk.size)
        return assembly, model, errors.survey_bias * lognormal_error(errors.survey_bias_cv, deviates), usual


def trials(study: HarvestStudy, species: str) -> list[tuple[HarvestStudy, str, Chunk]]:
    """What makes each chunk's Trial, with the parameters drawn from their ranges."""
    parts = chunks(study.replicates)
    # The rule sets the rate, and a whole number cannot differ within a chunk.
    drawn = {
        name: variable
        for name, variable in (variables(study, species) if study.quota.errors.parameters else {}).items()
        if name != "harvest.rate" and not variable.whole
    }
    if not drawn:
        return [(study, species, chunk) for chunk in parts]
    rows, problems = design_rows(study, species, "brt", max(study.replicates, FEWEST_SAMPLES["latin"]), drawn)
    sound = rows.values[problems == ""]
    values = sound.iloc[np.arange(study.replicates) % len(sound)]
    return [(with_values(study, Rows(study, species, drawn, values.iloc[c.rows]).by_key()), species, c) for c in parts]


def _dying(survival: Array, share: float) -> list[Process]:
    return [Survival(survival**share)] if share else []
