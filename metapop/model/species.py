"""What every species has, whichever way its life is described."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, Self, TypeGuard

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from metapop.arrays import ALL_STAGES, Array, Parameter, Stages, by_age
from metapop.engine.common import BREEDING, CAPACITY, SURVIVAL
from metapop.engine.harvest import ProportionalHarvest
from metapop.environment.variation import Shape
from metapop.model.chance import Catastrophe, Correlation, Spread, Spreads
from metapop.model.posterior import Posterior
from metapop.study.fields import (
    Choices,
    File,
    Limits,
    Name,
    NotNegative,
    Positive,
    Proportion,
    SettingError,
    Settings,
    require_known,
)

if TYPE_CHECKING:
    from metapop.engine.agents import Process
Sex = Literal["female", "male"]
SEXES: tuple[Sex, ...] = ("female", "male")
# Each is 1, and multiplies every rate of its kind.
BUILT_IN_RATES = (SURVIVAL, BREEDING, CAPACITY)

Means = Mapping[str, Mapping[str, Parameter]]
"""By region, the mean of each named rate."""


class Fault(NamedTuple):
    bad: Array | np.bool_
    """Which replicates have it."""
    key: list[str]
    reason: str


@dataclass(frozen=True)
class Hunting:
    """The season, for a species to place in its year."""

    region: str
    count: list[Process]
    harvest: ProportionalHarvest
    actions: list[Process]
    of_survivors: bool
    mortality_before: float


class Weights(Settings):
    """Each is 1 unless it is given."""

    by_stage: dict[str, NotNegative] = Field(default_factory=dict)
    by_sex: dict[Sex, NotNegative] = Field(default_factory=dict)


class Dispersal(Weights):
    """The weights multiply the chance of setting out."""

    site_fidelity: NotNegative | None = None
    """a_disp."""
    attraction: NotNegative = 1.0
    """b_disp."""
    distance_scale_km: Positive | None = None
    """The distance over which a region's pull falls to 37%."""
    matrix: File | None = None
    """Fixed probabilities, instead of all the above."""
    links: File | None = None
    """The same, as a list of the moves that there are."""
    greatest_km: Positive | None = None
    """No bird goes further."""
    survival: Proportion | None = None
    """Of the birds that are bound for another region."""
    crowding: Annotated[float, Field(ge=0, le=10)] | None = None
    """The chance of setting out is multiplied by this power of the birds over K."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = [way for way in (self.site_fidelity, self.matrix, self.links) if way is not None]
        if len(ways) != 1 or (self.site_fidelity is None and self.distance_scale_km):
            raise ValueError('give either site_fidelity, or only a matrix or links, as { links = "links.csv" }.')
        if self.greatest_km and not self.distance_scale_km:
            raise SettingError(["greatest_km"], "it needs distance_scale_km too.")
        if self.site_fidelity == self.attraction == 0:
            raise ValueError("site_fidelity and attraction are both 0. Make one of them positive.")
        return self


class Capacity(Settings):
    """K = survey multiplier × correction factor × 10^(intercept + slope × SPEI), or birds × 10^(slope × SPEI)."""

    absent: bool = False
    """No habitat: K is 0."""
    birds: NotNegative | None = None
    intercept: Annotated[float, Field(ge=-15)] = 0.0
    """a_K."""
    intercept_limits: Limits | None = None
    slope: Annotated[float, Field(ge=-10, le=10)] = 0.0
    """b_K."""
    slope_limits: Limits | None = None
    correction_factor: NotNegative = 1.0
    drift: Annotated[float, Field(ge=-1, le=1)] | None = None
    """In log10 a year: a slow change that the weather does not explain."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.absent and "intercept" not in self.model_fields_set and self.birds is None:
            raise ValueError("give birds, or an intercept (log10 of the count at SPEI 0), or absent = true.")
        if self.birds is not None and (self.intercept or self.correction_factor != 1):
            raise ValueError("birds is K itself, so it takes no intercept or correction_factor. Remove one of them.")
        if self.intercept > 15:
            raise SettingError(
                ["intercept"],
                f"{self.intercept:g} is too large: it is log10 of a count. For 100,000 birds write 5.",
            )
        return self


