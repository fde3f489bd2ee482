"""The one answer: a rule and a rate for each species, and their total."""

import numpy as np
import pandas as pd

from metapop.model.hunted import HuntedBirds
from metapop.quota.search import ADVISED, ALL
from metapop.quota.settings import QuotaStudy
from metapop.study.fields import TOTAL

CONSTANT = "proportional"
# Another rule must give this many times the constant share's bag to be worth explaining to hunters.
CLEARLY_MORE = 1.1

_BIRDS = ["quota_birds", "quota_lower", "quota_upper", "kill_birds"]


def best_rules(advice: pd.DataFrame, clearly_more: float = CLEARLY_MORE) -> pd.Series:
    """For each species the constant share, unless another confirmed rule gives clearly more."""
    usable = advice[advice.confirmed]
    # The constant share's own rate is uncertain, and a gain within that is no gain.
    handicap = np.fmax(clearly_more, usable.boundary_upper / usable.harvest_rate.clip(lower=1e-3))
    merit = usable.yield_share * np.where(usable.rule == CONSTANT, handicap, 1)
    return pd.Series(advice.index.isin(merit.groupby(usable.species).idxmax()), advice.index)


def prescribed_take(study: QuotaStudy, species: str) -> float:
    """The share to bag for the greatest yield of a closed, logistic population: r_max / 2, less the wounded."""
    return (
        max(study.species[species].fastest_log_growth(HuntedBirds(study).home), 0)
        / 2
        / (1 + study.harvest.crippling_loss)
    )


def recommendation(study: QuotaStudy, advice: pd.DataFrame, context: pd.DataFrame) -> pd.DataFrame:
    """A row for each species, with `context` beside it, and a total of those that have a quota."""
    ranked = advice[advice.species != ALL].sort_values("best", ascending=False, kind="stable")
    table = ranked.drop_duplicates("species").set_index("species").loc[study.chosen_species]
    table.loc[table.status != ADVISED, ["harvest_rate", *_BIRDS]] = np.nan
    table["count"] = pd.Series({name: study.species[name].survey.estimate for name in table.index}, dtype=float)
    table = table[
        ["rule", "harvest_rate", "count", *_BIRDS, "depletion_rate", "floor_rate", "binding", "status", "target_rate"]
    ]
    table = table.assign(prescribed_take=[prescribed_take(study, name) for name in table.index])
    table = table.assign(cautious_prescribed_take=table.prescribed_take / 2).join(context)
    total = table[["count", *_BIRDS]].sum(min_count=1)
    if table["count"].isna().any():  # a part of the total would be taken for the whole
        total[:] = np.nan
    total["harvest_rate"] = total.quota_birds / total["count"] if total["count"] else np.nan
    table = pd.concat([table, pd.DataFrame([total], [TOTAL])])
    return table.fillna(dict.fromkeys(["rule", "binding", "status"], "")).rename_axis("species").reset_index()
