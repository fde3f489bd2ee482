"""From closed-loop trials to the tables of `metapop quota`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metapop.errors import InputError, warn
from metapop.execution.runner import Runner
from metapop.model.hunted import HuntedBirds
from metapop.quota.confirmation import Case, Rules, Verdict, at_one_rate, attempt_rules, confirm
from metapop.quota.recommendation import CONSTANT, best_rules, recommendation
from metapop.quota.rules import QuotaRule, proportional, rules_for
from metapop.quota.search import ALL, MISSED_UNHUNTED, Request, Response, choose, respond, together
from metapop.quota.settings import QuotaStudy, quota_aims
from metapop.quota.what_ifs import NO_IMMIGRATION, what_ifs
from metapop.safety.risk import yearly_chances
from metapop.study.limits import require_size

OLD_AIM = (
    "This study file is of format 1, so it keeps its aim: to stay above a share of each year's carrying capacity. "
    "That floor sinks in a drought and leaps in a flood, so a drier future can look safer than it is. To change to "
    "the depletion and floor aims, write format = 2 in the file (or add --set format=2), and give quota.past_rate."
)


def quota_tables(study: QuotaStudy, runner: Runner, own: Mapping[str, QuotaRule]) -> dict[str, pd.DataFrame]:
    _check(study)
    rules = {name: rules_for(study, name, own) for name in study.chosen_species}
    asked = list(rules[study.chosen_species[0]])
    # The constant share is what every comparison is made with, so it is searched even if it was not asked for.
    rules = {name: {CONSTANT: proportional} | each for name, each in rules.items()}
    responses = _search(study, rules, runner)
    verdicts = _verdicts(study, rules, responses, runner)
    shown = [(name, rule) for name, rule in responses if rule in asked]
    failing = [case for case in shown if verdicts[case].choice.status == MISSED_UNHUNTED]
    fallbacks = {case: choose(study, responses[case], fallback=True) for case in failing}

    advice = _advice(study, rules, {case: verdicts[case] for case in shown})
    fallen_back = confirm(study, fallbacks, partial(attempt_rules, rules, runner), fallback=True)
    fallback = _advice(study, rules, fallen_back) if failing else advice.iloc[:0]
    constant = {name: response for (name, rule), response in responses.items() if rule == CONSTANT}
    variations = what_ifs(study, constant, {name: verdicts[name, CONSTANT].kept for name in constant}, runner)
    closed = variations.set_index(["question", "case", "species"]).sort_index().loc[NO_IMMIGRATION]
    floors = {name: _floor(study, constant[name], verdicts[name, CONSTANT]) for name in study.chosen_species}
    context = pd.DataFrame({name: facts for name, (facts, _) in floors.items()}).T
    context["rate_without_immigration"] = closed.harvest_rate
    context["depletion_rate_without_immigration"] = closed.depletion_rate
    tables = {
        "advice": advice,
        "recommendation": recommendation(study, advice, context),
        "fallback": fallback,
        "trade_off": _trade_off(study, {case: responses[case] for case in shown}),
        "floor_risk": pd.concat({name: risk for name, (_, risk) in floors.items()}, names=["species"]).reset_index(),
    }
    return tables | ({"what_ifs": variations} if study.quota.what_ifs else {})


def _check(study: QuotaStudy) -> None:
    for name in study.chosen_species:
        if name == ALL or HuntedBirds(study).lack(name):
            raise InputError(
                f"'{name}' cannot have a quota in {HuntedBirds(study).place}. "
                "Leave it out of run.species, or rename it."
            )
    require_size(study.replicates, 0, len(study.chosen_species) * (len(study.quota.rules) + 1) * study.run.years)
    if study.quota.capacity_aim and not study.quota.target:
        warn(OLD_AIM)


def _search(study: QuotaStudy, rules: Rules, runner: Runner) -> dict[Case, Response]:
    rates = np.linspace(0, study.quota.highest_rate, 11).round(10).tolist()
    requests = [Request(study, name, {rule: (each[rule], rates) for rule in each}) for name, each in rules.items()]
    found = dict(zip(rules, respond(requests, runner, "Searching"), strict=True))
    if len(found) > 1 and not study.quota.target:
        found[ALL] = {rule: together(study, [each[rule] for each in found.values()]) for rule in requests[0].rules}
    return {(name, rule): response for name, each in found.items() for rule, response in each.items()}


def _verdicts(
    study: QuotaStudy, rules: Rules, responses: Mapping[Case, Response], runner: Runner
) -> dict[Case, Verdict]:
    # Under the capacity aim, a future fails if any species does, which must be confirmed on its own.
    own = {case: choose(study, each) for case, each in responses.items() if case[0] != ALL or study.quota.capacity_aim}
    verdicts = confirm(study, own, partial(attempt_rules, rules, runner))
    return {
        case: verdicts.get(case) or at_one_rate([verdicts[name, case[1]] for name in rules], response)
        for case, response in responses.items()
    }


def _advice(study: QuotaStudy, rules: Rules, verdicts: Mapping[Case, Verdict]) -> pd.DataFrame:
    """The chances and measures are those of the fresh futures. Without a rate, they are those of no hunting."""
    rows = []
    for (name, rule), verdict in verdicts.items():
        choice, chances = verdict.choice, verdict.chances
        members = study.chosen_species if name == ALL else [name]
        birds = np.sum([this_spring(study, each, rules[each][rule], choice.rate) for each in members], axis=0)
        rows.append(
            {"species": name, "rule": rule, "harvest_rate": choice.rate, "probability_above_floor": chances["floor"][0]}
            | dict(zip(["quota_birds", "quota_lower", "quota_upper", "kill_birds"], birds, strict=True))
            | {"qualifies": not np.isnan(choice.rate), "confirmed": verdict.confirmed}
            | dict(zip(["probability_lower", "probability_upper"], chances["floor"][1:], strict=True))
            | dict(zip(["boundary_rate", "boundary_lower", "boundary_upper"], choice.boundary, strict=True))
            | dict(verdict.measures)
            | {"best": False}
            | {f"{aim}_rate": choice.limits.get(aim, np.nan) for aim in ("depletion", "floor")}
            | {"binding": choice.binding, "status": choice.status}
            | dict(
                zip(
                    ["probability_not_depleted", "not_depleted_lower", "not_depleted_upper"],
                    chances.get("depletion", [np.nan] * 3),
                    strict=True,
                )
            )
            | {
                "target_rate": choice.limits.get("target", np.nan),
                "probability_on_target": chances.get("target", [np.nan])[0],
            }
        )
    advice = pd.DataFrame(rows)
    return advice.assign(
        best=best_rules(advice, 1e6) if study.quota.target else best_rules(advice)
    )  # a target asks for no more birds


def this_spring(study: QuotaStudy, species: str, rule: QuotaRule, rate: float) -> list[float]:
    """The bag at the estimate and at its limits, then the kill with wounded birds."""
    survey = study.species[species].survey
    if survey.estimate is None or np.isnan(rate):
        return [np.nan] * 4
    counts = np.array([survey.estimate, *(survey.estimate_limits or [survey.estimate] * 2)])
    bags = np.floor(rule(counts, *(np.full(3, x) for x in (survey.usual_count, study.quota.spei_now, rate))) + 1e-6)
    return [*bags, np.rint(bags[0] * (1 + study.harvest.crippling_loss))]


def _trade_off(study: QuotaStudy, responses: Mapping[Case, Response]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for (name, rule), response in responses.items():
        risks = response.risks(study)
        rows += [
            {"species": name, "rule": rule, "harvest_rate": rate}
            | {"probability_above_floor": risks["floor"].chance(rate).value}
            | response.measured(rate)
            | {"probability_not_depleted": risks["depletion"].chance(rate).value if "depletion" in risks else np.nan}
            | {"probability_on_target": risks["target"].chance(rate).value if "target" in risks else np.nan}
            for rate in response.rates
        ]
    return pd.DataFrame(rows)


def _floor(study: QuotaStudy, response: Response, verdict: Verdict) -> tuple[dict[str, float], pd.DataFrame]:
    """The risk to the floor unhunted, and at the constant share that the depletion aim alone would allow."""
    aim, risk = quota_aims(study)["floor"], response.risks(study)["floor"]
    rate = verdict.choice.limits.get("depletion", verdict.choice.rate)
    unhunted = yearly_chances(aim, response.critical["floor"], 0)
    hunted = yearly_chances(aim, response.critical["floor"], rate) if rate >= 0 else np.nan * unhunted
    missed = aim.first_year + np.flatnonzero(unhunted > 1 - aim.probability + 1e-9)
    facts = {
        "floor_birds": np.nan if study.run.percent_only else np.rint(response.floor_birds),
        "unhunted_risk": 1 - risk.chance(0).value,
        "hunted_rate": rate,
        "hunted_risk": 1 - risk.chance(rate).value if rate >= 0 else np.nan,
        "first_year_missed": missed[0] if missed.size else np.nan,
        "last_year_missed": missed[-1] if missed.size else np.nan,
    }
    years = pd.RangeIndex(aim.first_year, study.run.years + 1, name="year")
    return facts, pd.DataFrame({"unhunted_risk": unhunted, "hunted_rate": rate, "hunted_risk": hunted}, years)
