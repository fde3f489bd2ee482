"""The [calibration] table of a metapopulation study."""

from typing import Annotated, ClassVar

from pydantic import Field

from metapop.model.rival_settings import StudyWithRivals
from metapop.study.fields import Proportion, Settings
from metapop.study.ranges import Ranges


class Calibration(Settings):
    priors: Ranges = Field(default_factory=dict)
    """These come before the ranges under [sensitivity]."""
    index: bool | None = None
    """Whether the counts are of unknown scale. By default, only if they are far from the study's birds."""
    bag_cv: Proportion = 0.1
    draws: Annotated[int, Field(ge=100, le=20_000)] = 1000
    particles: Annotated[int, Field(ge=2, le=4000)] | None = None
    """Histories simulated for each draw."""


class CalibrationStudy(StudyWithRivals):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("calibration",)

    calibration: Calibration | None = None
