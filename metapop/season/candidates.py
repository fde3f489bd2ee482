"""Candidates side by side: what each would bring if it were kept for good, under each model of the birds."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.futures.exploring import Request, respond
from metapop.futures.response import Response, together
from metapop.futures.search import search
from metapop.futures.standards import Floor
from metapop.futures.strategy import Strategy
from metapop.model.movement import moves
from metapop.model.rival_settings import ALL
from metapop.model.rivals import Model, Models
from metapop.season.setting import Setting
from metapop.season.settings import ADVICE, Candidate, SeasonStudy
from metapop.season.verdicts import Judgement, advice_judgement, judged, one_judgement, own_judgement
from metapop.study.varying import with_values

LAST_SEASON, NO_HUNTING = "last-season", "no-hunting"
NO_IMMIGRATION = "no-immigration"
LIMIT = "limit"
# The totals at which the hunters' bag is worked out, as shares of the usual one.
_TOTALS = np.geomspace(1e-4, 100, 61)


def candidates(setting: Setting) -> dict[str, Strategy]:
    """By name, the advice first."""
    inputs, season, last = setting.inputs, setting.inputs.season, setting.inputs.last_season
    found = {ADVICE: advice_judgement(setting).strategy}
    for rate in season.rates or ():
        found[share_name(rate)] = setting.share(inputs.bagged(rate, season.rate_includes_wounded), tapered=False)
    if season.rate is not None:
        found[share_name(season.rate)] = own_judgement(setting).strategy
    found |= {name: strategy_of(setting, each) for name, each in inputs.study.strategies.items()}
    found |= _own_rules(setting)
    if last is not None:
        found.setdefault(LAST_SEASON, kept_for_good(setting, last.bag_limit, last.season_days))
    found.setdefault(NO_HUNTING, setting.share(0, tapered=False))
    return found


def share_name(rate: float) -> str:
    return f"{round(100 * rate, 4):g}%"


def strategy_of(setting: Setting, candidate: Candidate) -> Strategy:
    if candidate.rate is not None:
        return setting.share(setting.inputs.bagged(candidate.rate, candidate.rate_includes_wounded), candidate.taper)
    return kept_for_good(setting, candidate.bag_limit or 0, candidate.days or setting.inputs.lengths[-1])


def kept_for_good(setting: Setting, bag_limit: float, days: float) -> Strategy:
    """The same rules every year. Hunters' bags fall more slowly than the birds do, so their share rises."""
    if not bag_limit * days:
        return setting.share(0, tapered=False)
    totals = _TOTALS * setting.inputs.spring.usual.sum()
    rule = partial(_hunters_bag, totals, setting.basis.options.bags_at(bag_limit, days, totals))
    return replace(setting.share(1, tapered=False), rule=rule, by_effort=True)


def tried(
    setting: Setting, candidates: Mapping[str, Strategy], others: Mapping[str, Strategy]
) -> tuple[dict[str, Response], dict[str, Response]]:
    """Each at its own rate alone, from one past. The `others` are spared the models that have no weight."""
    models, limits = _with_no_immigration(setting.basis.models), {LIMIT: _held_to_limits(setting)}

    def request(strategy: Strategy, under: Models[SeasonStudy]) -> Request:
        rates = sorted({0.0, strategy.rate})
        return Request(under, [setting.basis.pool(strategy)], rates, refine=False, standards=limits)

    requests = {("candidate", name): request(each, models) for name, each in candidates.items()}
    requests |= {("other", name): request(each, models.weighted()) for name, each in others.items()}
    responses = respond(requests, setting.basis.runner, "Candidates")
    return {name: responses["candidate", name] for name in candidates}, {
        name: responses["other", name] for name in others
    }


class Weighed(NamedTuple):
    """One candidate under one model, or under the weighted set."""

    judgement: Judgement
    limit_risk: float
    """The chance of being below the rule's own limit, hunted or not, for the worst species in its worst year."""
    birds_move: bool


