"""How the constant share depends on the assumptions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.model.movement import moves
from metapop.quota.rules import proportional
from metapop.quota.search import ALL, Request, Response, choose, coarse_rates, respond, together
from metapop.quota.settings import CERTAIN, QuotaStudy
from metapop.study.keys import Key
from metapop.study.varying import with_values

NO_IMMIGRATION = ("immigration", "none")
COLUMNS = ["harvest_rate", "fallback_harvest_rate", "yield_share", "fallback_yield_share", "depletion_rate", "status"]


def what_ifs(
    study: QuotaStudy, searched: Mapping[str, Response], kept: Mapping[str, float], runner: Runner
) -> pd.DataFrame:
    """`searched` is the study as it stands. Each species' rates are cut as its advice was, so that they compare."""
    studies = {case: with_values(study, changes) for case, changes in _variations(study).items()}
    species, found = study.chosen_species, {_futures(study): searched}
    plan = {"": (proportional, coarse_rates(study))}
    distinct = {key: each for each in studies.values() if (key := _futures(each)) not in found}
    results = iter(
        respond(
            [Request(s, name, plan, every_aim=False) for s in distinct.values() for name in species], runner, "What if"
        )
    )
    for key in distinct:
        responses = {name: next(results)[""] for name in species}
        found[key] = responses | ({ALL: together(study, list(responses.values()))} if ALL in searched else {})
    rows = []
    for case, varied in studies.items():
        for name, response in found[_futures(varied)].items():
            choice, fallback = choose(varied, response), choose(varied, response, fallback=True)
            rates = [each.cautious(kept[name]) for each in (choice, fallback)]
            depletion = rates[0] if choice.binding == "depletion" else choice.limits.get("depletion", np.nan)
            rows.append((*case, name, *rates, *response.yield_curve()(rates), depletion, choice.status))
    return pd.DataFrame(rows, columns=["question", "case", "species", *COLUMNS])


def _variations(study: QuotaStudy) -> dict[tuple[str, str], dict[Key, Any]]:
    """Changes to the study, by question and case."""
    errors = study.quota.errors

    def erring(base: Any, **changes: Any) -> dict[Key, Any]:
        return {("quota", "uncertain"): True, ("quota", "uncertainty"): base.model_copy(update=changes)}

    alone = study.scenarios[study.main_scenario].dispersal and not any(
        moves(study, name) for name in study.chosen_species
    )
    cases: dict[tuple[str, str], dict[Key, Any]] = {
        ("immigration", "as now"): {},
        NO_IMMIGRATION: {("scenarios", study.main_scenario, "dispersal"): alone},
    }
    if not study.quota.what_ifs:
        return cases
    if any(study.species[name].year_effect_sd for name in study.chosen_species):
        multiples = {"none": 0, "as fitted": 1, "twice": 2}
        cases |= {("year effects", case): erring(errors, year_effects=times) for case, times in multiples.items()}
    cases |= {
        ("uncertainty", "none"): erring(CERTAIN),
        ("uncertainty", "count and harvest"): erring(errors, parameters=False, year_effects=0),
        ("uncertainty", "parameters"): erring(CERTAIN, parameters=errors.parameters, ranges=errors.ranges),
        ("survey", "as now"): {},
        ("survey", "every year, CV 5%"): erring(errors, survey_cv=0.05, missed_surveys=0.0),
        ("survey", "exact"): erring(errors, survey_cv=0.0, missed_surveys=0.0, survey_bias=1.0, survey_bias_cv=0.0),
        ("survey", "CV 30%"): erring(errors, survey_cv=0.3),
    }
    cases |= {("years below", str(years)): {("quota", "years_allowed_below"): years} for years in (0, 1, 2, 5)}
    if study.harvest.timing == "census":
        key = ("quota", "mortality_before_harvest")
        cases |= {("mortality", f"{share:.0%}"): {key: share} for share in (0, 0.25, 0.5, 1)}
    return cases


def _futures(study: QuotaStudy) -> tuple[Any, ...]:
    """The same for two variations that need only be simulated once."""
    errors = {name: float(value) if isinstance(value, int) else value for name, value in study.quota.errors}
    return repr(errors), study.quota.mortality_before_harvest, study.scenarios[study.main_scenario].dispersal
