"""The [season] table of a metapopulation study."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from metapop.futures.settings import QuotaStudy
from metapop.futures.standards import Probability
from metapop.observations.settings import MOST_BAG_LIMIT, Counting
from metapop.study.fields import Choices, File, Positive, Proportion

BagLimit = Annotated[int, Field(ge=1, le=MOST_BAG_LIMIT)]


class Season(Counting):
    survey: File | None = None
    """By default, each species' own survey.estimate."""
    seasons: File | None = None
    daily_bags: File | None = None
    exclude: Choices[int] | None = None
    """Seasons that say nothing of an ordinary year."""
    rate: Proportion | None = None
    """A share of all birds counted that has been decided already."""
    rate_includes_wounded: bool = False
    bag_limits: Choices[BagLimit] = Field(default=list(range(1, 11)))
    days: Choices[Annotated[int, Field(ge=1, le=366)]] = Field(default=[14, 21, 28, 35, 42, 56, 70, 83])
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
    close_scarce: bool = True
    """Advise closing a scarce species, if it holds the others back."""
    cutoff: int | None = None
    """The last year whose counts and bags may be used."""
    long_term_bag: Positive | None = None
    """By default, the mean of the past seasons."""
    closed: Choices[str] | None = None
    mistaken_share: Proportion = 0.05
    """How much of its usual take a closed species still suffers."""
    sub_limit: BagLimit = 1


class SeasonStudy(QuotaStudy):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("season",)

    season: Season | None = None

    @property
    def counting(self) -> Counting:
        return self.season or Counting()
