"""From closed-loop trials to the tables of `metapop quota`."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from metapop.errors import InputError
from metapop.quota.rules import QuotaRule, proportional, rules_for
from metapop.quota.search import ALL, Choice, Request, Response, choose, means, respond, together, yield_curve
from metapop.run.metrics import wilson_interval
from metapop.run.runner import Runner
from metapop.run.streams import Streams
from metapop.study.harvest import HarvestStudy
from metapop.study.quota import CERTAIN
from metapop.study.varying import with_values

Rules = Mapping[str, Mapping[str, QuotaRule]]


def quota_tables(study: HarvestStudy, runner: Runner, own: Mapping[str, QuotaRule]) -> dict[str, pd.DataFrame]:
    species = study.chosen_species
    for name in species:
        if name == ALL or study.species[name].capacity[study.harvest.region].absent:
            raise InputError(
                f"'{name}' cannot have a quota in {study.harvest.region}. Leave it out of run.species, or rename it."
            )
    rules = {name: rules_for(study, name, own) for name in species}
    names, rates = list(rules[species[0]]), list(np.linspace(0, study.quota.highest_rate, 11))
    cases = list(product(species, names))
    requests = [Request(study, name, rules[name][rule], rates) for name, rule in cases]
    responses = dict(zip(cases, respond(requests, runner, "Searching"), strict=True))
    if len(species) > 1:
        responses |= {
            (ALL, rule): together([responses[name, rule] for name in species], _weights(study)) for rule in names
        }
    choices = {case: choose(response, rates, study.quota.probability) for case, response in responses.items()}
    trade_off = [
        {"species": name, "rule": rule, "harvest_rate": round(rate, 10), **means(response, index)}
        for (name, rule), response in responses.items()
        for index, rate in enumerate(rates)
    ]
    tables = {"advice": _confirmed(study, rules, choices, runner), "trade_off": pd.DataFrame(trade_off)}
    if failing := [case for case, choice in choices.items() if np.isnan(choice.rate)]:
        fallbacks = {case: choose(responses[case], rates, study.quota.probability, fallback=True) for case in failing}
        tables["fallback"] = _confirmed(study, rules, fallbacks, runner, fallback=True)
    tables |= {"what_ifs": _what_ifs(study, runner)} if study.quota.what_ifs else {}
    return {name: table.rename(columns={"above_floor": "probability_above_floor"}) for name, table in tables.items()}


def _weights(study: HarvestStudy) -> list[float]:
    """Each species' usual count. If any is unknown, the species count alike."""
    counts = [study.species[name].survey.usual_count or 0 for name in study.chosen_species]
    return counts if all(counts) else [1] * len(counts)


def _confirmed(
    study: HarvestStudy, rules: Rules, choices: Mapping[tuple[str, str], Choice], runner: Runner, fallback: bool = False
) -> pd.DataFrame:
    """Each choice tried on new weather, parameters and errors. One that does not qualify is tried at zero."""
    fresh = with_values(study, {("seed",): int(Streams(study.seed)("confirmation").integers(2**62))})
    members = {case: study.chosen_species if case[0] == ALL else [case[0]] for case in choices}
    requests = [
        Request(fresh, name, rules[name][case[1]], [np.nan_to_num(choice.rate), *[0.0] * fallback], critical=False)
        for case, choice in choices.items()
        for name in members[case]
    ]
    results, rows = iter(respond(requests, runner, "Confirming")), []
    for (name, rule), choice in choices.items():
        parts = [next(results) for _ in members[name, rule]]
        response = together(parts, _weights(study)) if name == ALL else parts[0]
        outcome = dict(means(response))
        counted = response.measures[0, 0][response.measures[1, 0] > 0 if fallback else slice(None)]
        confirmed = len(counted) and wilson_interval(counted.mean(), len(counted))[1] >= study.quota.probability
        probability = outcome.pop("above_floor")
        lower, upper = wilson_interval(np.array(probability), study.replicates)
        birds = np.sum(
            [_this_spring(study, each, rules[each][rule], choice.rate) for each in members[name, rule]], axis=0
        )
        rows.append(
            {"species": name, "rule": rule, "harvest_rate": choice.rate, "above_floor": probability}
            | dict(zip(["quota_birds", "quota_lower", "quota_upper", "kill_birds"], birds, strict=True))
            | {"qualifies": not np.isnan(choice.rate), "confirmed": bool(confirmed)}
            | {"probability_lower": float(lower), "probability_upper": float(upper)}
            | dict(zip(["boundary_rate", "boundary_lower", "boundary_upper"], choice.boundary, strict=True))
            | outcome
        )
    advice = pd.DataFrame(rows)
    usable = advice[advice.qualifies & advice.confirmed]
    return advice.assign(best=advice.index.isin(usable.groupby("species").yield_share.idxmax()))


