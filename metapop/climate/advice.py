"""The advised rate under each scenario, period by period, and the year in which a rate stops being safe."""

from bisect import bisect_left
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.futures.choice import TOO_FEW, choose
from metapop.futures.exploring import Request, respond
from metapop.futures.limits import levels_of
from metapop.futures.pool import Pool
from metapop.futures.response import Response
from metapop.futures.search import Finding, confirmed, search, search_rates
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.standards import two_aims
from metapop.futures.strategy import advised_strategy
from metapop.model.climate import calendar, periods
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import models_of
from metapop.study.migrations import with_two_aims
from metapop.study.varying import with_values

TODAY, ADVISED = "today", "advised for the recorded climate"
Case = tuple[str, str]
"""A species and a scenario."""


def advice_tables(study: QuotaStudy, runner: Runner) -> dict[str, pd.DataFrame]:
    species = [name for name in study.chosen_species if not HuntedBirds(study).lack(name)]
    findings: dict[Case, Finding] = {}
    for scenario in study.chosen_scenarios:
        models = models_of(with_values(with_two_aims(study), {("run", "scenarios"): [scenario]}), reported=False)
        levels = levels_of(models, [Pool([name]) for name in species], runner) if study.quota.is_tapered else {}
        strategy, grid = advised_strategy(models.study, levels), search_rates(study, coarse=True)
        requests = {(name, scenario): Request(models, [Pool([name], strategy)], grid) for name in species}
        findings |= confirmed(models, search(requests, runner, f"Advice under {scenario}"), runner)
    rows = [
        (*key, each.choice.rate, each.choice.binding, each.choice.status, each.choice.error)
        for key, each in findings.items()
    ]
    columns = ["species", "scenario", "harvest_rate", "binding", "status", "rate_error"]
    advice = no_bolder(study, pd.DataFrame(rows, columns=columns))
    if study.quota.target or (advice.status == TOO_FEW).any():
        return {"advice": advice}
    rates, by_period, years = advice.set_index(["species", "scenario"]).harvest_rate, [], []
    today = _as_today(study, findings, runner)
    for (name, scenario), finding in findings.items():
        recorded = [each for each in study.chosen_scenarios if not study.scenarios[each].changes_climate]
        alike = [each for each in recorded if study.scenarios[each].dispersal == study.scenarios[scenario].dispersal]
        usual = rates[name, alike[0]] if alike else np.nan
        labels = {"species": name, "scenario": scenario}
        by_period += [labels | row for row in _by_period(finding, rates[name, scenario], usual)]
        for harvest, rate in ((TODAY, HuntedBirds(study).past_rate), (ADVISED, usual)):
            if rate > 0 and study.scenarios[scenario].changes_climate:
                response, safe_now = finding.searched, bool(rate <= usual) if alike else True
                if harvest == TODAY and today:
                    response = today[name, scenario]
                    safe_now = not alike or np.isnan(_unsafe_from(today[name, alike[0]], rate)["year"])
                years.append(
                    labels
                    | {"harvest": harvest, "harvest_rate": rate, "safe_as_recorded": bool(safe_now)}
                    | _unsafe_from(response, rate)
                )
    return {"advice": advice, "advice_by_period": pd.DataFrame(by_period)} | (
        {"unsafe_from": pd.DataFrame(years)} if years else {}
    )


def _as_today(study: QuotaStudy, findings: Mapping[Case, Finding], runner: Runner) -> dict[Case, Response]:
    """Today's harvest is a constant share, so the futures of a tapered rule cannot judge it."""
    rate = HuntedBirds(study).past_rate
    responses: dict[Case, Response] = {}
    for scenario in study.chosen_scenarios if rate else ():
        requests = {
            case: Request(finding.request.models, [Pool([case[0]])], [0, rate], refine=False)
            for case, finding in findings.items()
            if case[1] == scenario and finding.strategy.taper
        }
        responses |= respond(requests, runner, f"Today's harvest under {scenario}")
    return responses


def _by_period(finding: Finding, whole_run: float, usual: float) -> list[dict[str, float]]:
    """The rate that is safe from now to each period's end. A short look ahead never allows more than the `usual`."""
    study, rows = finding.searched.study, []
    years = calendar(study, study.main_scenario)
    for first, last in periods(study):
        choice = choose(finding.searched.until(last))
        rate = whole_run if last == study.run.years else np.fmax(choice.cautious(finding.kept), whole_run)
        rate = min(rate, np.fmax(usual, whole_run)) if usual >= 0 else rate
        error = finding.choice.error if rate in (usual, whole_run) else choice.error
        rows.append(
            {"first_year": years[first - 1], "last_year": years[last - 1], "harvest_rate": rate, "rate_error": error}
        )
    return rows


def _unsafe_from(response: Response, rate: float) -> dict[str, float]:
    """The first year by which an aim is missed, with 95% limits on the simulation's error. Missing if there is none."""
    study, aims = response.study, quota_aims(response.study)
    years = calendar(study, study.main_scenario)

    def is_missed(limit: int, year: int) -> bool:
        risks = response.until(year).risks
        return any(risks[name].chance(rate)[limit] < aim.probability for name, aim in aims.items())

    firsts = [bisect_left(range(1, len(years) + 1), True, key=partial(is_missed, limit)) for limit in range(3)]
    found = [years[first] if first < len(years) else np.nan for first in firsts]
    return dict(zip(("year", "lower", "upper"), map(float, found), strict=True))


def no_bolder(study: QuotaStudy, advice: pd.DataFrame) -> pd.DataFrame:
    """An aim that moves with the climate must also hold in the recorded one, so its limit there caps every future.

    Each rate is confirmed on its own draws, and without this a drought could gain a tenth of a point by chance.
    """
    scenarios = [study.scenarios[name] for name in advice.scenario]
    moving = advice.binding.isin([name for name, aim in two_aims(study).items() if not aim.fixed])
    caps = advice.harvest_rate.where(moving & ~np.array([each.changes_climate for each in scenarios], bool), 1.0)
    alike = [advice.species, [each.dispersal for each in scenarios]]
    cap = caps.groupby(alike).transform("min")
    return advice.assign(harvest_rate=advice.harvest_rate.clip(upper=cap))