class Drift(Settings):
    """The years over which each region's K drifts."""

    from_year: int
    """K is as written in this year."""
    to_year: int
    """The futures start from the K of this year."""
    carried_on: Annotated[int, Field(ge=0, le=1000)] = 0
    """The years of each future for which it goes on. After them K stays where it has got to."""


class Presence(Settings):
    """How many of the living birds are on the surveyed wetlands, against the usual share. It is 1 on average.

    Counts cannot show the usual share itself, so birds that are always away give no refuge from hunting.
    """

    sd: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Of its log10, from luck that all regions and species share."""
    slope: Annotated[float, Field(ge=-3, le=3)] = 0.0
    """In log10, for each unit of SPEI."""


class SurveyErrors(Settings):
    """How one survey stands to the birds, by region."""

    count_scale: dict[str, Positive] = Field(default_factory=dict)
    """The birds counted for each bird present, if the counts are an index. For a share, it multiplies the odds."""
    counting_error: dict[str, Positive] = Field(default_factory=dict)
    """The SD of log10 of a count, or of the logit of a share, beyond any stated standard error."""
    zero_chance: dict[str, Proportion] = Field(default_factory=dict)
    """That the survey sees none, when a typical count is there to be seen."""


class Numbers(Settings):
    """How the species' counts are read, and what is known of its real numbers."""

    code: str | None = None
    other_names: list[Name] = Field(default_factory=list)
    """Scientific and common names that a file may use."""
    drop_zero_counts: bool = False
    no_slope_in: list[str] = Field(default_factory=list)
    estimate: NotNegative | None = None
    """The latest absolute estimate in the harvested region."""
    estimate_limits: Limits | None = None
    year: Annotated[int, Field(ge=1, le=9999)] | None = None
    """Of that estimate."""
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


class Survey(SurveyErrors, Numbers):
    """Its errors are those of counts without a survey's name."""

    first_count: Positive | None = None
    """What a count without error would have been before the survey began, in all its regions together."""
    past_harvest: Positive | None = None
    """Where no bag is known, the real share that was bagged over the one that the study states."""


Start = float | list[float] | dict[str, list[float]]
"""One number of birds, a list by stage, or such a list for each sex."""


def _is_number(given: object) -> TypeGuard[float]:
    return isinstance(given, int | float) and not isinstance(given, bool)


def _start(given: object) -> Start:
    if isinstance(given, dict) and set(given) == set(SEXES) and all(isinstance(given[sex], list) for sex in SEXES):
        return {sex: list(map(_birds, given[sex])) for sex in SEXES}
    return list(map(_birds, given)) if isinstance(given, list) else _birds(given)


def _birds(given: object) -> float:
    if _is_number(given) and 0 <= given < 1e14:
        return float(given)
    raise ValueError("give a number of birds, a list with one for each stage, or { female = [...], male = [...] }.")


def _effect(given: object) -> float | str:
    if given == "proportional":
        return "proportional"
    if _is_number(given) and abs(given) < 1e6:
        return float(given)
    raise ValueError(f'{given!r} will not do. Give the effect of one unit of the driver, or "proportional".')


Birds = Annotated[
    Capacity, BeforeValidator(lambda given: {"birds": given} if isinstance(given, int | float) else given)
]


