"""The one answer: a rule and a rate for each species, and their total."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.futures.choice import ADVISED
from metapop.futures.settings import QuotaStudy
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.observations.spring import Count
from metapop.study.fields import TOTAL

# Another rule must give this many times the main one's bag to be worth explaining to hunters.
CLEARLY_MORE = 1.1

_BIRDS = ["quota_birds", "quota_lower", "quota_upper", "kill_birds"]


def best_rules(advice: pd.DataFrame, main: str, clearly_more: float) -> pd.Series:
    """For each species the main rule, unless another gives clearly more."""
    usable = advice[advice.status == ADVISED]
    best = []
    for _, rules in usable.groupby("species"):
        richest = rules.yield_share.idxmax()
        for row in rules[rules.rule == main].itertuples():
            # The main rule's own rate is uncertain, and a gain within that is no gain.
            handicap = np.fmax(clearly_more, row.boundary_upper / max(row.harvest_rate, 1e-3))
            if rules.yield_share[richest] / handicap <= row.yield_share:
                richest = row.Index
        best.append(richest)
    return pd.Series(advice.index.isin(best), advice.index)


def prescribed_take(study: QuotaStudy, species: str) -> float:
    """The share to bag for the greatest yield of a closed, logistic population: r_max / 2, less the wounded."""
    return (
        max(study.species[species].fastest_log_growth(HuntedBirds(study).home), 0)
        / 2
        / (1 + study.harvest.crippling_loss)
    )


def recommendation(
    study: QuotaStudy, advice: pd.DataFrame, counts: Mapping[str, Count], context: pd.DataFrame
) -> pd.DataFrame:
    """A row for each species, with `context` beside it, and a total of those that have a quota."""
    ranked = advice[advice.species != ALL].sort_values("best", ascending=False, kind="stable")
    table = ranked.drop_duplicates("species").set_index("species").loc[study.chosen_species]
    table.loc[table.status != ADVISED, ["harvest_rate", *_BIRDS]] = np.nan
    table["count"] = pd.Series({name: counts[name].estimate for name in table.index}, dtype=float)
    error = table.get("rate_error", np.nan)
    table = table[
        ["rule", "harvest_rate", "count", *_BIRDS, "depletion_rate", "floor_rate", "binding", "status", "target_rate"]
    ]
    table = table.assign(prescribed_take=[prescribed_take(study, name) for name in table.index])
    table = table.assign(cautious_prescribed_take=table.prescribed_take / 2).join(context).assign(rate_error=error)
    total = table[["count", *_BIRDS]].sum(min_count=1)
    if table["count"].isna().any():  # a part of the total would be taken for the whole
        total[:] = np.nan
    total["harvest_rate"] = total.quota_birds / total["count"] if total["count"] else np.nan
    total["rate_error"] = (
        (table.rate_error * table["count"]).sum(min_count=1) / total["count"] if total["count"] else np.nan
    )
    table = pd.concat([table, pd.DataFrame([total], [TOTAL])])
    return (
        table.fillna(dict.fromkeys(["rule", "binding", "status", "limiting_model"], ""))
        .rename_axis("species")
        .reset_index()
    )
