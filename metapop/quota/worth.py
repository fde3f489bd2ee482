"""What is worth knowing: the birds that each piece of knowledge would add to the yearly bag, at the same risk."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from metapop.arrays import Array
from metapop.engine.streams import Streams
from metapop.errors import InputError, warn
from metapop.execution.runner import Runner
from metapop.futures.beliefs import chunks_of
from metapop.futures.choice import fewest_replicates
from metapop.futures.exploring import Request, respond
from metapop.futures.limits import limited
from metapop.futures.pool import Pool, World
from metapop.futures.response import Response
from metapop.futures.risk import STEPS, highest_safe_rates, steps
from metapop.futures.search import Finding, confirmed, search, search_rates
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import advised_strategy
from metapop.model.movement import moves
from metapop.model.rivals import models_of
from metapop.observations.spring import Counted
from metapop.quota.advice import check_question
from metapop.quota.unknowns import MODEL, MOVES, VULNERABILITY, check_groups, grouped, unknowns
from metapop.study.keys import join_key
from metapop.study.varying import with_values
from sensitivity import value_of_information
from sensitivity.trees import MOST_ROWS
from sensitivity.worth import FEWEST_RUNS, payoff_at_risk, resampled

HALF_ERROR, SECOND_YEAR = "half_error", "every_second_year"
# A future's miss is spread over about this share of its rate, or the actions would chase single futures.
BLUR = 0.08
# A smaller risk rests on too few futures to be scaled by.
FEW_MISSES = 0.01
GAINS = ["gain_pct", "lower", "upper"]
BIRD_LIMITS = ["lower_birds", "upper_birds"]
WORTH = ["species", "unknown", "low_rate", "high_rate", *GAINS, "gain_birds", "harvest_rate", "led_by", *BIRD_LIMITS]
MONITORING = ["species", "change", "new_rate", *GAINS, "gain_birds", "harvest_rate", *BIRD_LIMITS]


class Outcomes(NamedTuple):
    """A row for each future of each model with a weight, and a column for each of the rates."""

    rates: Array
    bags: Array
    risks: Array
    """With a third axis, for each aim of each species."""
    weights: Array
    risk_now: float
    """At the advised rate, for the aim that is nearest to being missed."""


def worth_tables(counted: Counted[QuotaStudy], runner: Runner) -> dict[str, pd.DataFrame]:
    _check(counted.study)
    counted, levels = limited(counted, runner)
    study = counted.simulated(ahead=counted.study.quota.is_tapered)
    models, grid = models_of(study, reported=False), search_rates(study)
    pools = {name: [Pool([name], advised_strategy(study, levels))] for name in study.chosen_species}
    findings = confirmed(models, search({name: Request(models, pools[name], grid) for name in pools}, runner), runner)
    for name in [name for name, finding in findings.items() if not finding.choice.rate > 0]:
        warn(f"No harvest of the {study.species_name(name)} is advised, so there is no bag for knowledge to add to.")
    return {"worth": worth_table(study, findings), "monitoring": monitoring_table(study, findings, runner)}


def worth_table(study: QuotaStudy, findings: Mapping[str, Finding]) -> pd.DataFrame:
    """From the futures of each search. A finding is of one pool, under the name that its rows get."""
    rows = [row for name, finding in _with_a_bag(findings).items() for row in worth_of(name, finding)]
    return with_costs(study, pd.DataFrame(rows, columns=WORTH), "unknown")


def monitoring_table(study: QuotaStudy, findings: Mapping[str, Finding], runner: Runner) -> pd.DataFrame:
    requests = {
        (name, change): _surveyed(finding.request, change)
        for name, finding in _with_a_bag(findings).items()
        for change in (HALF_ERROR, SECOND_YEAR)
    }
    rows = [
        (name, change, *_monitoring(findings[name].searched, response, findings[name].choice.rate, change))
        for (name, change), response in respond(requests, runner, "Other surveys").items()
    ]
    return with_costs(study, pd.DataFrame(rows, columns=MONITORING), "change")


def _with_a_bag(findings: Mapping[str, Finding]) -> dict[str, Finding]:
    """And with no more futures than the trees can take."""
    return {
        name: finding
        for name, finding in findings.items()
        if finding.choice.rate > 0 and finding.searched.study.replicates * len(_weights(finding.searched)) <= MOST_ROWS
    }


def ranked(pool: Pool, world: World, model: str) -> pd.DataFrame:
    """The unknowns of one model's species, as ranks within it: their values would also tell which model is right."""
    first = world[pool.species[0]]
    drawn = np.hstack([pool.drawn_vulnerability(first, chunk) for chunk in chunks_of(first)])
    vulnerability = pd.DataFrame(drawn.T, columns=[join_key((VULNERABILITY, name)) for name in world])
    table = pd.concat([*(unknowns(study, name) for name, study in world.items()), vulnerability], axis=1)
    table = table.loc[:, table.nunique().to_numpy() > 1].rank(pct=True)
    # Species share some keys, but each has its own draws.
    table.columns = pd.MultiIndex.from_arrays([table.columns, table.columns.to_series().groupby(level=0).cumcount()])
    table[MODEL, 0] = model
    table[MOVES, 0] = any(moves(study, name) for name, study in world.items())
    return table


