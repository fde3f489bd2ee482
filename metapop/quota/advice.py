"""From closed-loop trials to the tables of `metapop quota`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.errors import InputError, warn
from metapop.execution.runner import Runner
from metapop.futures.choice import MISSED_UNHUNTED, Choice, choose, round_down
from metapop.futures.confirmation import Verdict, at_one_rate
from metapop.futures.exploring import Request
from metapop.futures.pool import Pool
from metapop.futures.regions import regional_risks, shares_table
from metapop.futures.response import Response, together
from metapop.futures.risk import UNKNOWN
from metapop.futures.search import Finding, confirmed, search, search_rates
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import CONSTANT, QuotaRule, Strategy, proportional, rules_for
from metapop.futures.trial import Measures
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.model.rivals import Models, models_of
from metapop.observations.spring import Count, Counted
from metapop.quota.decision import decision_table, limiting_model, models_table
from metapop.quota.recommendation import best_rules, recommendation
from metapop.quota.what_ifs import what_ifs, without_immigration
from metapop.study.limits import require_size
from metapop.study.migrations import how_to_move_on

Rules = Mapping[str, Mapping[str, QuotaRule]]
"""By species and name."""


class Case(NamedTuple):
    species: str
    """Or ALL."""
    rule: str


def quota_tables(counted: Counted[QuotaStudy], runner: Runner, own: Mapping[str, QuotaRule]) -> dict[str, pd.DataFrame]:
    study = counted.simulated
    check_question(study)
    models = models_of(study)
    rules = {name: rules_for(study, name, own) for name in study.chosen_species}
    asked = list(rules[study.chosen_species[0]])
    # The constant share is what every comparison is made with, so it is searched even if it was not asked for.
    rules = {name: {CONSTANT: proportional} | by_name for name, by_name in rules.items()}
    rough = CONSTANT in asked and not study.quota.richest_rule
    findings = _search(models, rules, runner, rough)
    responses = {case: finding.searched for case, finding in findings.items()}
    verdicts = _verdicts(models, findings, runner, rough)
    shown = [case for case in findings if case.rule in asked]
    advice = _advice(counted, rules, {case: verdicts[case] for case in shown})
    failing = {case: findings[case] for case in shown if findings[case].choice.status == MISSED_UNHUNTED}
    fallbacks = {case: each.verdict for case, each in confirmed(models, failing, runner, True).items() if each.verdict}
    fallback = _advice(counted, rules, fallbacks) if failing else advice.iloc[:0]

    constant = {case.species: response for case, response in responses.items() if case.rule == CONSTANT}
    variations = what_ifs(models, constant, {name: verdicts[Case(name, CONSTANT)] for name in constant}, runner)
    by_model, floor_risks, context = [], {}, {}
    for name in study.chosen_species:
        case = Case(name, CONSTANT)
        verdict = verdicts[case]
        kept, tried = verdict.kept, float(np.nan_to_num(verdict.choice.rate))
        by_model.append(models_table(constant[name], verdict.fresh, kept, tried))
        floor_risks[name] = _floor_risk(constant[name], verdict.choice)
        context[name] = (
            _floor_facts(constant[name], floor_risks[name])
            | without_immigration(models, constant[name], kept, variations)
            | {"count_year": counted.counts[name].year, "limiting_model": limiting_model(by_model[-1])}
        )
    tables = {
        "advice": advice,
        "recommendation": recommendation(study, advice, counted.counts, pd.DataFrame.from_dict(context, "index")),
        "models": pd.concat(by_model, ignore_index=True),
        "decision": pd.concat([decision_table(constant[name]) for name in study.chosen_species], ignore_index=True),
        "fallback": fallback,
        "trade_off": _trade_off({case: responses[case] for case in shown}),
        "floor_risk": pd.concat(floor_risks, names=["species"]).reset_index(),
    }
    if study.quota.what_ifs:
        tables["what_ifs"] = variations
    if len(HuntedBirds(study).regions) > 1:
        rates = {
            name: float(np.nan_to_num(verdicts[Case(name, CONSTANT)].choice.rate)) for name in study.chosen_species
        }
        tables["regions"] = regional_risks(models, [Pool([name], Strategy(rate=rates[name])) for name in rates], runner)
    if study.harvest.shares:
        tables["shares"] = shares_table(study, tables["recommendation"].set_index("species").quota_birds.to_dict())
    return tables


def check_question(study: QuotaStudy) -> None:
    hunted = HuntedBirds(study)
    for name in study.chosen_species:
        if name == ALL or hunted.lack(name):
            raise InputError(
                f"'{name}' cannot have a quota in {hunted.place}. Leave it out of run.species, or rename it."
            )
    cases = len(study.chosen_species) * (len(study.quota.rules) + 1) * max(len(study.models), 1)
    require_size(study.replicates, 0, cases * study.run.years)
    if not study.quota.target:
        for note in how_to_move_on(study):
            warn(note)


def _search(models: Models[QuotaStudy], rules: Rules, runner: Runner, rough: bool) -> dict[Case, Finding]:
    """If `rough`, the constant share is the advice, and the other rules are only compared with it.

    Models without a weight are reported for the constant share alone.
    """
    study, weighted = models.study, models.sharing_futures() if rough else models.weighted()
    requests = {
        Case(species, name): Request(
            models if name == CONSTANT else weighted, [Pool([species], Strategy(rule))], search_rates(study)
        )
        for species, by_name in rules.items()
        for name, rule in by_name.items()
    }
    findings = search(requests, runner)
    if len(rules) > 1 and not study.quota.target:
        for name in rules[study.chosen_species[0]]:
            each = [findings[Case(species, name)] for species in rules]
            request = replace(each[0].request, pools=[finding.request.pools[0] for finding in each])
            response = together([finding.searched for finding in each])
            findings[Case(ALL, name)] = Finding(request, response, choose(response))
    return findings


def _verdicts(
    models: Models[QuotaStudy], findings: Mapping[Case, Finding], runner: Runner, rough: bool
) -> dict[Case, Verdict]:
    study = models.study
    # Under the capacity aim a future fails if any species does, which must be confirmed on its own.
    tried = {case: each for case, each in findings.items() if case.species != ALL or study.quota.capacity_aim}
    tried = confirmed(models, tried, runner, rough=[case for case in tried if rough and case.rule != CONSTANT])
    verdicts = {case: finding.verdict for case, finding in tried.items() if finding.verdict}
    for case in [case for case in findings if case not in verdicts]:
        each = [verdicts[Case(name, case.rule)] for name in study.chosen_species]
        verdicts[case] = at_one_rate(each, findings[case].searched)
    return verdicts


def _advice(counted: Counted[QuotaStudy], rules: Rules, verdicts: Mapping[Case, Verdict]) -> pd.DataFrame:
    """The chances and measures are those of the fresh futures. Without a rate, they are those of no hunting."""
    study, rows = counted.simulated, []
    for case, verdict in verdicts.items():
        choice, floor = verdict.choice, verdict.chances["floor"]
        depletion, target = (verdict.chances.get(aim, UNKNOWN) for aim in ("depletion", "target"))
        members = study.chosen_species if case.species == ALL else [case.species]
        quotas = [quota_in_birds(study, counted.counts[name], rules[name][case.rule], choice) for name in members]
        birds = Quotas(*np.sum(quotas, axis=0))
        rows.append(
            {
                "species": case.species,
                "rule": case.rule,
                "harvest_rate": choice.rate,
                "probability_above_floor": floor.value,
                "quota_birds": birds.bag,
                "quota_lower": birds.lower,
                "quota_upper": birds.upper,
                "kill_birds": birds.kill,
                "qualifies": not np.isnan(choice.rate),
                "confirmed": verdict.confirmed,
                "probability_lower": floor.lower,
                "probability_upper": floor.upper,
                "boundary_rate": choice.boundary.value,
                "boundary_lower": choice.boundary.lower,
                "boundary_upper": choice.boundary.upper,
                **_long_run(verdict.measures),
                "best": False,
                "depletion_rate": choice.limits.get("depletion", np.nan),
                "floor_rate": choice.limits.get("floor", np.nan),
                "binding": choice.binding,
                "status": choice.status,
                "probability_not_depleted": depletion.value,
                "not_depleted_lower": depletion.lower,
                "not_depleted_upper": depletion.upper,
                "target_rate": choice.limits.get("target", np.nan),
                "probability_on_target": target.value,
                "rate_error": choice.error,
            }
        )
    advice = pd.DataFrame(rows)
    # A target asks for no more birds. And a rule that wins by a little under one seed would lose under another.
    constant_always = study.quota.target or not study.quota.richest_rule
    return advice.assign(best=best_rules(advice, np.inf) if constant_always else best_rules(advice))


class Quotas(NamedTuple):
    bag: float
    lower: float
    """The bag if the birds are at the count's lower limit."""
    upper: float
    kill: float
    """With the wounded."""


