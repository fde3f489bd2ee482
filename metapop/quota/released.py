"""Quota results that an earlier release stored."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.futures.choice import ADVISED, MISSED_UNHUNTED, NOT_CONFIRMED
from metapop.futures.settings import QuotaStudy
from metapop.observations.spring import own_counts
from metapop.quota.recommendation import recommendation


def upgraded(study: QuotaStudy, tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
    """With the tables and columns that today's page reads."""
    if "recommendation" not in tables:
        tables = _with_recommendation(study, tables)
    answer = tables["recommendation"]
    if "count_year" not in answer:
        years = {name: count.year for name, count in own_counts(study).items()}
        answer = answer.assign(count_year=answer.species.map(years))
    missing = [name for name in ("rate_error", "unhunted_risk", "floor_birds") if name not in answer]
    answer = answer.assign(**dict.fromkeys(missing, np.nan))
    if "limit_birds" not in answer:
        answer = answer.assign(limit_birds=np.nan if study.quota.capacity_aim else answer.floor_birds, taper=1.0)
    return {**tables, "recommendation": answer}


def _with_recommendation(study: QuotaStudy, tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
    """For results from before there were two aims."""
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
        "recommendation": recommendation(study, advice, own_counts(study), context),
    }
