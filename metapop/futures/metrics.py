"""What is measured on trajectories shaped (place, year, replicate)."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from metapop.arrays import Array, ratio
from metapop.engine.agents import Metapopulation

BIRDS = {"abundance", "harvest", "mean_abundance", "min_abundance", "final_abundance", "cumulative_harvest"}
YEARLY = {"pct_k", "abundance", "harvest", "occupancy"}
# Regions are measured so many at a time, so that a large landscape needs no second copy of itself.
AT_ONCE = 16


def trajectories(
    model: Metapopulation, capacity: Sequence[Array] | None, hunted: bool, part: Collection[str] = ()
) -> Iterator[dict[str, Array]]:
    """A few regions at a time, then the total of any `part` of them, and then that of all.

    The model's records are used up.
    """
    regions = list(model.subregions)
    totals: dict[str, Array] = {}
    subtotals: dict[str, Array] = {}
    for start in range(0, len(regions), AT_ONCE):
        some = regions[start : start + AT_ONCE]
        names = ["abundance", "harvest"] if hunted else ["abundance"]
        block = {name: np.array([region.history.pop(name) for region in some], dtype=float) for name in names}
        if capacity is not None:
            block["capacity"] = np.array(capacity[start : start + AT_ONCE])
        block["occupancy"] = block["abundance"] > 0
        totals = {name: values.sum(axis=0, keepdims=True) + totals.get(name, 0) for name, values in block.items()}
        if part:
            within = [region.name in part for region in some]
            subtotals = {
                name: values[within].sum(axis=0, keepdims=True) + subtotals.get(name, 0)
                for name, values in block.items()
            }
        yield block
    if part:
        yield subtotals | {"occupancy": subtotals["occupancy"] / len(part)}
    yield totals | {"occupancy": totals["occupancy"] / len(regions)}


def own_names(model: Metapopulation) -> list[str]:
    """What a user's processes have recorded, if it is numbers."""
    firsts = {name: values[0] for region in model.subregions for name, values in region.history.items() if values}
    return [name for name, first in firsts.items() if name not in YEARLY and np.asarray(first).dtype.kind in "biuf"]


def own_record(model: Metapopulation, name: str, part: Collection[str] = ()) -> Array:
    """For the places of `trajectories`. It is missing where nothing was recorded, and several values are added up."""
    replicates = len(model.birds)
    record = np.full((len(model.regions), model.year, replicates), np.nan)
    for by_year, region in zip(record, model.subregions, strict=True):
        for year, values in zip(region.years_recorded[name], region.history[name], strict=False):
            has_replicates = values.shape[:1] == (replicates,)
            by_year[year] = np.nan_to_num(by_year[year]) + values.reshape(replicates if has_replicates else 1, -1).sum(
                1
            )
    groups = [record[np.isin(list(model.regions), list(part))], record] if part else [record]
    totals = [np.where(np.isnan(group).all(axis=0), np.nan, np.nansum(group, axis=0)) for group in groups]
    return np.concatenate([record, totals])


def yearly(block: dict[str, Array], viability: bool) -> dict[str, Array]:
    """A share of K = 0 is missing."""
    share = {"pct_k": 100 * ratio(block["abundance"], block["capacity"])} if "capacity" in block else {}
    names = ["abundance", "harvest", "occupancy"] if viability else ["abundance", "harvest"]
    return share | {name: block[name].astype(float, copy=False) for name in names if name in block}


def over_years(block: dict[str, Array], measured: dict[str, Array], floor: float) -> dict[str, Array]:
    """Each replicate's outcome, shaped (place, replicate). `measured` is the block's `yearly`."""
    birds = block["abundance"]
    outcome: dict[str, Array] = {}
    if "pct_k" in measured:
        outcome |= {"mean_pct_k": measured["pct_k"].mean(axis=1), "min_pct_k": measured["pct_k"].min(axis=1)}
    outcome |= {"mean_abundance": birds.mean(axis=1), "min_abundance": birds.min(axis=1)}
    if "harvest" in block:
        outcome["cumulative_harvest"] = block["harvest"].sum(axis=1)
    if "harvest" in block and "pct_k" in measured:
        outcome["harvest_pct_k"] = 100 * ratio(outcome["cumulative_harvest"], block["capacity"].sum(axis=1))
    if "pct_k" in measured:
        below = (measured["pct_k"] < 100 * floor).sum(axis=1)
        outcome["years_below_floor"] = np.where(np.isnan(outcome["min_pct_k"]), np.nan, below)
    if "occupancy" in measured:
        # Half a bird gives an empty region a logarithm.
        growth = np.log((birds[:, -1] + 0.5) / (birds[:, 0] + 0.5)) / max(birds.shape[1] - 1, 1)
        outcome |= {"final_abundance": birds[:, -1].copy(), "log_growth": growth}
        outcome["occupancy"] = measured["occupancy"].mean(axis=1)
    return outcome


def have_fallen(birds: Array, thresholds: Sequence[float]) -> Array:
    """How many replicates have been at or below each threshold, shaped (place, threshold, year)."""
    lowest = np.minimum.accumulate(birds, axis=1)
    return np.stack([(lowest <= threshold).sum(axis=-1) for threshold in thresholds], axis=1)