def worth_of(name: str, finding: Finding) -> list[tuple[object, ...]]:
    """Rows of the table `worth`."""
    response, rate, models, (pool,) = (
        finding.searched,
        finding.choice.rate,
        finding.request.models,
        finding.request.pools,
    )
    study, found = response.study, outcomes(response, rate)
    worlds = {model.name: pool.world(models, model) for model in pool.rivals(models)}
    inputs = [ranked(pool, worlds[model], model) for model in _weights(response)]
    table = pd.concat(inputs, ignore_index=True, sort=False)
    keys = [key for key, _ in table.columns]
    table.columns = pd.RangeIndex(len(keys))
    # Under a model that lacks an unknown, measuring it gives only noise.
    table = table.fillna(pd.DataFrame(Streams(study.seed)("absent unknowns").random(table.shape))).rename(columns=str)
    groups = {group: list(map(str, columns)) for group, columns in grouped(study, keys).items()}
    values = value_of_information(
        table, found.bags, groups, risks=found.risks, limit=found.risk_now, weights=found.weights, seed=study.seed
    )
    rows: list[tuple[object, ...]] = []
    for row in values.itertuples():
        led_by = keys[int(row.led_by)] if row.led_by.isdigit() else row.led_by
        ends = found.rates[[row.low_action, row.high_action]] if led_by else (rate, rate)
        gains = 100 * np.array([row.gain, row.lower, row.upper]) / row.payoff
        birds, *limits = _in_birds(study, [row.gain, row.lower, row.upper])
        rows.append((name, row.unknown, *ends, *gains, birds, rate, led_by, *limits))
    return rows


def outcomes(response: Response, rate: float, exact: bool = True) -> Outcomes:
    """Several species' bags are summed. Each aim of each has its own risk: one's safety cannot pay for another's."""
    aims, top = quota_aims(response.study), response.rates[-1]
    rates = np.unique(np.append(steps(np.minimum(rate * np.geomspace(1 / 8, 4, 71), top)) / STEPS, [0, rate]))
    bags, risks, weights = [], [], []
    for model, weight in _weights(response).items():
        own = response.of_model(model)
        bags.append(PchipInterpolator(response.rates, np.sum([part.bags for part in own.parts], axis=0))(rates).T)
        kinds = [
            _risk(own.of_species(name), aim, rates, rate if exact else None) if name in own.species else 0 * bags[-1]
            for name in response.species
            for aim in aims
        ]
        risks.append(np.stack(kinds, axis=-1))
        weights.append(np.full(len(bags[-1]), weight / len(bags[-1])))
    risk, weight_of_future = np.concatenate(risks), np.concatenate(weights)
    risk_now = np.average(risk[:, np.searchsorted(rates, rate)], axis=0, weights=weight_of_future).max()
    return Outcomes(rates, np.concatenate(bags), risk, weight_of_future, float(risk_now))


