"""Seasons that an earlier release stored."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.futures.strategy import CONSTANT
from metapop.season.verdicts import BELOW, MEETS, MISSES, UNCLEAR

_NEWER = ("rate_error", "share_covered", "last_bag_birds", "last_quota_birds")


def upgraded(tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
    """With the tables and columns that today's pages read. Their limits were their floors, and nothing tapered."""
    if "status" in tables:
        return tables
    species, season = tables["species"], tables["season"]
    below = species.estimate <= species.floor_birds
    status = species.assign(
        count=species.estimate,
        limit_birds=species.floor_birds,
        trigger_birds=np.nan,
        taper=1.0,
        open=~species.closed,
        below_limit=below,
        advised_open=~species.closed,
        has_reference=True,
        tested=True,
    )
    missing = [name for name in _NEWER if name not in season]
    season = season.assign(rule=CONSTANT, full_rate=season.safe_rate, **dict.fromkeys(missing, np.nan))
    newer = {"status": status, "species": species.assign(verdict=species.verdict.mask(below, BELOW)), "season": season}
    if "comparison" in tables:
        newer["comparison"] = tables["comparison"].assign(expected_harvest=np.nan)
    if "changes" in tables:
        newer["changes"] = tables["changes"].assign(detail="")
    if (below & ~species.closed).any():
        for name in newer.keys() & {"season", "comparison"}:
            newer[name] = newer[name].replace({"verdict": {MEETS: MISSES, UNCLEAR: MISSES}})
    return {**tables, **newer}