def weighed(
    setting: Setting, strategies: Mapping[str, Strategy], responses: Mapping[str, Response]
) -> dict[str, dict[str, Weighed]]:
    """By candidate, and then by model. The weighted set is ALL."""
    models, limited = _with_no_immigration(setting.basis.models), _held_to_limits(setting)
    found = {}
    for name, response in responses.items():
        strategy, by_limit = strategies[name], response.under(LIMIT, limited)
        overall = one_judgement(setting, strategy, response)
        do_move = any(_do_move(model) for model in models.weighted().rivals)
        found[name] = {ALL: Weighed(overall, by_limit.below_floor(strategy.rate), do_move)}
        for model in models.rivals:
            is_all = bool(model.weight) and len(models.weighted().rivals) == 1
            own = _of_model(overall.response if model.weight else response, model.name)
            found[name][model.name] = Weighed(
                overall if is_all else judged(setting, strategy, own, as_modelled=False),
                by_limit.of_model(model.name).below_floor(strategy.rate),
                _do_move(model),
            )
    return found


def strategies_table(found: Mapping[str, Mapping[str, Weighed]]) -> pd.DataFrame:
    rows = [
        {"strategy": name, "model": model, **outcomes(each.judgement)}
        | {"limit_risk": each.limit_risk, "birds_move": each.birds_move}
        for name, by_model in found.items()
        for model, each in by_model.items()
    ]
    table = pd.DataFrame(rows)
    return table.assign(mean_bag=np.rint(table.mean_bag))


def outcomes(judgement: Judgement) -> dict[str, object]:
    """The bag is of all species. The risk and the birds left are each those of the species that fares worst."""
    strategy = judgement.strategy
    measures = {name: each.measured(strategy.rate) for name, each in judgement.responses.items()}
    of_pool = measures[judgement.held[0]]
    return {
        "mean_bag": sum(each.mean_bag for each in measures.values()),
        "closure_years": of_pool.closed_share,
        "bag_change": of_pool.variability,
        "extra_risk": judgement.extra_risk,
        "pct_of_unhunted": min(measures[name].pct_of_unhunted for name in judgement.held),
        "depletion_risk": judgement.risk("depletion"),
        "species_at_risk": judgement.species_at_risk,
        "rate": np.nan if strategy.by_effort else strategy.rate,
        "verdict": judgement.overall,
        "open_below_limit": bool(judgement.open_below_limit),
    }


def _held_to_limits(setting: Setting) -> SeasonStudy:
    """Each model has its own floor, but the rule's limits are the same birds in all."""
    limits = setting.basis.limits.limit_birds.clip(lower=1).to_dict()
    return with_values(setting.basis.models.study, {("quota", "floor"): Floor(birds=limits, risk="worst-year")})


def _own_rules(setting: Setting) -> dict[str, Strategy]:
    """Each at the highest rate that meets the standard."""
    basis = setting.basis
    names = [name for name in basis.own_rules if name != setting.inputs.season.rule]
    findings = search({name: basis.request(basis.strategy(name)) for name in names}, basis.runner, "Your rules")
    found = {name: finding.beside(setting.advice).strategy for name, finding in findings.items()}
    return {name: replace(each, rate=float(np.nan_to_num(each.rate))) for name, each in found.items()}


def _hunters_bag(totals: Array, bags: Array, count: Array, usual: Array, spei: Array, rate: Array) -> Array:
    return np.asarray(rate * np.minimum(np.interp(count, totals, bags), count))


def _of_model(response: Response, model: str) -> Response:
    """A species that the model lacks is shown as the weighted set has it."""
    own = response.of_model(model)
    return together([own, *(response.of_species(name) for name in response.species if name not in own.species)])


def _do_move(model: Model[SeasonStudy]) -> bool:
    return any(moves(model.study, name) for name in model.study.chosen_species)


def _with_no_immigration(models: Models[SeasonStudy]) -> Models[SeasonStudy]:
    """A higher rate leans on birds that fly in, so the world without them is always shown."""
    if not all(map(_do_move, models.rivals)) or NO_IMMIGRATION in [each.name for each in models.rivals]:
        return models
    study = max(models.rivals, key=lambda model: model.weight).study
    still = with_values(study, {("scenarios", study.main_scenario, "dispersal"): False})
    return replace(models, rivals=[*models.rivals, Model(NO_IMMIGRATION, 0.0, still)]).with_futures(
        models.study.replicates
    )
