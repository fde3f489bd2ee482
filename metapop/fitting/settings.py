"""The [calibration] table of a metapopulation study."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from metapop.observations.settings import ObservedStudy, SurveyKind
from metapop.study.fields import Choices, NotNegative, Positive, Proportion, Settings, Years
from metapop.study.ranges import Ranges


class Calibration(Settings):
    priors: Ranges = Field(default_factory=dict)
    """These come before the ranges under [sensitivity]."""
    index: bool | None = None
    """Whether counts without a survey's name are of unknown scale. By default, if far from the study's birds."""
    variation: bool = True
    """Fit yearly variation beyond the study's own."""
    drift: bool = False
    """Fit a slow change in each region's K."""
    away: bool = False
    """Fit a varying share of living birds that are away from the surveyed wetlands."""
    compensation: bool = False
    """Fit a share of the kill that better survival makes up for."""
    survival_error: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    """The standard error of each species' adult survival. With it, that survival is taken as real, and checked."""
    most_birds: dict[str, Positive] | None = None
    """By region, the most of one species that the land could hold."""
    shared: bool | None = None
    """Whether the regions have one slope, one drift and one counting error. By default, if they are many."""
    filter: Literal["particles", "gaussian"] | None = None
    """By default gaussian, for several regions with many birds in each."""
    bag_cv: Proportion = 0.1
    bags: Choices[NotNegative] | None = None
    """Those on offer, for the forecast."""
    scored: Years | None = None
    draws: Annotated[int, Field(ge=100, le=20_000)] = 1000
    particles: Annotated[int, Field(ge=2, le=4000)] | None = None
    """Histories simulated for each draw."""


class CalibrationStudy(ObservedStudy):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("calibration",)

    calibration: Calibration | None = None

    @property
    def fitting(self) -> Calibration:
        return self.calibration or Calibration()

    def survey_kind(self, name: str) -> SurveyKind:
        return super().survey_kind(name) if name else SurveyKind(index=self.fitting.index)