class Species(Settings):
    """A kind of species answers the abstract methods. Code outside this folder never asks which kind it has."""

    TIMINGS: ClassVar[tuple[str, ...]] = ("census",)
    """The places in its year that the season can have."""

    name: Name | None = None
    borrowed_from: Name | None = None
    """The species whose vital rates stand in for this one's."""
    start: dict[str, Annotated[Start, PlainValidator(_start)]] = Field(default_factory=dict)
    """By region. By default, K in the stable stages."""
    start_table: File | None = None
    counted: Choices[Name] | None = None
    """The stages that totals and surveys count, and that hunters take. By default, all."""
    dispersal: Dispersal | None = None
    capacity: dict[str, Birds] = Field(default_factory=dict)
    capacity_table: File | None = None
    """A region's `birds` is its mean in this table, and each year differs from that as the table does."""
    year_effect_sd: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of log10 K, from good and bad years that all regions share and that SPEI does not explain."""
    yearly: Spreads = Field(default_factory=dict)
    correlation: Correlation | None = None
    error: Spreads = Field(default_factory=dict)
    """Of each rate's mean."""
    catastrophes: dict[Name, Catastrophe] = Field(default_factory=dict)
    effects: dict[str, dict[str, Annotated[float | str, PlainValidator(_effect)]]] = Field(default_factory=dict)
    """By driver and rate, for one unit above the driver's mean: in log10 for K, else in logits or logs."""
    vulnerability: Weights | None = None
    presence: Presence | None = None
    compensation: Proportion | None = None
    """The share of the birds killed by hunting that better survival of the rest makes up for."""
    drift: Drift | None = None
    calming: Annotated[float, Field(ge=-0.1, le=0.1)] | None = None
    """In log10 a year: how fast good and bad years shrank during its counts. The futures keep their last size."""
    survey: Survey = Survey()
    surveys: dict[Name, SurveyErrors] = Field(default_factory=dict)
    """Those that have a name."""
    posterior: Posterior | None = None

    @property
    @abstractmethod
    def stage_names(self) -> list[str]: ...

    @abstractmethod
    def matrices(self, rates: Mapping[str, Parameter]) -> tuple[Array, Array]:
        """Transitions, shaped ([replicate,] to, from, sex), and fecundity, shaped ([replicate,] to, from)."""

    @abstractmethod
    def adult_survival(self, rates: Mapping[str, Parameter]) -> Parameter: ...

    @abstractmethod
    def breeding_age(self, rates: Mapping[str, Parameter]) -> float:
        """The mean age at first breeding. NaN if no recruit can live to breed."""

    @abstractmethod
    def growth_at(self, level: Array, region: str) -> Array:
        """λ of birds that stand at these shares of K."""

    @abstractmethod
    def settled(self, birds: Array, rates: Mapping[str, Parameter]) -> Array:
        """So many birds in the stable stages, as the year's first process expects them."""

    @abstractmethod
    def year(self, means: Means, hunting: Hunting, dispersal: list[Process]) -> list[Process]: ...

    def lived_survival(self, rates: Mapping[str, Parameter]) -> Parameter:
        """The yearly survival that its unhunted adults really have in the model."""
        return self.adult_survival(rates)

    def unscaled_rates(self) -> dict[str, float]:
        """The values under which its adults would have their stated survival, if they do not already."""
        return {}

    def check_shapes(self) -> None:
        """What must hold before anything can be computed."""

    def errors_of(self, survey: str) -> SurveyErrors:
        return self.surveys.get(survey, SurveyErrors()) if survey else self.survey

    @property
    def year_effects(self) -> Parameter:
        return 0.0 if self.year_effect_sd is None else self.year_effect_sd

    @property
    def sex_count(self) -> int:
        return 2

    @property
    def steady_at_capacity(self) -> bool:
        """Whether its rates are scaled to hold it at K, so that a percent of K says how it fares."""
        return False

    @property
    def crowding_stages(self) -> Stages:
        return ALL_STAGES

    @property
    def counted_stages(self) -> Stages:
        return self.stages_named(self.counted)

    def stages_named(self, names: Sequence[str] | None) -> Stages:
        """All, if there are no names."""
        return [self.stage_names.index(name) for name in names] if names else ALL_STAGES

    def stable_share(self, stages: Stages, rates: Mapping[str, Parameter]) -> Parameter:
        """Of a settled flock, the share that is in these stages."""
        if stages == ALL_STAGES:
            return 1.0
        flock = self.settled(np.array([1e12]), rates)
        return np.asarray(np.maximum(flock[:, stages].sum(axis=(1, 2)) / 1e12, 1e-6))

    def cohorts_in(self, names: Sequence[str] | None) -> Array | None:
        """1 for each cohort of these stages and 0 for the rest, shaped (stage, sex). None stands for all."""
        return np.outer(np.isin(self.stage_names, names), np.ones(self.sex_count)) if names else None

    def exposure(self, stages: Sequence[str] | None = None) -> Array | None:
        """How readily each cohort is shot, in a hunt for these stages or else for the counted ones."""
        weights, chosen = self.weights(self.vulnerability), self.cohorts_in(stages or self.counted)
        if weights is None or chosen is None:
            return chosen if weights is None else weights
        return np.asarray(weights * chosen)

    @property
    def reports_stages(self) -> bool:
        """Whether its stages are the user's own, so that results are given for each."""
        return False

    @property
    def first_moving_stage(self) -> int:
        """The stages before it are empty when the birds disperse."""
        return 0

    @property
    def luck_spans_census(self) -> bool:
        """Whether a year's breeding comes before its census, and its deaths after."""
        return False

    @property
    def named_rates(self) -> list[str]:
        return []

    def counted_share(self, timing: str) -> Array:
        """The birds present at the count before the season, for each bird of the census."""
        return np.asarray(1.0)

    @property
    def regulated(self) -> bool:
        """Whether crowding holds it near K."""
        return True

    @property
    def regional(self) -> dict[str, dict[str, float]]:
        """The rates that differ by region."""
        return {}

    @property
    def varying(self) -> list[str]:
        """The rates that differ between years. A built-in one that differs only between replicates counts too."""
        names = list(self.yearly)
        for effects in self.effects.values():
            names += effects
        for catastrophe in self.catastrophes.values():
            names += [name for name, kept in catastrophe.kept.items() if np.any(kept != 1)]
        names += [name for name in self.error if name in BUILT_IN_RATES]
        return list(dict.fromkeys(names))

    def mean_rates(self, region: str) -> dict[str, Parameter]:
        return dict.fromkeys(BUILT_IN_RATES, 1.0)

    def each_mean(self) -> list[dict[str, Parameter]]:
        return [self.mean_rates(region) for region in next(iter(self.regional.values()), [""])]

    def is_probability(self, rate: str) -> bool:
        return any(
            rate in each and each[rate].distribution in ("beta", "logit-normal") for each in (self.yearly, self.error)
        )

    def shape_of(self, rate: str, spread: Spread) -> Shape:
        return spread.distribution or ("beta" if self.is_probability(rate) else "lognormal")

    def fastest_log_growth(self, region: str) -> float:
        """r_max."""
        return float(np.log(max(self.growth_at(np.zeros(1), region)[0], 1e-12)))

    def weights(self, given: Weights | None) -> Array | None:
        """Shaped ([replicate,] stage, sex), or None if all cohorts are alike."""
        if given is None or not (given.by_stage or given.by_sex):
            return None
        stages = by_age([given.by_stage.get(name, 1.0) for name in self.stage_names])
        sexes = by_age([given.by_sex.get(name, 1.0) for name in SEXES[: self.sex_count]])
        return np.asarray(stages[..., None] * sexes[..., None, :])

    def starting(self, given: Start | Array, rates: Mapping[str, Parameter], replicates: int) -> Array:
        """Whole birds, from an entry of `start` or from K."""
        if isinstance(given, dict):
            birds = np.stack(np.broadcast_arrays(*(np.rint(by_age([*given[sex]])) for sex in SEXES)), axis=-1)
        elif isinstance(given, list):
            birds = self.by_sex(by_age([*given]))
        else:
            birds = self.settled(np.broadcast_to(given, replicates), rates)
        return np.broadcast_to(birds, (replicates, *birds.shape[-2:])).astype(np.int64)

    def by_sex(self, birds: Array) -> Array:
        """An odd bird is a female."""
        whole = np.rint(birds)
        return whole[..., None] if self.sex_count == 1 else np.stack([np.ceil(whole / 2), np.floor(whole / 2)], axis=-1)

    def faults(self) -> Iterator[Fault]:
        """Values that cannot go together."""
        for table, spreads in (("yearly", self.yearly), ("error", self.error)):
            for name, spread in spreads.items():
                yield from self._spread_faults(table, name, spread)
        if self.correlation and self.correlation.rates:
            lowest = np.linalg.eigvalsh(self.correlation.between(list(self.yearly))).min(axis=-1)
            reason = "these correlations cannot all hold: two rates that follow a third must follow each other too"
            yield Fault(np.asarray(lowest < -1e-9), ["correlation", "rates"], reason)

    def _spread_faults(self, table: str, name: str, spread: Spread) -> Iterator[Fault]:
        shape = self.shape_of(name, spread)
        for means in self.each_mean():
            mean = means[name]
            if shape in ("beta", "logit-normal"):
                yield Fault(np.asarray(mean > 1), [table, name], f"a {shape} rate cannot be above 1")
            if shape == "beta":
                wide = np.asarray((spread.sd**2 >= mean * (1 - mean)) & (spread.sd > 0))
                yield Fault(wide, [table, name], "no share with that mean can have so large an SD")

    @model_validator(mode="after")
    def _check_species(self) -> Self:
        self.check_shapes()
        self._check_rate_names()
        self._check_cohorts()
        for fault in self.faults():
            if fault.bad:
                raise SettingError(fault.key, f"{fault.reason}.")
        return self

    def _check_rate_names(self) -> None:
        known = [name for name in self.each_mean()[0] if name != CAPACITY or self.capacity]
        require_known(["yearly"], self.yearly, known, "a rate")
        require_known(["error"], self.error, known, "a rate")
        for table, spreads in (("yearly", self.yearly), ("error", self.error)):
            for name, spread in spreads.items():
                if spread.size_power is not None and (table == "error" or not self.capacity):
                    raise SettingError([table, name, "size_power"], "only yearly variation takes it, and it needs K.")
        for driver, effects in self.effects.items():
            require_known(["effects", driver], effects, known, "a rate")
        pairs = self.correlation.pairs if self.correlation else {}
        for one, other in pairs:
            require_known(["correlation", "rates"], (one, other), self.yearly, "a rate with yearly variation")
            if (other, one) in pairs:
                raise SettingError(["correlation", "rates", one, other], "give each pair of different rates once.")

    def _check_cohorts(self) -> None:
        for name, weights in (("vulnerability", self.vulnerability), ("dispersal", self.dispersal)):
            if weights:
                require_known([name, "by_stage"], weights.by_stage, self.stage_names, "a stage")
                require_known([name, "by_sex"], weights.by_sex, SEXES[: self.sex_count], "a sex")
        require_known(["counted"], self.counted or (), self.stage_names, "a stage")
        if self.dispersal and self.dispersal.crowding is not None and not self.capacity:
            raise SettingError(["dispersal", "crowding"], "crowding is measured against K. Give a capacity.")
        for region, birds in self.start.items():
            if not isinstance(birds, list | dict):
                continue
            lists = list(birds.values()) if isinstance(birds, dict) else [birds]
            if len(lists) > self.sex_count or any(len(by_stage) != len(self.stage_names) for by_stage in lists):
                raise SettingError(["start", region], f"give one number for each stage: {', '.join(self.stage_names)}.")
