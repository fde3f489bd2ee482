"""How the advised rate depends on the assumptions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.futures.beliefs import survey_cv
from metapop.futures.choice import Choice, choose, kept_share
from metapop.futures.exploring import Request, respond
from metapop.futures.response import Response, together
from metapop.futures.search import Finding, search_rates
from metapop.futures.settings import CERTAIN, QuotaStudy, Uncertainty, quota_aims
from metapop.model.hunted import HuntedBirds
from metapop.model.movement import moves
from metapop.model.rival_settings import ALL
from metapop.model.rivals import Models
from metapop.study.keys import Key
from metapop.study.varying import with_values
from metapop.summaries import select

COLUMNS = ["harvest_rate", "fallback_harvest_rate", "yield_share", "fallback_yield_share", "depletion_rate", "status"]


class WhatIf(NamedTuple):
    question: str
    case: str


NO_IMMIGRATION = WhatIf("immigration", "none")


def what_ifs(models: Models[QuotaStudy], findings: Mapping[str, Finding], runner: Runner) -> pd.DataFrame:
    """Each species' rates keep the share that its advice kept of the rate "as now", so that they compare."""
    study, now = models.study, models.sharing_futures()
    searched = {name: finding.searched for name, finding in findings.items()}
    varied = {case: _varied(now, case) for case in _variations(study)}
    if _isolated_model(models):
        varied = {case: each for case, each in varied.items() if case.question != NO_IMMIGRATION.question}
    simulated = {_futures(now): searched} if len(now.rivals) == 1 else {}
    distinct = {_futures(each): each for each in varied.values() if _futures(each) not in simulated}
    requests = {
        (key, name): Request(each, findings[name].request.pools, search_rates(study, coarse=True), every_aim=False)
        for key, each in distinct.items()
        for name in study.chosen_species
    }
    results = respond(requests, runner, "What if")
    for key in distinct:
        responses = {name: results[key, name] for name in study.chosen_species}
        simulated[key] = responses | ({ALL: together(list(responses.values()))} if ALL in searched else {})
    kept = {name: finding.kept for name, finding in findings.items()}
    if varied and len(now.rivals) > 1:
        as_now = simulated[_futures(now)]
        kept = {name: kept_share(choose(as_now[name]), finding.choice) for name, finding in findings.items()}
    rows = []
    for case, each in varied.items():
        for name, response in simulated[_futures(each)].items():
            response = replace(response, study=each.study)
            choice, fallback = choose(response), choose(response, fallback=True)
            rates = [choice.cautious(kept[name]), fallback.cautious(kept[name])]
            yields = response.curve("yield_share", rates)
            rows.append((*case, name, *rates, *yields, _depletion_rate(choice, kept[name]), choice.status))
    table = pd.DataFrame(rows, columns=[*WhatIf._fields, "species", *COLUMNS])
    return _in_order_of_surveys(study, table)


def _in_order_of_surveys(study: QuotaStudy, table: pd.DataFrame) -> pd.DataFrame:
    """A better survey can always be used as a worse one was, so it is never told a lower rate."""
    if study.quota.target or study.quota.errors.survey_bias < 1:  # undercounting is then what allows the rate
        return table
    for species, rows in table[table.question == "survey"].groupby("species"):
        now = survey_cv(study, study.chosen_species[0] if species == ALL else str(species))
        errors = rows.case.map({"as now": now, "CV 30%": 0.3, "every year, CV 5%": 0.05, "exact": 0})
        rates = rows.harvest_rate[errors.sort_values(ascending=False, kind="stable").index]
        as_now = rates.index.get_loc(rows.index[rows.case == "as now"][0])
        worse, better = rates.iloc[:as_now], rates.iloc[as_now:]
        table.loc[better.index, "harvest_rate"] = better.cummax()
        table.loc[worse.index, "harvest_rate"] = worse.clip(upper=better.iloc[0])
    return table


def without_immigration(
    models: Models[QuotaStudy], searched: Response, kept: float, table: pd.DataFrame
) -> dict[str, float]:
    """For one species: from the model in which no bird moves or, if there is none, from the what-if."""
    isolated = _isolated_model(models)
    if isolated:
        choice = choose(searched.of_model(isolated))
        rate, depletion = choice.cautious(kept), _depletion_rate(choice, kept)
    else:
        row = select(table, species=searched.species[0], **NO_IMMIGRATION._asdict()).iloc[0]
        rate, depletion = row.harvest_rate, row.depletion_rate
    return {"rate_without_immigration": rate, "depletion_rate_without_immigration": depletion}