def quota_in_birds(study: QuotaStudy, count: Count, rule: QuotaRule, choice: Choice) -> Quotas:
    if np.isnan(count.estimate) or np.isnan(choice.rate):
        return Quotas(np.nan, np.nan, np.nan, np.nan)
    birds = np.nan_to_num([count.estimate, count.lower, count.upper], nan=count.estimate)
    usual, spei, rate = (np.full(3, value) for value in (count.usual, study.quota.spei_now, choice.rate))
    bags = np.floor(rule(birds, usual, spei, rate) + 1e-6).tolist()
    bags = [round_down(bag, choice.error * count.estimate) for bag in bags]
    return Quotas(bags[0], bags[1], bags[2], round(bags[0] * (1 + study.harvest.crippling_loss)))


def _long_run(measures: Measures) -> dict[str, float]:
    return {name: getattr(measures, name) for name in ("yield_share", "closed_share", "variability")}


def _trade_off(responses: Mapping[Case, Response]) -> pd.DataFrame:
    rows = []
    for case, response in responses.items():
        for rate in response.rates:
            chances = {name: risk.chance(rate).value for name, risk in response.risks.items()}
            rows.append(
                {
                    "species": case.species,
                    "rule": case.rule,
                    "harvest_rate": rate,
                    "probability_above_floor": chances["floor"],
                    **_long_run(response.measured(rate)),
                    "probability_not_depleted": chances.get("depletion", np.nan),
                    "probability_on_target": chances.get("target", np.nan),
                }
            )
    return pd.DataFrame(rows)


