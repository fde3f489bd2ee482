"""The [quota] table of a metapopulation study."""

from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from metapop.futures.standards import (
    STANDARDS,
    Aim,
    AimSettings,
    StudyWithAims,
    Target,
    target_aim,
    target_year,
    two_aims,
)
from metapop.model.doubts import ASSUMED_RANGES
from metapop.model.hunted import HuntedBirds
from metapop.observations.settings import ObservedStudy
from metapop.study.fields import TOTAL, Choices, File, NotNegative, Proportion, SettingError, Settings, require_known
from metapop.study.ranges import Range, Ranges

RuleName = Literal["tapered", "proportional", "fixed", "threshold", "spei", "optimised"]
Bias = Annotated[float, Field(ge=0.1, le=10)]


class Uncertainty(Settings):
    survey_cv: Proportion | None = None
    """By default, from each species' survey.estimate_limits."""
    survey_bias: Bias = 1.0
    survey_bias_cv: Proportion = 0.1
    """Of a bias that is unknown, and the same in every year."""
    missed_surveys: Proportion = 0.1
    survey_interval: Annotated[int, Field(ge=1, le=100)] | None = None
    """Years from one survey to the next. By default, 1."""
    harvest_cv: Proportion = 0.2
    harvest_bias: Bias = 1.0
    year_effects: Annotated[float, Field(ge=0, le=5)] = 1.0
    """A multiple of each species' year_effect_sd."""
    parameters: bool = True
    """Draw fitted values by their errors, and others from `ranges`."""
    ranges: Ranges = ASSUMED_RANGES


CERTAIN = Uncertainty(survey_cv=0, survey_bias_cv=0, missed_surveys=0, harvest_cv=0, year_effects=0, parameters=False)


class Threshold(Settings):
    """As shares of the usual count."""

    closed_below: NotNegative = 0.4
    full_above: NotNegative = 0.8

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.closed_below >= self.full_above:
            raise ValueError("closed_below must be less than full_above.")
        return self


class Taper(Settings):
    """As shares of a species' unhunted average."""

    limit: Proportion | None = None
    """By default, its floor."""
    trigger: Annotated[NotNegative, Field(le=2)] | None = None
    """By default, 1.75 times the limit."""


def _kind(value: object) -> str:
    return "[table]" if isinstance(value, dict | Taper) else "[switch]"


TaperOrSwitch = Annotated[Annotated[Taper, Tag("[table]")] | Annotated[bool, Tag("[switch]")], Discriminator(_kind)]


class Quota(AimSettings):
    capacity_aim: bool = False
    """In place of the two aims, stay above run.floor times each year's K, in all species at once."""
    sensitivity_ranges: bool = False
    """Draw the parameters from sensitivity.ranges, and not as `uncertainty` says."""
    richest_rule: bool = False
    """Advise another rule than the constant share, if it gives clearly more."""
    confirmation: Literal["refine", "cut"] | None = None
    """Accepted from older files. It no longer acts."""
    survey: File | None = None
    """Counts by year and species, in place of each species' own survey.estimate."""
    past_rate: Proportion | None = None
    """The share of the count that was bagged each year until now. By default, the region's background rate."""
    rules: Choices[RuleName] = Field(default=list(get_args(RuleName)))
    taper: TaperOrSwitch = Taper()
    """With false, the advice is a constant share."""
    mortality_before_harvest: Proportion = 0.0
    """The share of a grown bird's yearly mortality, as a hazard, that falls between the count and the season."""
    uncertain: bool = True
    uncertainty: Uncertainty = Uncertainty()
    threshold: Threshold = Threshold()
    spei_response: Annotated[float, Field(ge=-10, le=10)] = 1.5
    spei_now: Annotated[float, Field(ge=-5, le=5)] = 0.0
    what_ifs: bool = True

    @property
    def errors(self) -> Uncertainty:
        return self.uncertainty if self.uncertain else CERTAIN

    @property
    def is_tapered(self) -> bool:
        """A taper would throttle a cull, and the capacity aim has no number of birds to taper to."""
        return self.taper is not False and not self.target and not self.capacity_aim

    @property
    def taper_shares(self) -> Taper:
        return self.taper if isinstance(self.taper, Taper) else Taper()


class QuotaStudy(StudyWithAims, ObservedStudy):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = (
        *(f"quota.{name}" for name in AimSettings.model_fields),
        "quota.uncertainty.ranges",
        "quota.taper",
    )

    quota: Quota = Quota()

    @property
    def safety(self) -> AimSettings:
        return self.quota

    @property
    def past_rate(self) -> float | None:
        return self.quota.past_rate

    @property
    def stated_ranges(self) -> dict[str, Range]:
        ranges = self.quota.uncertainty.ranges
        return {name: spec for name, spec in ranges.items() if spec != ASSUMED_RANGES.get(name)}


def quota_aims(study: QuotaStudy) -> dict[str, Aim]:
    """Those that the advice is held to."""
    quota = study.quota
    if quota.target:
        return {"target": target_aim(study, quota.target), "floor": two_aims(study)["floor"]}
    if quota.capacity_aim:
        probability = quota.probability or STANDARDS["strict"].depletion_probability
        return {"floor": Aim("capacity", study.run.floor, probability, "ever", quota.years_allowed_below)}
    return two_aims(study)


def check_quota(study: QuotaStudy) -> None:
    require_known(["quota", "floor", "birds"], study.quota.floor.birds, study.species, "a species")
    uncapped = [name for name in study.chosen_species if not study.species[name].capacity]
    for name, aim in (two_aims(study) | quota_aims(study)).items():
        if uncapped and aim.reference == "capacity":
            key = ["format"] if study.quota.capacity_aim else ["quota", name, "reference"]
            raise SettingError(key, f"this aim needs a carrying capacity, and '{uncapped[0]}' has none.")
    if study.quota.target:
        _check_target(study, study.quota.target)
    taper = study.quota.taper_shares
    limit = two_aims(study)["floor"].threshold if taper.limit is None else taper.limit
    if taper.trigger is not None and taper.trigger < limit:
        raise SettingError(["quota", "taper", "trigger"], f"it must be at least the limit, {limit:g}.")


def _check_target(study: QuotaStudy, target: Target) -> None:
    key = ["quota", "target"]
    require_known([*key, "birds"], target.birds, study.species, "a species")
    places = [TOTAL, HuntedBirds(study).place]
    require_known([*key, "region"], [target.region], places, "the hunted region, or the total,")
    for name in study.chosen_species:
        if name not in target.birds:
            raise SettingError([*key, "birds"], f"'{name}' has no target. Add one, or leave it out.")
    if not 2 <= target_year(study) <= study.run.years:
        raise SettingError([*key, "year"], f"it must be from 2 to run.years, {study.run.years}.")
