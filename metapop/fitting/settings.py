"""The [calibration] table of a metapopulation study."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from metapop.model.rival_settings import StudyWithRivals
from metapop.study.fields import Choices, Name, NotNegative, Proportion, Settings, Years
from metapop.study.ranges import Ranges


class SurveyKind(Settings):
    measures: Literal["birds", "share_young", "survival"] = "birds"
    when: Literal["before-breeding", "census", "after-season"] = "census"
    index: bool | None = None
    """Whether it is of unknown scale."""
    absolute: bool = False
    """Whether it estimates all the birds, and so needs no survey multiplier or correction factor."""
    young: Choices[str] | None = None
    """The stages that a share counts as young. By default, the first."""
    in_bag: bool = False
    """Whether the share is of the birds bagged, among which the more vulnerable are commoner."""


class Calibration(Settings):
    priors: Ranges = Field(default_factory=dict)
    """These come before the ranges under [sensitivity]."""
    index: bool | None = None
    """Whether counts without a survey's name are of unknown scale. By default, if far from the study's birds."""
    variation: bool = True
    """Fit yearly variation beyond the study's own."""
    drift: bool = False
    """Fit a slow change in each region's K."""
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


class CalibrationStudy(StudyWithRivals):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("calibration", "surveys")

    calibration: Calibration | None = None
    surveys: dict[Name, SurveyKind] | None = None

    @property
    def fitting(self) -> Calibration:
        return self.calibration or Calibration()

    def survey_kind(self, name: str) -> SurveyKind:
        """The survey without a name is ""."""
        return (self.surveys or {}).get(name, SurveyKind()) if name else SurveyKind(index=self.fitting.index)