def _floor_risk(response: Response, choice: Choice) -> pd.DataFrame:
    """By year, the chance of being below the floor: unhunted, and at the constant share.

    Where the floor aim can leave no rate at all, the share is the one that the depletion aim alone would allow.
    """
    aim = quota_aims(response.study)["floor"]
    rate = choice.rate if aim.risk == "extra" else choice.limits.get("depletion", choice.rate)
    risks = {
        "unhunted_risk": response.yearly_below_floor(0),
        "hunted_rate": rate,
        "hunted_risk": response.yearly_below_floor(rate) if rate >= 0 else np.nan,
    }
    return pd.DataFrame(risks, pd.RangeIndex(aim.first_year, response.study.run.years + 1, name="year"))


def _floor_facts(response: Response, years: pd.DataFrame) -> dict[str, float]:
    study, rate = response.study, years.hunted_rate.iloc[0]
    missed = years.index[years.unhunted_risk > 1 - quota_aims(study)["floor"].probability + 1e-9]
    return {
        "floor_birds": np.nan if study.run.percent_only else np.rint(response.floor_birds),
        "unhunted_risk": response.below_floor(0),
        "hunted_rate": rate,
        "hunted_risk": response.below_floor(rate) if rate >= 0 else np.nan,
        "first_year_missed": float(missed.min()),
        "last_year_missed": float(missed.max()),
    }
