"""What other measures for particular species would allow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW
from metapop.season.pool import Plan
from metapop.season.rates import Finding
from metapop.season.setting import Setting

CLOSE, SUB_LIMIT, LEAVE_OPEN = "close", "sub-limit", "leave open"
# A measure that changes a species' take by less than this share needs no simulation of its own.
SLIGHT = 0.03
COLUMNS = [
    *("measure", "species", "borrowed_from", "share_kept", "under_bag_limit", "harvest_rate", "quota_birds"),
    *("bag_limit", "season_days", "expected_harvest", "probability_over_quota", "then_limited_by", "status"),
]


class Measure(NamedTuple):
    name: str
    species: list[str]
    plan: Plan
    bag_limit: int | None = None
    """The daily bag that a sub-limit lies within."""


def alternatives(setting: Setting, bag_limit: float) -> pd.DataFrame:
    measures = _measures(setting, bag_limit)
    names, rows = setting.inputs.spring.index, []
    for measure, finding in zip(measures, _findings(setting, measures), strict=True):
        rate = setting.safe_rate(finding)
        quota = setting.quota(rate)
        outcome = setting.options.recommended(quota, measure.bag_limit)._asdict() | {
            "measure": measure.name,
            "under_bag_limit": measure.bag_limit or np.nan,
            "harvest_rate": rate,
            "quota_birds": quota,
            "then_limited_by": finding.limiting[0],
            "status": finding.choice.status,
        }
        for name in measure.species:
            lender = setting.inputs.study.species[name].borrowed_from or ""
            kept = measure.plan.kept[names.get_loc(name)]
            rows.append(outcome | {"species": name, "borrowed_from": lender, "share_kept": kept})
    return pd.DataFrame(rows, columns=COLUMNS)


def _measures(setting: Setting, bag_limit: float) -> list[Measure]:
    """Leaving open what the advice closes. Or else closing the limiting species, or giving it a limit of its own."""
    inputs, main = setting.inputs, setting.main
    advised_closed = [name for name in setting.closed if name not in inputs.closed]
    if advised_closed:
        return [Measure(LEAVE_OPEN, advised_closed, setting.as_asked.plan)]
    if main.choice.status == TOO_FEW or set(inputs.spring.index) <= {*main.limiting, *inputs.closed}:
        return []
    measures = [Measure(CLOSE, main.limiting, setting.closing(main.limiting, main))]
    limiting, sub_limit = main.limiting[0], inputs.season.sub_limit
    # A sub-limit means something only under a larger bag limit.
    larger = [limit for limit in sorted(inputs.season.bag_limits) if limit > sub_limit and not limit < bag_limit]
    if larger and not main.lost and limiting not in inputs.closed:
        share = setting.bag_shares(main.plan)[limiting]
        kept = setting.hunters.kept_by_sub_limit(sub_limit, larger[0], inputs.birds_met, share)
        measures.append(Measure(SUB_LIMIT, [limiting], setting.changed(main, {limiting: kept}), larger[0]))
    return measures


def _findings(setting: Setting, measures: list[Measure]) -> list[Finding]:
    main, search = setting.main, setting.search
    searched = {setting.as_asked.plan: setting.as_asked} if setting.as_asked.plan != main.plan else {}
    new = [measure.plan for measure in measures if measure.plan not in searched and _differ(measure.plan, main.plan)]
    if new:
        searched |= dict(zip(new, search.of(*new), strict=True))
    return [
        search.beside(main, searched[measure.plan]) if measure.plan in searched else replace(main, plan=measure.plan)
        for measure in measures
    ]


def _differ(plan: Plan, other: Plan) -> bool:
    return plan.waived != other.waived or not np.allclose(plan.kept, other.kept, atol=SLIGHT)