def _this_spring(study: HarvestStudy, species: str, rule: QuotaRule, rate: float) -> list[float]:
    """The bag at the estimate and at its limits, then the kill with wounded birds."""
    survey = study.species[species].survey
    if survey.estimate is None:
        return [np.nan] * 4
    counts = np.array([survey.estimate, *(survey.estimate_limits or [survey.estimate] * 2)])
    bags = np.floor(
        rule(counts, *(np.full(3, each) for each in (survey.usual_count, study.quota.spei_now, np.nan_to_num(rate))))
    )
    return [*bags, np.rint(bags[0] * (1 + study.harvest.crippling_loss))]


def _variations(study: HarvestStudy) -> dict[tuple[str, str], dict[str, Any]]:
    """Changes to the [quota] table, by question and case."""
    errors = study.quota.errors

    def erring(base: Any, **changes: Any) -> dict[str, Any]:
        return {"uncertain": True, "uncertainty": base.model_copy(update=changes)}

    cases = {
        ("uncertainty", "none"): erring(CERTAIN),
        ("uncertainty", "count and harvest"): erring(errors, parameters=False),
        ("uncertainty", "parameters"): erring(CERTAIN, parameters=errors.parameters),
        ("survey", "as now"): {},
        ("survey", "every year, CV 5%"): erring(errors, survey_cv=0.05, missed_surveys=0.0),
        ("survey", "exact"): erring(errors, survey_cv=0.0, missed_surveys=0.0, survey_bias=1.0, survey_bias_cv=0.0),
        ("survey", "CV 30%"): erring(errors, survey_cv=0.3),
    }
    cases |= {("years below", str(years)): {"years_allowed_below": years} for years in (0, 1, 2, 5)}
    if study.harvest.timing == "census":
        cases |= {("mortality", f"{share:.0%}"): {"mortality_before_harvest": share} for share in (0, 0.25, 0.5, 1)}
    return cases


def _what_ifs(study: HarvestStudy, runner: Runner) -> pd.DataFrame:
    """How the constant proportion's rate depends on the assumptions."""
    quotas = {case: study.quota.model_copy(update=changes) for case, changes in _variations(study).items()}
    distinct = {quota.model_dump_json(): with_values(study, {("quota",): quota}) for quota in quotas.values()}
    rates, species = list(study.quota.highest_rate * np.array([0, 0.1, 0.25, 0.5, 1])), study.chosen_species
    requests = [Request(each, name, proportional, rates) for each in distinct.values() for name in species]
    results = iter(respond(requests, runner, "What if"))
    found: dict[str, dict[str, Response]] = {key: {name: next(results) for name in species} for key in distinct}
    rows = []
    for (question, case), quota in quotas.items():
        responses = found[quota.model_dump_json()]
        joint = {ALL: together(list(responses.values()), _weights(study))} if len(species) > 1 else {}
        for name, response in (responses | joint).items():
            both = [choose(response, rates, quota.probability, fallback).rate for fallback in (False, True)]
            rows.append((question, case, name, *both, *yield_curve(response, rates)(both)))
    measures = ["harvest_rate", "fallback_harvest_rate", "yield_share", "fallback_yield_share"]
    return pd.DataFrame(rows, columns=["question", "case", "species", *measures])
