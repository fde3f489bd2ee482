"""The advice beside what a reader will hold it against: last season, the long-term bag and the usual share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.futures.strategy import Strategy
from metapop.model.hunted import HuntedBirds
from metapop.season.candidates import LAST_SEASON, kept_for_good
from metapop.season.options import UNDECIDED, Rules
from metapop.season.setting import Setting
from metapop.season.settings import ADVICE
from metapop.season.verdicts import Judgement, own_judgement

DECIDED, UNCHANGED, LONG_TERM, PAST_RATE = "decided", "unchanged", "long-term bag", "past rate"
LAST, LAST_BAG = "last season", "last known bag"
COLUMNS = [
    *("case", "year", "bag_limit", "season_days", "harvest", "harvest_rate"),
    *("verdict", "species_at_risk", "depletion_risk", "extra_risk", "expected_harvest"),
]


def comparison(setting: Setting, candidates: Mapping[str, Judgement], others: Mapping[str, Judgement]) -> pd.DataFrame:
    """`harvest` is a real bag for a past year, the quota for a share, and otherwise a forecast."""
    inputs, options, last = setting.inputs, setting.basis.options, setting.inputs.last_season
    advised = options.recommended(setting.advised.quota)
    rows = [_case(setting, ADVICE, candidates[ADVICE], advised.expected_harvest, advised)]
    if setting.decided:
        quota = setting.offer.quota
        rows.append(_case(setting, DECIDED, own_judgement(setting), quota, options.recommended(quota)))
    if last is not None:
        unchanged = options.under(last.bag_limit, last.season_days, 0)
        judgement = others.get(UNCHANGED) or candidates[LAST_SEASON]
        rows += [_real(LAST, last), _case(setting, UNCHANGED, judgement, unchanged.expected_harvest, unchanged)]
    bagged = inputs.seasons[(inputs.seasons.index < inputs.year) & inputs.seasons.harvest.notna()]
    if len(bagged) and (last is None or np.isnan(last.harvest)):
        rows.append(_real(LAST_BAG, bagged.iloc[-1]))
    long_term = _case(setting, LONG_TERM, others[LONG_TERM], _long_term_bag(setting))
    rows.append(long_term | {"harvest_rate": _long_term_share(setting)})
    if PAST_RATE in others:
        quota = np.rint(HuntedBirds(inputs.study).past_rate * inputs.total)
        rows.append(_case(setting, PAST_RATE, others[PAST_RATE], quota, options.recommended(quota)))
    return pd.DataFrame(rows, columns=COLUMNS).fillna({"verdict": "", "species_at_risk": ""})


def other_cases(setting: Setting) -> dict[str, Strategy]:
    """The cases that are no candidates."""
    inputs, past_rate = setting.inputs, HuntedBirds(setting.inputs.study).past_rate
    strategies = {LONG_TERM: setting.share(min(_long_term_share(setting), 1), tapered=False)}
    if past_rate and past_rate != inputs.given_rate:
        strategies[PAST_RATE] = setting.share(past_rate, tapered=False)
    if inputs.last_season is not None and LAST_SEASON in inputs.study.strategies:  # the user has taken its name
        strategies[UNCHANGED] = kept_for_good(setting, inputs.last_season.bag_limit, inputs.last_season.season_days)
    return strategies


def _long_term_bag(setting: Setting) -> float:
    return setting.inputs.season.long_term_bag or float(np.rint(setting.inputs.usable.harvest.mean()))


def _long_term_share(setting: Setting) -> float:
    """Of the mean of the whole counts. One spring's may be low, or may have missed birds."""
    totals = setting.inputs.whole_totals
    usual = totals.mean() if len(totals) else setting.inputs.spring.usual.sum() / setting.inputs.covered
    return float(_long_term_bag(setting) / usual)


def _real(case: str, season: pd.Series) -> dict[str, object]:
    row = {name: season[name] for name in ("bag_limit", "season_days", "harvest")}
    return row | {"case": case, "year": season.name, "harvest_rate": season.harvest / season["count"]}


def _case(
    setting: Setting, case: str, judgement: Judgement, birds: float, rules: Rules = UNDECIDED
) -> dict[str, object]:
    return {
        "case": case,
        "bag_limit": rules.bag_limit,
        "season_days": rules.season_days,
        "harvest": birds,
        "harvest_rate": birds / setting.inputs.total,
        "verdict": judgement.overall,
        "species_at_risk": judgement.species_at_risk,
        "depletion_risk": judgement.risk("depletion"),
        "extra_risk": judgement.extra_risk,
        "expected_harvest": rules.expected_harvest,
    }
