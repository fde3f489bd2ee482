"""The advice beside what a reader will hold it against: last season, the long-term bag and the usual share."""

import numpy as np
import pandas as pd

from metapop.model.hunted import HuntedBirds
from metapop.season.offer import simulated_rate
from metapop.season.options import UNDECIDED, Rules
from metapop.season.setting import Setting
from metapop.season.verdicts import WAIVED, overall, verdicts

ADVISED, DECIDED, UNCHANGED, LONG_TERM, PAST_RATE = "advice", "decided", "unchanged", "long-term bag", "past rate"
LAST, LAST_BAG = "last season", "last known bag"
COLUMNS = [
    *("case", "year", "bag_limit", "season_days", "harvest", "harvest_rate"),
    *("verdict", "species_at_risk", "depletion_risk"),
]


def comparison(setting: Setting) -> pd.DataFrame:
    """`harvest` is a real bag for a past year. Otherwise it is a forecast, and its share is judged as if kept up."""
    inputs, options = setting.inputs, setting.basis.options
    advised = options.recommended(setting.advised.quota)
    rows = [_judged(setting, ADVISED, advised.expected_harvest, advised, as_advised=True)]
    if inputs.given_rate is not None:
        quota = setting.offer.quota
        rows.append(_judged(setting, DECIDED, quota, options.recommended(quota)))
    last = inputs.last_season
    if last is not None:
        unchanged = options.under(last.bag_limit, last.season_days, 0)
        rows += [_real(LAST, last), _judged(setting, UNCHANGED, unchanged.expected_harvest, unchanged)]
    bagged = inputs.seasons[(inputs.seasons.index < inputs.year) & inputs.seasons.harvest.notna()]
    if len(bagged) and (last is None or np.isnan(last.harvest)):
        rows.append(_real(LAST_BAG, bagged.iloc[-1]))
    long_term = inputs.season.long_term_bag or float(np.rint(inputs.usable.harvest.mean()))
    rows.append(_judged(setting, LONG_TERM, long_term * options.covered) | {"harvest": long_term})
    past_rate = HuntedBirds(inputs.study).past_rate
    if past_rate and past_rate != inputs.given_rate:
        quota = np.rint(past_rate * inputs.total)
        rows.append(_judged(setting, PAST_RATE, quota, options.recommended(quota)))
    return pd.DataFrame(rows, columns=COLUMNS).fillna({"verdict": "", "species_at_risk": ""})


def _real(case: str, season: pd.Series) -> dict[str, object]:
    row = {name: season[name] for name in ("bag_limit", "season_days", "harvest")}
    return row | {"case": case, "year": season.name, "harvest_rate": season.harvest / season["count"]}


def _judged(
    setting: Setting, case: str, birds: float, rules: Rules = UNDECIDED, as_advised: bool = False
) -> dict[str, object]:
    """Only the advice has the closures that it asks for."""
    rate = birds / setting.inputs.total
    finding = setting.advice if as_advised else setting.constant
    tried = simulated_rate(
        setting.basis, finding.strategy, rate if finding.strategy.is_constant else finding.choice.rate
    )
    by_species = verdicts(finding, tried)
    judged = [name for name in by_species if by_species[name] != WAIVED]
    chances = [finding.responses[name].risks["depletion"].chance(tried).value for name in judged]
    return {
        "case": case,
        "bag_limit": rules.bag_limit,
        "season_days": rules.season_days,
        "harvest": birds,
        "harvest_rate": rate,
        "verdict": overall(by_species.values()),
        "species_at_risk": finding.limiting[0],
        "depletion_risk": 1 - min(chances),
    }
