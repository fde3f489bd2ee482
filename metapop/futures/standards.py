"""What makes a harvest safe."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from metapop.model.habitat import is_regulated
from metapop.model.rival_settings import StudyWithRivals
from metapop.study.fields import TOTAL, Positive, Proportion, Settings

Reference = Literal["unhunted", "recorded", "today", "capacity"]
"""The same future unhunted; the unhunted mean under the recorded climate; today's birds; or each year's K."""
RiskKind = Literal["ever", "worst-year", "mean-year", "extra", "mean-extra"]
"""Extra risk: of the futures that would hold unhunted, the share that hunting takes below, in the worst year.
Its mean is over all the years."""
StandardName = Literal["precautionary", "commonwealth", "strict"]
Probability = Annotated[Proportion, Field(gt=0, lt=1)]


class Standard(NamedTuple):
    """What the two aims are, where a study does not say. All are assumed: see the manual for their sources."""

    floor_probability: float
    floor_risk: RiskKind
    depletion_threshold: float
    depletion_probability: float
    depletion_risk: RiskKind


USUAL_FLOOR = 0.2
# The strictest first. A median of at least half is a chance of 50% of being above half, in the average year.
STANDARDS = {
    "strict": Standard(0.95, "extra", 0.5, 0.9, "ever"),
    "precautionary": Standard(0.95, "extra", 0.5, 0.5, "mean-year"),
    "commonwealth": Standard(0.9, "mean-extra", 0.48, 0.5, "mean-year"),
}


class Depletion(Settings):
    reference: Reference = "unhunted"
    threshold: Proportion | None = None
    probability: Probability | None = None
    """By default, that of the table which holds this one."""
    risk: RiskKind | None = None


class Floor(Settings):
    reference: Reference | None = None
    """By default recorded, or today for birds that no crowding holds to a long-run mean."""
    threshold: Proportion | None = None
    """By default, run.floor."""
    probability: Probability | None = None
    risk: RiskKind | None = None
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
    standard: StandardName = "precautionary"
    probability: Probability | None = None
    """Of meeting the depletion aim."""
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

    @property
    def is_extra(self) -> bool:
        """Whether only the risk that hunting adds counts."""
        return self.risk in ("extra", "mean-extra")

    @property
    def is_mean(self) -> bool:
        """Whether its risk is a mean over the years."""
        return self.risk in ("mean-year", "mean-extra")


def two_aims(study: StudyWithAims) -> dict[str, Aim]:
    return _two_aims(study, study.safety, study.run.floor)


def _two_aims(study: StudyWithAims, settings: AimSettings, usual_floor: float) -> dict[str, Aim]:
    depletion, floor, preset = settings.depletion, settings.floor, STANDARDS[settings.standard]
    first_year = min(2, study.run.years)  # year 1 is counted before the first season, so no rate can change it
    return {
        "depletion": Aim(
            depletion.reference,
            preset.depletion_threshold if depletion.threshold is None else depletion.threshold,
            depletion.probability or settings.probability or preset.depletion_probability,
            depletion.risk or preset.depletion_risk,
            settings.years_allowed_below,
            first_year,
        ),
        "floor": Aim(
            floor.reference or ("recorded" if is_regulated(study) else "today"),
            usual_floor if floor.threshold is None else floor.threshold,
            floor.probability or preset.floor_probability,
            floor.risk or preset.floor_risk,
            settings.years_allowed_below,
            first_year,
            floor.birds,
        ),
    }


def is_as_published(study: StudyWithAims) -> bool:
    """Whether no key of the study's own has changed its standard."""
    plain = AimSettings(standard=study.safety.standard)
    return two_aims(study) == _two_aims(study, plain, USUAL_FLOOR)


def target_aim(study: StudyWithAims, target: Target) -> Aim:
    return Aim(
        "target", 1, target.probability, "worst-year", 0, target_year(study), target.birds, target.region == TOTAL
    )


def target_year(study: StudyWithAims) -> int:
    target = study.safety.target
    return target.year if target and target.year else study.run.years
