"""A species as Prowse (2023) describes it: survival is scaled so that it is steady at K. Symbols are of his Table 2."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from metapop.arrays import Array, Parameter, by_age, ratio
from metapop.engine.ageing import ageing
from metapop.engine.census import census
from metapop.engine.demography import Demography, birds_at_capacity, derive_demography, steady_clutch
from metapop.engine.reproduction import Reproduction
from metapop.engine.survival import Survival
from metapop.model.species import Fault, Hunting, Means, Species
from metapop.study.fields import Positive, Proportion

if TYPE_CHECKING:
    from metapop.engine.agents import Process


class ScaledSpecies(Species):
    TIMINGS = ("census", "survivors")

    max_growth_rate: Annotated[float, Field(gt=1e-6, le=5)]
    """r_max."""
    survival: Annotated[list[Proportion], Field(min_length=1, max_length=100)]
    """s_0, s_1, ...: one for each age class, the last for all older birds."""
    first_breeding_age: Annotated[int, Field(ge=1)] = 1
    clutch_size: Annotated[float, Field(ge=0.001, le=10_000)]
    """m_K."""
    density_curvature: Positive = 1.0
    """theta_dd."""

    @property
    def stage_names(self) -> list[str]:
        return [f"age_{age}" for age in range(max(len(self.survival), 2))]

    @property
    def steady_at_capacity(self) -> bool:
        return True

    @property
    def first_moving_stage(self) -> int:
        return 1

    @property
    def luck_spans_census(self) -> bool:
        return True

    def counted_share(self, timing: str) -> Array:
        return np.asarray(1 - self.demography().stable_ages[..., 0] if timing == "survivors" else 1.0)

    def demography(self) -> Demography:
        return derive_demography(list(self.survival), self.clutch_size, self.max_growth_rate, self.first_breeding_age)

    def matrices(self, rates: Mapping[str, Parameter]) -> tuple[Array, Array]:
        """At K, for a census after breeding."""
        survival = self.demography().survival
        older = np.minimum(np.arange(len(survival)) + 1, len(survival) - 1)
        transitions, fecundity = np.zeros((2, len(survival), len(survival)))
        transitions[older, np.arange(len(survival))] = survival
        fecundity[0] = survival * (older >= self.first_breeding_age) * self.clutch_size / 2
        return transitions[..., None], fecundity

    def adult_survival(self, rates: Mapping[str, Parameter]) -> Parameter:
        return self.survival[-1]

    def lived_survival(self, rates: Mapping[str, Parameter]) -> Parameter:
        return self.demography().survival[..., -1]

    def unscaled_rates(self) -> dict[str, float]:
        return {"clutch_size": steady_clutch(list(self.survival), self.first_breeding_age)}

    def breeding_age(self, rates: Mapping[str, Parameter]) -> float:
        return self.first_breeding_age

    def fastest_log_growth(self, region: str) -> float:
        return self.max_growth_rate

    def growth_at(self, level: Array, region: str) -> Array:
        demography = self.demography()
        young = float(demography.stable_ages[0])
        clutch = Reproduction(demography, self.density_curvature).clutch_size(level, np.ones_like(level))
        return np.asarray(1 - young + young * clutch / self.clutch_size)

    def settled(self, birds: Array, rates: Mapping[str, Parameter]) -> Array:
        return birds_at_capacity(self.demography(), birds)

    def year(self, means: Means, hunting: Hunting, dispersal: list[Process]) -> list[Process]:
        demography = self.demography()
        survival = demography.survival
        season: list[Process] = [*hunting.count, hunting.harvest, *hunting.actions, Survival(survival)]
        if hunting.of_survivors:
            season = [season[-1], *season[:-1]]
        elif hunting.mortality_before:
            # A survey counts grown birds. The scaled rates also hold the deaths of ducklings, which it never sees.
            early = np.maximum(by_age(list(self.survival[-1:])), survival) ** hunting.mortality_before
            season[-1] = Survival(np.minimum(ratio(survival, early, otherwise=0), 1))
            season.insert(len(hunting.count), Survival(early, varies=False))
        # The paper disperses before ageing. That changes nothing, and this order has fewer cohorts to draw.
        return [Reproduction(demography, self.density_curvature), census, *season, ageing, *dispersal]

    def faults(self) -> Iterator[Fault]:
        def fault(bad: Array, reason: str) -> Fault:
            return Fault(bad, ["survival"], f"impossible demography: {reason}")

        if self.first_breeding_age > max(len(self.survival) - 1, 1):
            yield fault(np.array(True), "breeding starts after the last age class. Give a survival for each age from 0")
            return
        dying = by_age(list(self.survival[:-1] or self.survival)).min(axis=-1) < 1e-3
        yield fault(dying, "no bird lives to the last age class. Give survival rates of 0.001 or more")
        with np.errstate(all="ignore"):
            scaled = self.demography().survival
        yield fault(
            ~dying & ((scaled.max(axis=-1) > 1) | (scaled[..., -1] > 1 - 1e-9)),
            "the clutch is so small that survival must exceed 1 to hold numbers steady. Raise clutch_size",
        )
        if any(isinstance(birds, list | dict) for birds in self.start.values()):
            yield Fault(np.array(True), ["start"], "give one number for each region. Only a stage matrix takes a list")
        if self.counted:
            yield Fault(np.array(True), ["counted"], "this kind of species counts every bird. Use a stage matrix")
        yield from super().faults()
