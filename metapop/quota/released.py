"""Quota results that were stored before there were two aims."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.quota.recommendation import recommendation
from metapop.quota.search import ADVISED, MISSED_UNHUNTED, NOT_CONFIRMED
from metapop.quota.settings import QuotaStudy


def upgraded(study: QuotaStudy, tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
    """With the tables and columns that today's page reads."""
    if "recommendation" in tables:
        return tables
    old = tables["advice"]
    status = np.where(old.qualifies, np.where(old.confirmed, ADVISED, NOT_CONFIRMED), MISSED_UNHUNTED)
    advice = old.assign(
        depletion_rate=np.nan, target_rate=np.nan, floor_rate=old.harvest_rate, binding="floor", status=status
    )
    context = pd.DataFrame({"first_year_missed": np.nan}, study.chosen_species)
    return {
        "fallback": old.iloc[:0],
        **tables,
        "advice": advice,
        "recommendation": recommendation(study, advice, context),
    }
