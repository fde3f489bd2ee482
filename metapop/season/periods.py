"""Today's rule, kept through a changing climate: its bag, its closures and its verdict, period by period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.futures.choice import choose
from metapop.futures.exploring import Request, respond
from metapop.futures.response import Response
from metapop.futures.search import search_rates
from metapop.model.climate import compares_futures, periods, spans
from metapop.model.rivals import Models
from metapop.model.scenarios import Scenario
from metapop.season.setting import Setting
from metapop.season.settings import SeasonStudy
from metapop.season.verdicts import MEETS, advice_judgement, judged

RECORDED = "recorded climate"


def climates_of_season(study: SeasonStudy) -> list[str]:
    """The main scenario if it changes the climate, and any others if the study is about the future."""
    names = study.chosen_scenarios if compares_futures(study) else [study.main_scenario]
    return [name for name in names if study.scenarios[name].changes_climate]


def one_quota(setting: Setting, scenarios: Sequence[str]) -> dict[str, pd.DataFrame]:
    """The recorded climate comes first. There is no table without a changed one, or without a rule to keep."""
    basis, study, strategy = setting.basis, setting.inputs.study, setting.advice.strategy
    if not (scenarios and strategy.rate > 0):
        return {}
    rates = sorted({rate for rate in search_rates(study, coarse=True) if rate < strategy.rate} | {strategy.rate})
    worlds = {RECORDED: (study.main_scenario, Scenario(dispersal=study.scenarios[study.main_scenario].dispersal))}
    worlds |= {name: (name, study.scenarios[name]) for name in scenarios}
    tables = []
    for label, (name, scenario) in worlds.items():
        models = _under(basis.models.weighted(), name, scenario)
        request = Request(models, [basis.pool(strategy)], rates, refine=label != RECORDED, every_aim=False)
        response = respond({label: request}, basis.runner, f"One quota under {label}")[label]
        rows = pd.DataFrame([_in_period(setting, response, *period, label == RECORDED) for period in periods(study)])
        years = spans(study, scenarios[0] if label == RECORDED else name)
        tables.append(pd.DataFrame({"scenario": label}, years.index).join([years, rows]))
    for table in tables:
        table["highest_rate"] = table.highest_rate.cummin()  # a later period holds the earlier ones too
        table["bag_change_pct"] = 100 * (ratio(table.mean_bag, tables[0].mean_bag) - 1)
    return {"one_quota": pd.concat(tables, ignore_index=True)}


def _under(models: Models[SeasonStudy], name: str, scenario: Scenario) -> Models[SeasonStudy]:
    """In a rival whose birds never move, they do not move here."""
    rivals = []
    for model in models.rivals:
        moves = scenario.dispersal and model.study.scenarios[model.study.main_scenario].dispersal
        scenarios = {name: scenario.model_copy(update={"dispersal": moves})}
        run = model.study.run.model_copy(update={"scenarios": [name]})
        rivals.append(replace(model, study=model.study.model_copy(update={"scenarios": scenarios, "run": run})))
    return replace(models, rivals=rivals)


def _in_period(setting: Setting, response: Response, first: int, last: int, is_recorded: bool) -> dict[str, object]:
    """The bag and the closures are the period's own. The risks run from today to its end."""
    strategy, so_far = setting.advice.strategy, response.until(last)
    judgement = judged(setting, strategy, so_far, as_modelled=False)
    # Fresh futures, being more, have confirmed the rule in the recorded climate.
    verdict = advice_judgement(setting).overall if is_recorded else judgement.overall
    yearly = [_yearly(each)[:, first - 1 : last].mean(axis=1) for each in judgement.responses.values()]
    highest = strategy.rate if verdict == MEETS else choose(so_far).boundary.lower
    return {
        "full_rate": strategy.rate,
        "mean_bag": np.rint(sum(bag for bag, _ in yearly)),
        "closure_years": yearly[0][1],
        "extra_risk": judgement.extra_risk,
        "depletion_risk": judgement.risk("depletion"),
        "species_at_risk": judgement.species_at_risk,
        "verdict": verdict,
        "highest_rate": min(float(np.nan_to_num(highest)), strategy.rate),
    }


def _yearly(response: Response) -> Array:
    """Of one species at the last rate, over its models."""
    weights = [part.weight for part in response.parts]
    return np.asarray(np.average([part.yearly[-1] for part in response.parts], axis=0, weights=weights))
