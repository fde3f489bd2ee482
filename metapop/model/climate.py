"""A study's futures, against the climate of its record."""

from typing import TypeVar

from metapop.model.scenarios import Scenario
from metapop.model.study import ModelStudy

S = TypeVar("S", bound=ModelStudy)


def under_recorded_climate(study: S, scenario: str) -> S:
    """The study with this scenario's changes to the climate taken out."""
    recorded = Scenario(dispersal=study.scenarios[scenario].dispersal)
    return study.model_copy(update={"scenarios": study.scenarios | {scenario: recorded}})


def compares_futures(study: ModelStudy) -> bool:
    """Whether a scenario is a climate model's, so that the answer is about the future and not about rates."""
    return bool(study.projections or study.pathways)


def calendar(study: ModelStudy, scenario: str) -> range:
    """Of the recorded years. A study without a calendar counts them from 1."""
    first = study.first_year_of(scenario)
    return range(first, first + study.run.years)
