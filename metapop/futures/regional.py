"""Each region's own chance of meeting the aims. These are reported: the aims themselves hold for the sums."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.futures.risk import Risk, misses
from metapop.futures.standards import Aim
from metapop.futures.yardstick import Yardstick
from metapop.model.hunted import HuntedBirds
from metapop.model.study import ModelStudy

CHANCES = {"depletion": "probability_not_depleted", "floor": "probability_above_floor"}


def regional_misses(yardstick: Yardstick, unhunted: Array, hunted: Array) -> dict[str, Array]:
    """Sums over futures, which add up over chunks. Birds are shaped (region, year, replicate)."""
    aims = {name: aim for name, aim in yardstick.aims.items() if name in CHANCES}
    local = replace(yardstick, aims=aims, unhunted=unhunted, by_region=True)
    without, with_hunting = local.margins(unhunted), local.margins(hunted)
    sums = {"unhunted": unhunted.mean(axis=1).sum(axis=1), "hunted": hunted.mean(axis=1).sum(axis=1)}
    for name, aim in aims.items():
        # As steps of the rate: -1 fails anyway, 0 fails only if hunted, and 1 holds.
        critical = np.where(without[name][0] < 0, -1, np.where(with_hunting[name][0] < 0, 0, 1))
        sums[name] = np.array([misses(aim, region[None])[:, :2] for region in critical])
    return sums


def regional_chances(
    study: ModelStudy, aims: Mapping[str, Aim], sums: Mapping[str, Array], futures: int
) -> pd.DataFrame:
    """By region. One without birds has none."""
    table = pd.DataFrame({"pct_of_unhunted": 100 * ratio(sums["hunted"], sums["unhunted"])}, list(study.regions))
    for name, column in CHANCES.items():
        table[column] = (
            [Risk.counted(aims[name], each, futures).chances[0, 1] for each in sums[name]] if name in sums else np.nan
        )
    return table.dropna(subset="pct_of_unhunted").rename_axis("region")


def marking_hunted(study: ModelStudy, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(hunted=table.region.isin(HuntedBirds(study).regions))
