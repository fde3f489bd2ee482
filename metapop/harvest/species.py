"""A species in a proportional-harvest study. The symbols are those of Prowse (2023), Table 2."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from metapop.arrays import Array, by_age
from metapop.engine.demography import Demography, derive_demography
from metapop.study.fields import File, Limits, Name, NotNegative, Positive, Proportion, SettingError, Settings


class Dispersal(Settings):
    site_fidelity: NotNegative | None = None
    """a_disp."""
    attraction: NotNegative = 1.0
    """b_disp."""
    distance_scale_km: Positive | None = None
    """The distance over which a region's pull falls to 37%."""
    matrix: File | None = None
    """Fixed probabilities, instead of all the above."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.matrix is None) == (self.site_fidelity is None) or (self.matrix and self.distance_scale_km):
            raise ValueError('give either site_fidelity, or only a matrix: dispersal = { matrix = "moves.csv" }.')
        if self.site_fidelity == self.attraction == 0:
            raise ValueError("site_fidelity and attraction are both 0. Make one of them positive.")
        return self


class Capacity(Settings):
    """K = survey multiplier × correction factor × 10^(intercept + slope × SPEI)."""

    absent: bool = False
    """No habitat: K is 0."""
    intercept: Annotated[float, Field(ge=-15)] = 0.0
    """a_K."""
    intercept_limits: Limits | None = None
    slope: Annotated[float, Field(ge=-10, le=10)] = 0.0
    """b_K."""
    slope_limits: Limits | None = None
    correction_factor: NotNegative = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.absent and "intercept" not in self.model_fields_set:
            raise ValueError("give an intercept (log10 of the count at SPEI 0), or absent = true.")
        if self.intercept > 15:
            raise SettingError(
                ["intercept"],
                f"{self.intercept:g} is too large: it is log10 of a count. For 100,000 birds write 5.",
            )
        return self


class Survey(Settings):
    """How the species' counts are fitted, and what is known of its real numbers."""

    code: str | None = None
    other_names: list[Name] = Field(default_factory=list)
    """Scientific and common names that a file may use."""
    drop_zero_counts: bool = False
    no_slope_in: list[str] = Field(default_factory=list)
    estimate: NotNegative | None = None
    """The latest absolute estimate in the harvested region."""
    estimate_limits: Limits | None = None
    usual: NotNegative | None = None
    """The long-run count that quota rules compare with. By default, the latest estimate."""

    @property
    def usual_count(self) -> float | None:
        return self.estimate if self.usual is None else self.usual

    @model_validator(mode="after")
    def _check(self) -> Self:
        limits = self.estimate_limits
        if limits and not (self.estimate is not None and 0 < limits[0] <= self.estimate <= limits[1]):
            raise SettingError(["estimate"], f"it must lie within estimate_limits, {limits}. Give the two together.")
        return self


class Species(Settings):
    name: Name | None = None
    borrowed_from: Name | None = None
    """The species whose vital rates stand in for this one's."""
    max_growth_rate: Annotated[float, Field(gt=1e-6, le=5)]
    """r_max."""
    survival: Annotated[list[Proportion], Field(min_length=1, max_length=100)]
    """s_0, s_1, ...: one for each age class, the last for all older birds."""
    first_breeding_age: Annotated[int, Field(ge=1)] = 1
    clutch_size: Annotated[float, Field(ge=0.001, le=10_000)]
    """m_K."""
    density_curvature: Positive = 1.0
    """theta_dd."""
    dispersal: Dispersal
    capacity: dict[str, Capacity]
    year_effect_sd: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of log10 K, from good and bad years that all regions share and that SPEI does not explain."""
    survey: Survey = Survey()

    def demography(self) -> Demography:
        return derive_demography(list(self.survival), self.clutch_size, self.max_growth_rate, self.first_breeding_age)

    def surviving_until_season(self, share: float) -> Array:
        """By age, when `share` of the year's natural mortality falls between the count and the season.

        A survey counts grown birds. The scaled rates also hold the deaths of ducklings, which it never sees.
        """
        return np.asarray(np.maximum(by_age(list(self.survival[-1:])), self.demography().survival) ** share)

    def conflicts(self) -> Iterator[tuple[Array, str]]:
        """Which replicates have an impossible demography, and why."""
        if self.first_breeding_age > max(len(self.survival) - 1, 1):
            yield np.array(True), "breeding starts after the last age class. Give a survival for each age from 0"
            return
        dying = by_age(list(self.survival[:-1] or self.survival)).min(axis=-1) < 1e-3
        yield dying, "no bird lives to the last age class. Give survival rates of 0.001 or more"
        with np.errstate(all="ignore"):
            scaled = self.demography().survival
        yield (
            ~dying & ((scaled.max(axis=-1) > 1) | (scaled[..., -1] > 1 - 1e-9)),
            "the clutch is so small that survival must exceed 1 to hold numbers steady. Raise clutch_size",
        )

    @model_validator(mode="after")
    def _check_demography(self) -> Self:
        for bad, reason in self.conflicts():
            if bad:
                raise SettingError(["survival"], f"impossible demography: {reason}.")
        return self
