"""What other measures for particular species would allow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW, kept_share
from metapop.futures.confirmation import LEAST_KEPT
from metapop.futures.search import Finding, search, search_rates
from metapop.futures.strategy import Strategy
from metapop.season.offer import bag_shares, offer_of
from metapop.season.setting import Setting, closing
from metapop.season.settings import ADVICE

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
    strategy: Strategy
    bag_limit: int | None = None
    """The daily bag that a sub-limit lies within."""


def alternatives(setting: Setting, bag_limit: float) -> pd.DataFrame:
    rows, measures = [], _measures(setting, bag_limit)
    findings = _findings(setting, measures)
    for measure in measures:
        finding = findings[measure.name]
        rate, quota, _ = offer_of(setting.basis, finding)
        outcome = setting.basis.options.recommended(quota, measure.bag_limit)._asdict() | {
            "measure": measure.name,
            "under_bag_limit": measure.bag_limit or np.nan,
            "harvest_rate": rate,
            "quota_birds": quota,
            "then_limited_by": finding.limiting[0],
            "status": finding.choice.status,
        }
        for name in measure.species:
            lender = setting.inputs.study.species[name].borrowed_from or ""
            kept = measure.strategy.kept(name)
            rows.append(outcome | {"species": name, "borrowed_from": lender, "share_kept": kept})
    return pd.DataFrame(rows, columns=COLUMNS)


def _measures(setting: Setting, bag_limit: float) -> list[Measure]:
    """Leaving open what the advice closes. Or else closing the limiting species for good, or a sub-limit."""
    inputs, main = setting.inputs, setting.advice
    advised_closed = [name for name in inputs.spring.index if name in main.strategy.closed - set(inputs.closed)]
    if advised_closed:
        return [Measure(LEAVE_OPEN, advised_closed, setting.as_asked.strategy)]
    if main.choice.status == TOO_FEW or set(inputs.spring.index) <= {*main.limiting, *inputs.closed}:
        return []
    measures = [Measure(CLOSE, main.limiting, closing(main, main.limiting))]
    limiting, sub_limit = main.limiting[0], inputs.season.sub_limit
    # A sub-limit means something only under a larger bag limit.
    larger = [limit for limit in sorted(inputs.season.bag_limits) if limit > sub_limit and not limit < bag_limit]
    if larger and not main.lost and limiting not in setting.advised.closed:
        share = bag_shares(setting.basis, main.strategy, setting.advised.closed)[limiting]
        options = setting.basis.options
        kept = options.hunters.kept_by_sub_limit(sub_limit, larger[0], options.count, share)
        measures.append(Measure(SUB_LIMIT, [limiting], replace(main.strategy, sub_limits={limiting: kept}), larger[0]))
    return measures


def _findings(setting: Setting, measures: list[Measure]) -> dict[str, Finding]:
    """They only explain, so they get fewer futures. Each keeps the share that the advice kept of its rate in those."""
    basis, advice = setting.basis, setting.advice
    findings, strategies = {}, {}
    for measure in measures:
        change = max(abs(measure.strategy.kept(name) - advice.strategy.kept(name)) for name in measure.species)
        if measure.name == LEAVE_OPEN:
            findings[measure.name] = setting.as_asked
        elif change <= SLIGHT and measure.strategy.waived == advice.strategy.waived:
            findings[measure.name] = replace(advice, request=basis.request(measure.strategy))
        else:
            strategies[measure.name] = measure.strategy
    if not strategies:
        return findings
    fewer, rates = basis.models.sharing_futures(), search_rates(basis.models.study, coarse=True)
    requests = {
        name: replace(basis.request(strategy), models=fewer, rates=rates)
        for name, strategy in (strategies | {ADVICE: advice.strategy}).items()
    }
    found = search(requests, basis.runner, "Other measures")
    rough = found.pop(ADVICE).choice
    # Without an advised rate to go by, they are cut as far as fresh futures ever cut one.
    kept = kept_share(rough, advice.choice) if rough.rate > 0 and advice.choice.rate > 0 else LEAST_KEPT
    return findings | {name: each.keeping(kept) for name, each in found.items()}
