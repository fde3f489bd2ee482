"""The [quota] table of a proportional-harvest study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metapop.study.fields import Choices, NotNegative, Proportion, Settings

RuleName = Literal["proportional", "fixed", "threshold", "spei", "optimised"]
Bias = Annotated[float, Field(ge=0.1, le=10)]


class Uncertainty(Settings):
    survey_cv: Proportion | None = None
    """By default, from each species' survey.estimate_limits."""
    survey_bias: Bias = 1.0
    survey_bias_cv: Proportion = 0.1
    """Of a bias that is unknown, and the same in every year."""
    missed_surveys: Proportion = 0.1
    harvest_cv: Proportion = 0.2
    harvest_bias: Bias = 1.0
    parameters: bool = True
    """Draw them from sensitivity.ranges."""


CERTAIN = Uncertainty(survey_cv=0, survey_bias_cv=0, missed_surveys=0, harvest_cv=0, parameters=False)


class Threshold(Settings):
    """As shares of the usual count."""

    closed_below: NotNegative = 0.4
    full_above: NotNegative = 0.8

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.closed_below >= self.full_above:
            raise ValueError("closed_below must be less than full_above.")
        return self


class Quota(Settings):
    probability: Annotated[Proportion, Field(gt=0, lt=1)] = 0.9
    years_allowed_below: Annotated[int, Field(ge=0)] = 0
    rules: Choices[RuleName] = Field(default=["proportional", "fixed", "threshold", "spei", "optimised"])
    highest_rate: Annotated[Proportion, Field(gt=0)] = 0.5
    mortality_before_harvest: Proportion = 0.0
    """The share of the year's natural mortality, as a hazard, that falls between the count and the season."""
    uncertain: bool = True
    uncertainty: Uncertainty = Uncertainty()
    threshold: Threshold = Threshold()
    spei_response: Annotated[float, Field(ge=-10, le=10)] = 1.5
    spei_now: Annotated[float, Field(ge=-5, le=5)] = 0.0
    what_ifs: bool = True

    @property
    def errors(self) -> Uncertainty:
        return self.uncertainty if self.uncertain else CERTAIN
