"""A study's futures, against the climate of its record."""

import math
from typing import TypeVar

import numpy as np
import pandas as pd

from metapop.model.scenarios import CALENDAR, Scenario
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


def periods(study: ModelStudy) -> list[tuple[int, int]]:
    """The first and last year of each, counted from 1."""
    years = study.run.years
    if not study.run.periods:
        length = 10 * max(math.ceil(years / 50), 1)
        return [(first, min(first + length - 1, years)) for first in range(1, years + 1, length)]
    year_0 = study.first_year - 1
    spans = [(first - year_0, last - year_0) for first, last in study.run.periods]
    return [(max(first, 1), min(last, years)) for first, last in spans if first <= years and last >= 1]


def spans(study: ModelStudy, scenario: str) -> pd.DataFrame:
    """The periods, in the scenario's calendar."""
    years = np.array(periods(study)) + study.first_year_of(scenario) - 1
    return pd.DataFrame(years, columns=["first_year", "last_year"])


def with_calendar(study: ModelStudy, table: pd.DataFrame) -> pd.DataFrame:
    """Beside each year of the run, that of the calendar, if the study has one."""
    year_0 = {name: study.first_year_of(name) - 1 for name in study.chosen_scenarios}
    if min(year_0.values()) + 1 < CALENDAR:
        return table
    names = {"year": "calendar_year", "median_year": "median_calendar_year", "mean_year": "mean_calendar_year"}
    return table.assign(**{new: table[old] + table.scenario.map(year_0) for old, new in names.items() if old in table})
