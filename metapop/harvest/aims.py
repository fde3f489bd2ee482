"""What makes a harvest safe: the [quota.depletion] and [quota.floor] tables."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from metapop.study.fields import TOTAL, Positive, Proportion, Settings

Reference = Literal["unhunted", "recorded", "today", "capacity"]
"""The same future unhunted; the unhunted mean under the recorded climate; today's birds; or each year's K."""
RiskKind = Literal["ever", "worst-year", "mean-year"]
Probability = Annotated[Proportion, Field(gt=0, lt=1)]


class Depletion(Settings):
    reference: Reference = "unhunted"
    threshold: Proportion = 0.5
    probability: Probability | None = None
    """By default, quota.probability."""
    risk: RiskKind = "ever"


class Floor(Settings):
    reference: Reference | None = None
    """By default recorded, or today for birds that no crowding holds to a long-run mean."""
    threshold: Proportion | None = None
    """By default, run.floor."""
    probability: Probability = 0.95
    risk: RiskKind = "worst-year"
    birds: dict[str, Positive] = Field(default_factory=dict)
    """By species, a number of birds that takes the threshold's place in the hunted region."""


class Target(Settings):
    """For birds that are too many. It takes the place of the depletion aim."""

    birds: dict[str, Positive]
    """By species, the number to be at or below."""
    year: Annotated[int, Field(ge=2)] | None = None
    """By default, the last."""
    probability: Probability = 0.8
    region: str = TOTAL
    """The hunted region, or all together."""


@dataclass(frozen=True)
class Aim:
    """With `probability`, the birds stay at or above `threshold` times the reference."""

    reference: Reference | Literal["target"]
    threshold: float
    probability: float
    risk: RiskKind
    years_allowed_below: int = 0
    """Only a risk of "ever" forgives any."""
    first_year: int = 1
    """The first whose count is held to the aim."""

    @property
    def fixed(self) -> bool:
        """Whether its level stays put when the climate changes."""
        return self.reference in ("recorded", "today", "target")
