"""What is measured on trajectories shaped (region, year, replicate)."""

import numpy as np

from metapop.arrays import Array, ratio

BIRDS = {"abundance", "harvest", "mean_abundance", "min_abundance", "cumulative_harvest"}


def with_total(values: Array) -> Array:
    return np.concatenate([values, values.sum(axis=0, keepdims=True)], dtype=float)


def trajectories(abundance: Array, harvest: Array, capacity: Array) -> dict[str, Array]:
    """Yearly values for each region and then their total. A share of K = 0 is missing."""
    abundance = with_total(abundance)
    return {
        "pct_k": 100 * ratio(abundance, with_total(capacity)),
        "abundance": abundance,
        "harvest": with_total(harvest),
    }


def over_years(yearly: dict[str, Array], capacity: Array, floor: float) -> dict[str, Array]:
    """Each replicate's outcome, shaped (region, replicate)."""
    lowest = yearly["pct_k"].min(axis=1)
    return {
        "mean_pct_k": yearly["pct_k"].mean(axis=1),
        "min_pct_k": lowest,
        "mean_abundance": yearly["abundance"].mean(axis=1),
        "min_abundance": yearly["abundance"].min(axis=1),
        "cumulative_harvest": yearly["harvest"].sum(axis=1),
        "harvest_pct_k": 100 * ratio(yearly["harvest"].sum(axis=1), with_total(capacity.sum(axis=1))),
        "years_below_floor": np.where(np.isnan(lowest), np.nan, (yearly["pct_k"] < 100 * floor).sum(axis=1)),
    }
