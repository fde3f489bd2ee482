"""The [quota] table of a proportional-harvest study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metapop.harvest.aims import Depletion, Floor, Probability, Target
from metapop.study.base import Study
from metapop.study.fields import Choices, NotNegative, Proportion, Settings
from metapop.study.keys import covers, split_key
from metapop.study.ranges import Range, Ranges
from metapop.study.varying import scalars

RuleName = Literal["proportional", "fixed", "threshold", "spei", "optimised"]
Bias = Annotated[float, Field(ge=0.1, le=10)]

# For values that come with no estimated error: about the spreads of Prowse (2023), Table 2, centred on the study's own.
ASSUMED_RANGES = {
    "harvest.crippling_loss": Range(factor=[0.5, 1.5]),
    "species.*.max_growth_rate": Range(factor=[0.7, 1.3]),
    "species.*.density_curvature": Range(log_factor=[0.5, 2]),
    "species.*.dispersal.site_fidelity": Range(factor=[0.5, 1.5]),
    "species.*.dispersal.attraction": Range(factor=[0.01, 1.99]),
}


class Uncertainty(Settings):
    survey_cv: Proportion | None = None
    """By default, from each species' survey.estimate_limits."""
    survey_bias: Bias = 1.0
    survey_bias_cv: Proportion = 0.1
    """Of a bias that is unknown, and the same in every year."""
    missed_surveys: Proportion = 0.1
    harvest_cv: Proportion = 0.2
    harvest_bias: Bias = 1.0
    year_effects: Annotated[float, Field(ge=0, le=5)] = 1.0
    """A multiple of each species' year_effect_sd."""
    parameters: bool = True
    """Draw fitted values by their errors, and others from `ranges`. Format 1 draws from sensitivity.ranges."""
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


class Quota(Settings):
    probability: Probability = 0.9
    years_allowed_below: Annotated[int, Field(ge=0)] = 0
    depletion: Depletion = Depletion()
    floor: Floor = Floor()
    target: Target | None = None
    past_rate: Proportion | None = None
    """The share of the count that was bagged each year until now. By default, the region's background rate."""
    rules: Choices[RuleName] = Field(default=["proportional", "fixed", "threshold", "spei", "optimised"])
    highest_rate: Annotated[Proportion, Field(gt=0)] = 0.5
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


def applicable(study: Study, ranges: dict[str, Range]) -> dict[str, Range]:
    """A default range may name a parameter that this study does without. The user's own may not."""
    keys = scalars(study)
    return {
        name: spec
        for name, spec in ranges.items()
        if name not in ASSUMED_RANGES or any(covers(split_key(name), key) for key in keys)
    }
