"""What makes a harvest safe."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from metapop.model.habitat import is_regulated
from metapop.model.rival_settings import StudyWithRivals
from metapop.study.fields import TOTAL, Positive, Proportion, Settings

Reference = Literal["unhunted", "recorded", "today", "capacity"]
"""The same future unhunted; the unhunted mean under the recorded climate; today's birds; or each year's K."""
RiskKind = Literal["ever", "worst-year", "mean-year", "extra"]
"""Extra risk: of the futures that would hold unhunted, the share that hunting takes below, in the worst year."""
Probability = Annotated[Proportion, Field(gt=0, lt=1)]


class Depletion(Settings):
    reference: Reference = "unhunted"
    threshold: Proportion = 0.5
    probability: Probability | None = None
    """By default, that of the table which holds this one."""
    risk: RiskKind = "ever"


class Floor(Settings):
    reference: Reference | None = None
    """By default recorded, or today for birds that no crowding holds to a long-run mean."""
    threshold: Proportion | None = None
    """By default, run.floor."""
    probability: Probability = 0.95
    risk: RiskKind = "extra"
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


class AimSettings(Settings):
    probability: Probability = 0.9
    years_allowed_below: Annotated[int, Field(ge=0)] = 0
    depletion: Depletion = Depletion()
    floor: Floor = Floor()
    target: Target | None = None
    highest_rate: Annotated[Proportion, Field(gt=0)] = 0.5
    """The most that is ever advised."""


class StudyWithAims(StudyWithRivals):
    @property
    @abstractmethod
    def safety(self) -> AimSettings:
        """From the table of whichever question holds them."""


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
    birds: Mapping[str, float] = field(default_factory=dict)
    """By species, a number of birds that takes the threshold's place."""
    in_total: bool = False
    """Whether a target is for all regions together, and not for the hunted birds."""

    @property
    def fixed(self) -> bool:
        """Whether its level stays put when the climate changes."""
        return self.reference in ("recorded", "today", "target")


def two_aims(study: StudyWithAims) -> dict[str, Aim]:
    settings = study.safety
    depletion, floor = settings.depletion, settings.floor
    first_year = min(2, study.run.years)  # year 1 is counted before the first season, so no rate can change it
    return {
        "depletion": Aim(
            depletion.reference,
            depletion.threshold,
            depletion.probability or settings.probability,
            depletion.risk,
            settings.years_allowed_below,
            first_year,
        ),
        "floor": Aim(
            floor.reference or ("recorded" if is_regulated(study) else "today"),
            study.run.floor if floor.threshold is None else floor.threshold,
            floor.probability,
            floor.risk,
            settings.years_allowed_below,
            first_year,
            floor.birds,
        ),
    }


def target_aim(study: StudyWithAims, target: Target) -> Aim:
    return Aim(
        "target", 1, target.probability, "worst-year", 0, target_year(study), target.birds, target.region == TOTAL
    )


def target_year(study: StudyWithAims) -> int:
    target = study.safety.target
    return target.year if target and target.year else study.run.years