def _depletion_rate(choice: Choice, kept: float) -> float:
    return choice.cautious(kept) if choice.binding == "depletion" else choice.limits.get("depletion", np.nan)


def _isolated_model(models: Models[QuotaStudy]) -> str | None:
    """One that asks the same as the what-if on immigration, for every species."""
    for model in models.rivals if len(models.rivals) > 1 else ():
        study = model.study
        whole = study.chosen_species == models.study.chosen_species
        if whole and not any(moves(study, name) for name in study.chosen_species):
            return model.name
    return None


def _varied(models: Models[QuotaStudy], case: WhatIf) -> Models[QuotaStudy]:
    def changed(study: QuotaStudy) -> QuotaStudy:
        return with_values(study, _variations(study).get(case, {}))

    return Models(changed(models.study), [replace(model, study=changed(model.study)) for model in models.rivals])


def _variations(study: QuotaStudy) -> dict[WhatIf, dict[Key, object]]:
    """Changes to the study."""
    errors = study.quota.errors

    def erring(base: Uncertainty, **changes: object) -> dict[Key, object]:
        return {("quota", "uncertain"): True, ("quota", "uncertainty"): base.model_copy(update=changes)}

    alone = study.scenarios[study.main_scenario].dispersal and not any(
        moves(study, name) for name in study.chosen_species
    )
    cases: dict[WhatIf, dict[Key, object]] = {
        WhatIf("immigration", "as now"): {},
        NO_IMMIGRATION: {("scenarios", study.main_scenario, "dispersal"): alone},
    }
    if not study.quota.what_ifs:
        return cases
    neighbours = {name for name, rate in study.harvest.background.items() if rate} - set(HuntedBirds(study).regions)
    if neighbours and any(moves(study, name) for name in study.chosen_species):
        ours = {name: rate for name, rate in study.harvest.background.items() if name not in neighbours}
        cases |= {WhatIf("neighbours", "as now"): {}, WhatIf("neighbours", "none"): {("harvest", "background"): ours}}
    if any(study.species[name].year_effect_sd for name in study.chosen_species):
        multiples = {"none": 0, "as fitted": 1, "twice": 2}
        cases |= {WhatIf("year effects", case): erring(errors, year_effects=times) for case, times in multiples.items()}
    cases |= {
        WhatIf("uncertainty", "none"): erring(CERTAIN),
        WhatIf("uncertainty", "count and harvest"): erring(errors, parameters=False, year_effects=0),
        WhatIf("uncertainty", "parameters"): erring(CERTAIN, parameters=errors.parameters, ranges=errors.ranges),
        WhatIf("survey", "as now"): {},
        WhatIf("survey", "every year, CV 5%"): erring(errors, survey_cv=0.05, missed_surveys=0.0),
        WhatIf("survey", "exact"): erring(
            errors, survey_cv=0.0, missed_surveys=0.0, survey_bias=1.0, survey_bias_cv=0.0
        ),
        WhatIf("survey", "CV 30%"): erring(errors, survey_cv=0.3),
    }
    if any(aim.risk == "ever" for aim in quota_aims(study).values()):
        key = ("quota", "years_allowed_below")
        cases |= {WhatIf("years below", str(years)): {key: years} for years in (0, 1, 2, 5)}
    if study.harvest.timing == "census":
        key = ("quota", "mortality_before_harvest")
        cases |= {WhatIf("mortality", f"{share:.0%}"): {key: share} for share in (0, 0.25, 0.5, 1)}
    return cases


def _futures(models: Models[QuotaStudy]) -> str:
    """The same for two variations that need only be simulated once."""
    marks = []
    for study in (model.study for model in models.rivals):
        errors = {name: float(value) if isinstance(value, int) else value for name, value in study.quota.errors}
        dispersal, hunted_elsewhere = study.scenarios[study.main_scenario].dispersal, list(study.harvest.background)
        marks.append((errors, float(study.quota.mortality_before_harvest), dispersal, hunted_elsewhere))
    return repr(marks)
