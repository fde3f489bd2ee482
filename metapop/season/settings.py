"""The [season] table of a metapopulation study."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from metapop.futures.settings import QuotaStudy
from metapop.futures.standards import Probability
from metapop.observations.settings import MOST_BAG_LIMIT, Counting
from metapop.study.fields import Choices, File, Name, Positive, Proportion, SettingError, Settings

BagLimit = Annotated[int, Field(ge=1, le=MOST_BAG_LIMIT)]
Days = Annotated[int, Field(ge=1, le=366)]
ADVICE = "advice"
"""The strategy that is advised."""


class Season(Counting):
    survey: File | None = None
    """By default, each species' own survey.estimate."""
    seasons: File | None = None
    daily_bags: File | None = None
    exclude: Choices[int] | None = None
    """Seasons that say nothing of an ordinary year."""
    rate: Proportion | None = None
    """A share of all birds counted that has been decided already."""
    rates: Choices[Proportion] | None = None
    """Constant shares to stand beside the advice."""
    rate_includes_wounded: bool = False
    bag_limits: Choices[BagLimit] = Field(default=list(range(1, 11)))
    days: Choices[Days] | None = None
    """The season's length, or several to choose from. By default, that of the last open season."""
    shorten: bool = True
    """If even the lowest bag limit would pass the quota."""
    licences: Positive | None = None
    """By default, the latest number in the table of seasons."""
    prefer: Literal["bag", "long-season", "least-change"] = "bag"
    """Among the rules whose expected bag is within the quota."""
    chance_over_quota: Probability | None = None
    """A second cut: the most that the advised rules may have. The safe share already allows for overshooting."""
    harvest_error: Literal["hunters", "stated"] = "hunters"
    """Simulate with the error of the model of hunters, or with quota.uncertainty.harvest_cv."""
    turnout_follows_limit: bool = True
    one_total: bool | None = None
    """Accepted from older files. It no longer acts."""
    rule: str | None = None
    """The rule that sets the quota, by its name: one of the user's own, or one that `metapop quota` compares."""
    close_scarce: bool = False
    """Advise closing a scarce species for good, if it holds the others back."""
    cutoff: int | None = None
    """The last year whose counts and bags may be used."""
    climate_years: Annotated[int, Field(ge=1)] | None = 10
    """This season answers for so many years of a lasting change in the climate. Later seasons answer for the rest."""
    long_term_bag: Positive | None = None
    """By default, the mean of the past seasons."""
    closed: Choices[str] | None = None
    closed_for_good: bool = False
    """Whether those species stay closed in every year to come, and not for this season alone."""
    mistaken_share: Proportion = 0.05
    """How much of its usual take a closed species still suffers."""
    sub_limit: BagLimit = 1


class Candidate(Settings):
    """A share of the count, or a bag limit that is kept whatever the count."""

    description: str = ""
    rate: Proportion | None = None
    rate_includes_wounded: bool = False
    taper: bool = True
    bag_limit: BagLimit | None = None
    days: Days | None = None
    """By default, the season's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rate is None) == (self.bag_limit is None):
            raise ValueError("give either a rate or a bag_limit.")
        if self.days and not self.bag_limit:
            raise SettingError(["days"], "days go with a bag_limit, and not with a rate.")
        return self


class SeasonStudy(QuotaStudy):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("season", "strategies")

    season: Season | None = None
    strategies: Annotated[dict[Name, Candidate], Field(max_length=50)] = Field(default_factory=dict)

    @field_validator("strategies")
    @classmethod
    def _check_strategies(cls, strategies: dict[str, Candidate]) -> dict[str, Candidate]:
        if ADVICE in strategies:
            raise SettingError([ADVICE], "this name is kept for the strategy that is advised. Use another.")
        return strategies

    @property
    def counting(self) -> Counting:
        return self.season or Counting()
