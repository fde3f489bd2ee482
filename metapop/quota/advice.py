"""From closed-loop trials to the tables of `metapop quota`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.errors import InputError, warn
from metapop.execution.runner import Runner
from metapop.futures.choice import MISSED_UNHUNTED, Choice, choose, round_down
from metapop.futures.confirmation import Verdict, at_one_rate
from metapop.futures.exploring import Request
from metapop.futures.limits import limited
from metapop.futures.pool import Pool
from metapop.futures.regions import regional_risks, shares_table
from metapop.futures.response import Response, together
from metapop.futures.risk import UNKNOWN
from metapop.futures.search import Finding, confirmed, in_order_of_standards, other_standards, search, search_rates
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import CONSTANT, TAPERED, QuotaRule, Strategy, strategies_for
from metapop.futures.taper import Levels, untapered_without
from metapop.futures.trial import Measures
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.model.rivals import Models, models_of
from metapop.observations.spring import Count, Counted
from metapop.quota.decision import decision_table, limiting_model, models_table
from metapop.quota.recommendation import CLEARLY_MORE, best_rules, recommendation
from metapop.quota.what_ifs import what_ifs, without_immigration
from metapop.study.limits import require_size
from metapop.study.migrations import how_to_move_on
from metapop.summaries import select

Rules = Mapping[str, Mapping[str, Strategy]]
"""By species and name."""


class Case(NamedTuple):
    species: str
    """Or ALL."""
    rule: str


def quota_tables(counted: Counted[QuotaStudy], runner: Runner, own: Mapping[str, QuotaRule]) -> dict[str, pd.DataFrame]:
    check_question(counted.study)
    counted, levels = limited(counted, runner)
    study, counts = counted.simulated(ahead=counted.study.quota.is_tapered), counted.counts
    models = models_of(study)
    rules = {name: strategies_for(study, name, levels, own) for name in study.chosen_species}
    asked = rules[study.chosen_species[0]]
    # Every comparison is made with the main rule, so it is searched even if it was not asked for.
    main = TAPERED if TAPERED in asked and asked[TAPERED].taper else CONSTANT
    rules = {name: {main: Strategy()} | by_name for name, by_name in rules.items()}
    rough = main in asked and not study.quota.richest_rule
    findings = _search(models, rules, main, runner, rough)
    verdicts = _verdicts(models, findings, [case for case in findings if rough and case.rule != main], runner)
    shown = [case for case in findings if case.rule in asked]
    advice = _advice(study, counts, rules, main, {case: verdicts[case] for case in shown})
    failing = {case: findings[case] for case in shown if findings[case].choice.status == MISSED_UNHUNTED}
    fallbacks = {case: each.verdict for case, each in confirmed(models, failing, runner, True).items() if each.verdict}
    by_main = {
        case.species: replace(finding, choice=verdicts[case].choice, verdict=verdicts[case])
        for case, finding in findings.items()
        if case.rule == main
    }
    variations = what_ifs(models, by_main, runner)
    by_main.pop(ALL, None)
    tables = {
        "advice": advice,
        "fallback": _advice(study, counts, rules, main, fallbacks) if failing else advice.iloc[:0],
        "trade_off": _trade_off({case: findings[case].searched for case in shown}),
        **_main_rule_tables(models, by_main, counts, runner),
    }
    context = {
        name: _floor_facts(finding.searched, select(tables["floor_risk"], species=name).set_index("year"))
        | without_immigration(models, finding.searched, finding.kept, variations)
        | {"count_year": counts[name].year, "limiting_model": limiting_model(select(tables["models"], species=name))}
        | _standing(counts[name], levels[name], finding.strategy)
        for name, finding in by_main.items()
    }
    tables["recommendation"] = recommendation(study, advice, counts, pd.DataFrame.from_dict(context, "index"))
    if study.quota.what_ifs:
        tables["what_ifs"] = variations
    if study.harvest.shares:
        tables["shares"] = shares_table(study, tables["recommendation"].set_index("species").quota_birds.to_dict())
    return tables


def _main_rule_tables(
    models: Models[QuotaStudy], findings: Mapping[str, Finding], counts: Mapping[str, Count], runner: Runner
) -> dict[str, pd.DataFrame]:
    study, tried = models.study, {name: float(np.nan_to_num(each.choice.rate)) for name, each in findings.items()}
    by_model = [models_table(each.searched, each.fresh, each.kept, tried[name]) for name, each in findings.items()]
    floor_risks = {name: _floor_risk(each.searched, each.choice) for name, each in findings.items()}
    tables = {
        "models": pd.concat(by_model, ignore_index=True),
        "decision": pd.concat([decision_table(each.searched) for each in findings.values()], ignore_index=True),
        "floor_risk": pd.concat(floor_risks, names=["species"]).reset_index(),
    }
    standards = [
        (name, standard, each.choice.rate, quota_in_birds(study, name, counts[name], each.strategy, each.choice).bag)
        for name, finding in findings.items()
        for standard, each in _by_standard(finding).items()
        if finding.request.standards
    ]
    if standards:
        tables["standards"] = pd.DataFrame(standards, columns=["species", "standard", "full_rate", "quota_birds"])
    if len(HuntedBirds(study).regions) > 1:
        pools = [Pool([name], replace(each.strategy, rate=tried[name])) for name, each in findings.items()]
        tables["regions"] = regional_risks(models, pools, runner)
    return tables


def _by_standard(finding: Finding) -> dict[str, Finding]:
    """The others are not confirmed, but cut as the advice was, unless no aim is what limits them."""
    others = finding.under_other_standards()
    cut = {name: each.beside(finding) for name, each in others.items() if each.choice.binding in each.choice.limits}
    return in_order_of_standards(finding, others | cut)


def _standing(count: Count, levels: Levels, strategy: Strategy) -> dict[str, float]:
    """Where this count stands."""
    taper = untapered_without(count.has_reference, levels.taper(count.estimate, count.usual)) if strategy.taper else 1
    return {
        "limit_birds": float(np.floor(levels.limit_birds(count.usual))),
        "trigger_birds": float(np.ceil(levels.trigger_birds(count.usual))),
        "taper": np.nan if np.isnan(count.estimate) else float(taper),
    }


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


def _search(models: Models[QuotaStudy], rules: Rules, main: str, runner: Runner, rough: bool) -> dict[Case, Finding]:
    """If `rough`, the main rule is the advice, and the others are only compared with it.

    Models without a weight, and the other standards, are reported for the main rule alone.
    """
    study, weighted = models.study, models.sharing_futures() if rough else models.weighted()
    rates, standards, requests = search_rates(study), other_standards(study), {}
    for species, by_name in rules.items():
        for name, strategy in by_name.items():
            request = Request(weighted, [Pool([species], strategy)], rates)
            requests[Case(species, name)] = (
                replace(request, models=models, standards=standards) if name == main else request
            )
    findings = search(requests, runner)
    if len(rules) > 1 and not study.quota.target:
        for name in rules[study.chosen_species[0]]:
            each = [findings[Case(species, name)] for species in rules]
            request = replace(each[0].request, pools=[finding.request.pools[0] for finding in each])
            response = together([finding.searched for finding in each])
            findings[Case(ALL, name)] = Finding(request, response, choose(response))
    return findings


def _verdicts(
    models: Models[QuotaStudy], findings: Mapping[Case, Finding], rough: Collection[Case], runner: Runner
) -> dict[Case, Verdict]:
    study = models.study
    # Under the capacity aim a future fails if any species does, which must be confirmed on its own.
    tried = {case: each for case, each in findings.items() if case.species != ALL or study.quota.capacity_aim}
    tried = confirmed(models, tried, runner, rough=rough)
    verdicts = {case: finding.verdict for case, finding in tried.items() if finding.verdict}
    for case in [case for case in findings if case not in verdicts]:
        each = [verdicts[Case(name, case.rule)] for name in study.chosen_species]
        verdicts[case] = at_one_rate(each, findings[case].searched)
    return verdicts


def _advice(
    study: QuotaStudy, counts: Mapping[str, Count], rules: Rules, main: str, verdicts: Mapping[Case, Verdict]
) -> pd.DataFrame:
    """The chances and measures are those of the fresh futures. Without a rate, they are those of no hunting."""
    rows = []
    for case, verdict in verdicts.items():
        choice, floor = verdict.choice, verdict.chances["floor"]
        depletion, target = (verdict.chances.get(aim, UNKNOWN) for aim in ("depletion", "target"))
        members = study.chosen_species if case.species == ALL else [case.species]
        quotas = [quota_in_birds(study, name, counts[name], rules[name][case.rule], choice) for name in members]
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
    main_always = study.quota.target or not study.quota.richest_rule
    return advice.assign(best=best_rules(advice, main, np.inf if main_always else CLEARLY_MORE))


class Quotas(NamedTuple):
    bag: float
    lower: float
    """The bag if the birds are at the count's lower limit."""
    upper: float
    kill: float
    """With the wounded."""


def quota_in_birds(study: QuotaStudy, species: str, count: Count, strategy: Strategy, choice: Choice) -> Quotas:
    if np.isnan(count.estimate) or np.isnan(choice.rate):
        return Quotas(np.nan, np.nan, np.nan, np.nan)
    birds = np.nan_to_num([[count.estimate, count.lower, count.upper]], nan=count.estimate)
    usual, spei = np.full((1, 3), count.usual), np.full(3, study.quota.spei_now)
    tapers = untapered_without(count.has_reference, strategy.tapers([species], birds, usual))
    bags = np.floor(replace(strategy, rate=choice.rate).decide_by(tapers, birds, usual, spei).quota + 1e-6).tolist()
    # A tapered quota is rounded alike in every spring, so that fewer birds can never round to more.
    bags = [round_down(bag, choice.error * (count.usual if strategy.taper else count.estimate)) for bag in bags]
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
    """By year, the chance of being below the floor: unhunted, and under the main rule.

    Where the floor aim can leave no rate at all, the share is the one that the depletion aim alone would allow.
    """
    aim = quota_aims(response.study)["floor"]
    rate = choice.rate if aim.is_extra else choice.limits.get("depletion", choice.rate)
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
