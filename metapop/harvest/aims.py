"""What makes a harvest safe: the [quota.depletion] and [quota.floor] tables."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from metapop.study.fields import Positive, Proportion, Settings

Reference = Literal["unhunted", "recorded", "capacity"]
"""The same future unhunted; the unhunted mean under the recorded climate; or each year's K."""
RiskKind = Literal["ever", "worst-year", "mean-year"]
Probability = Annotated[Proportion, Field(gt=0, lt=1)]


class Depletion(Settings):
    reference: Reference = "unhunted"
    threshold: Proportion = 0.5
    probability: Probability | None = None
    """By default, quota.probability."""
    risk: RiskKind = "ever"


class Floor(Settings):
    reference: Reference = "recorded"
    threshold: Proportion | None = None
    """By default, run.floor."""
    probability: Probability = 0.95
    risk: RiskKind = "worst-year"
    birds: dict[str, Positive] = Field(default_factory=dict)
    """By species, a number of birds that takes the threshold's place in the hunted region."""


@dataclass(frozen=True)
class Aim:
    """With `probability`, the birds stay at or above `threshold` times the reference."""

    reference: Reference
    threshold: float
    probability: float
    risk: RiskKind
    years_allowed_below: int = 0
    """Only a risk of "ever" forgives any."""
    first_year: int = 1
    """The first whose count is held to the aim."""
