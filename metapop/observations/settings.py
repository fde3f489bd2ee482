"""What a study says of its surveys."""

from typing import ClassVar, Literal

from metapop.model.rival_settings import StudyWithRivals
from metapop.study.fields import Choices, Name, NotNegative, Settings, Years

MOST_BAG_LIMIT = 100


class Counting(Settings):
    """How a table of counts is read."""

    survey_year: int | None = None
    """Of the study's own estimates, where a species does not say."""
    survey_incomplete: bool = False
    """Whether those estimates are known to have missed birds."""
    reference_years: Years | None = None
    """The first and last of the springs that give the usual counts. By default, all before this one."""
    more_species: str | None = None
    """A catalog study that lends species which the survey has and this study lacks."""
    low_counts_are_real: bool = False
    """Accept estimates so low that they look like thousands."""
    uncounted_share: NotNegative = 0.0
    """Other birds that hunters may bag, for each bird of the study's own species."""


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


class ObservedStudy(StudyWithRivals):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("surveys",)

    surveys: dict[Name, SurveyKind] | None = None

    @property
    def counting(self) -> Counting:
        return Counting()

    def survey_kind(self, name: str) -> SurveyKind:
        """The survey without a name is ""."""
        return (self.surveys or {}).get(name, SurveyKind())
