"""Doubts that are choices and not numbers: which rival model is right, and which climate model."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapop.errors import InputError
from metapop.model.rival_settings import StudyWithRivals
from metapop.model.rivals import Model, models_of
from metapop.study.base import Study
from metapop.study.rows import Rows, check_problems, drawn_rows
from metapop.study.varying import Variable, variables, with_values
from sensitivity import Distribution

MODEL, CLIMATE_MODEL = FACTORS = "model", "climate_model"
# A column of the design that sets no parameter.
_IDLE = Variable([], Distribution("uniform", [0, 1]), whole=False)

Levels = Mapping[str, float]
"""Each with its weight."""


@dataclass(frozen=True)
class Sample:
    """One species' design. A factor's column holds the names of its levels."""

    values: pd.DataFrame
    problems: pd.Series
    ranges: Mapping[str, str]
    """Each column's distribution, in words."""
    parts: list[Rows]
    """The rows of each combination of levels, in the study that it stands for."""

    def parts_with(self, runs: pd.Index) -> list[Rows]:
        return [replace(rows, values=rows.values[rows.values.index.isin(runs)]) for rows in self.parts]


def sample_of(study: Study, species: str) -> Sample:
    settings, numbers = study.sensitivity, variables(study, species)
    rivals = _rivals(study, species)
    factors = _factors(study, rivals)
    chosen = numbers | dict.fromkeys(factors, _IDLE)
    whole = drawn_rows(study, species, settings.method, settings.samples, chosen)
    values = whole.values.assign(**{name: _levels_at(whole.values[name], each) for name, each in factors.items()})
    by_model = {rival.name: _as_in(rival.study, whole) for rival in rivals}
    parts = []
    for _, runs in values.groupby(list(factors)) if factors else [(None, values)]:
        levels = runs.iloc[0]
        rows = by_model[levels[MODEL]] if MODEL in factors else whole
        own = _under(rows.study, levels[CLIMATE_MODEL]) if CLIMATE_MODEL in factors else rows.study
        parts.append(replace(rows, study=own, values=rows.values.loc[runs.index]))
    problems = pd.concat(rows.problems() for rows in parts).sort_index()
    check_problems(problems, species, settings.method)
    ranges = {name: str(each.distribution) for name, each in numbers.items()}
    return Sample(values, problems, ranges | {name: _in_words(each) for name, each in factors.items()}, parts)


def _asked(study: Study) -> list[str]:
    """By default the climate models are ranked, or their differences would pass for the model's own randomness."""
    if not isinstance(study, StudyWithRivals):
        return []
    if study.sensitivity.factors is None:
        return [CLIMATE_MODEL] if len(climate_models(study)) > 1 and study.sensitivity.method != "morris" else []
    if study.sensitivity.factors and study.sensitivity.method == "morris":
        raise InputError("Morris's method takes steps in a number, and a factor has none. Choose another --method.")
    return list(study.sensitivity.factors)


def _rivals(study: Study, species: str) -> list[Model[StudyWithRivals]]:
    if not isinstance(study, StudyWithRivals) or MODEL not in _asked(study):
        return []
    models = models_of(study, reported=False)
    if len(models.rivals) < 2:
        raise InputError("to rank the model, the study needs two or more [models] with a weight above 0.")
    return models.having(species)


def _factors(study: Study, rivals: list[Model[StudyWithRivals]]) -> dict[str, Levels]:
    factors: dict[str, Levels] = {MODEL: {rival.name: rival.weight for rival in rivals}} if rivals else {}
    if isinstance(study, StudyWithRivals) and CLIMATE_MODEL in _asked(study):
        names = climate_models(study)
        if len(names) < 2:
            raise InputError(
                f"to rank the climate model, the scenario {study.main_scenario} needs a projection with two or more. "
                "Choose the scenario with --set run.scenarios=NAME."
            )
        factors[CLIMATE_MODEL] = dict.fromkeys(names, 1 / len(names))
    return factors


def climate_models(study: Study) -> dict[str, list[str]]:
    """Those of the main scenario, each with its runs."""
    if isinstance(study, StudyWithRivals) and study.main_scenario in study.projections:
        return dict(study.projections[study.main_scenario].models)
    return {}


def _levels_at(shares: pd.Series, levels: Levels) -> list[str]:
    names, ends = list(levels), np.cumsum(list(levels.values()))[:-1]
    return [names[index] for index in np.searchsorted(ends, shares)]


def _as_in(rival: Study, rows: Rows) -> Rows:
    """The same design, with each value at the same place within the rival's own range, if it has that parameter."""
    ranges, settings = {}, rows.study.sensitivity
    for key, spec in settings.ranges.items():
        with suppress(InputError):
            variables(rival, rows.species, {key: spec})
            ranges[key] = spec
    own = variables(rival, rows.species, ranges)
    chosen = {name: own.get(name, _IDLE) for name in rows.variables}
    return drawn_rows(rival, rows.species, settings.method, settings.samples, chosen)


def _under(study: Study, climate_model: str) -> Study:
    """A rival that has a climate of its own keeps it."""
    if not isinstance(study, StudyWithRivals) or climate_model not in climate_models(study):
        return study
    return with_values(study, {("scenarios", study.main_scenario, "projection", "model"): climate_model})


def _in_words(levels: Levels) -> str:
    return ", ".join(f"{name} ({weight:.0%})" for name, weight in levels.items())