def _risk(response: Response, name: str, rates: Array, exact_at: float | None) -> Array:
    """Of one species under one model, by future and rate, as a share of the risk that the aim accepts.

    An aim may be judged on its worst year, which no single future shows. So the risks can be scaled to the aim's own.
    """
    aim, (part,) = quota_aims(response.study)[name], response.parts
    limits = highest_safe_rates({name: aim}, part.critical)[:, None] + 0.5 / STEPS
    risks = expit(np.log(np.maximum(rates, 1e-9) / limits) / BLUR) * (limits < response.rates[-1])
    if exact_at is not None:
        chance, found = response.risks[name].chance, risks[:, np.searchsorted(rates, exact_at)].mean()
        added = chance(0).value - chance(exact_at).value
        risks *= added / found if min(added, found) > FEW_MISSES else 1
    return np.asarray(risks / (1 - aim.probability))


def with_costs(study: QuotaStudy, table: pd.DataFrame, names: str) -> pd.DataFrame:
    if not study.sensitivity.costs:
        return table
    costs = table[names].map(study.sensitivity.costs).astype(float)
    return table.assign(cost=costs, birds_per_dollar=table.gain_birds / costs)


def _weights(response: Response) -> dict[str, float]:
    return {part.model: part.weight for part in response.parts if part.weight}


def _surveyed(request: Request, change: str) -> Request:
    def every_second_year(study: QuotaStudy) -> QuotaStudy:
        errors = study.quota.errors.model_copy(update={"survey_interval": 2})
        return with_values(study, {("quota", "uncertain"): True, ("quota", "uncertainty"): errors})

    if change == HALF_ERROR:
        pools = [replace(pool, strategy=replace(pool.strategy, survey_error=0.5)) for pool in request.pools]
        return replace(request, pools=pools)
    rivals = [replace(model, study=every_second_year(model.study)) for model in request.models.rivals]
    return replace(request, models=replace(request.models, rivals=rivals))


def _monitoring(now: Response, changed: Response, rate: float, change: str) -> tuple[float, ...]:
    """The rate that keeps today's risk and what it adds to the bag, on the same futures.

    A better survey can always be used as the worse one was, so a difference of the wrong sign is none.
    """
    before, after = outcomes(now, rate, exact=False), outcomes(changed, rate, exact=False)
    weights = resampled(before.weights, now.study.seed)

    def at_todays_risk(found: Outcomes, values: Array) -> Array:
        risks = np.tensordot(weights, found.risks, axes=1).max(axis=-1)
        return payoff_at_risk(values[:, ::-1], risks[:, ::-1], before.risk_now)

    bag_before, bag_after = (at_todays_risk(each, weights @ each.bags) for each in (before, after))
    rate_before, rate_after = (
        at_todays_risk(each, np.tile(each.rates, (len(weights), 1)))[0] for each in (before, after)
    )
    sign = (0, np.inf) if change == HALF_ERROR else (-np.inf, 0)
    gains = 100 * (bag_after / bag_before - 1)
    gain, lower, upper = np.clip([gains[0], *np.quantile(gains[1:], [0.025, 0.975])], *sign).tolist()
    new_rate = round(rate + float(np.clip(rate_after - rate_before, *sign)), 4)
    percents = [gain, min(lower, gain), max(upper, gain)]
    birds, *limits = _in_birds(now.study, [percent / 100 * bag_before[0] for percent in percents])
    return new_rate, *percents, birds, rate, *limits


def _in_birds(study: QuotaStudy, birds: list[float]) -> list[float]:
    return [np.nan if study.run.percent_only else float(np.rint(each)) for each in birds]


def _check(study: QuotaStudy) -> None:
    check_question(study)
    check_groups(study, (HALF_ERROR, SECOND_YEAR))
    if study.quota.target:
        raise InputError("--advice measures a gain in the bag, and this study aims at a target. Remove quota.target.")
    fewest, most = max(fewest_replicates(study), FEWEST_RUNS), MOST_ROWS // max(len(study.models), 1)
    if not fewest <= study.replicates <= most:
        raise InputError(f"--advice needs {fewest} to {most:,} replicates, and the study has {study.replicates:,}.")
