"""What is measured on trajectories shaped (region, year, replicate)."""

import numpy as np

from metapop.arrays import Array, ratio

Z_95 = 1.959964
QUANTILES = {"lower": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "upper": 0.975}
BIRDS = {"abundance", "harvest", "mean_abundance", "min_abundance", "cumulative_harvest"}
STATISTICS = ["mean", *QUANTILES]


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


def over_replicates(values: Array) -> Array:
    """The last axis replaced by STATISTICS. One sort is several times faster than np.quantile."""
    ordered = np.sort(values, axis=-1)
    position = np.array(list(QUANTILES.values())) * (values.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    quantiles = below + (above - below) * (position % 1)
    return np.concatenate([values.mean(axis=-1, keepdims=True), quantiles], axis=-1)


def wilson_interval(share: Array, trials: int | Array) -> tuple[Array, Array]:
    """95% limits on a probability estimated from `trials` replicates."""
    z2 = Z_95**2 / trials
    centre, half = share + z2 / 2, np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    return np.clip((centre - half) / (1 + z2), 0, share), np.clip((centre + half) / (1 + z2), share, 1)
