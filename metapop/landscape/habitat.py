"""What a raster and a layer have in common: pieces of habitat, each of some quality."""

from typing import NamedTuple

import geopandas as gpd

from metapop.arrays import Array
from metapop.errors import InputError, warn


class Habitat(NamedTuple):
    pieces: gpd.GeoDataFrame
    """Their shapes and `area_km2`, and perhaps a `name` and a `group`."""
    capacity: Array
    """K, shaped (piece, year)."""
    years: list[int]
    """Empty for a single map."""
    reading: str
    """How the files were understood, in words for the user."""


def best_value(lowest: float, highest: float, given: float | None, place: str) -> float:
    """The value that stands for the best habitat. Classes, depths and codes for no data are never guessed at."""
    found = f"{place}: the values run from {lowest:g} to {highest:g}"
    best = given or (100 if 10 < highest <= 100.001 else 1)
    # An index of water may go as far below 0 as above it.
    if max(highest, -lowest) > best * 1.00001:
        raise InputError(
            f"{found}, and not from 0 to {given or '1 or 100'}. Give the value of the best habitat with --best, "
            "or a code for missing values with --nodata."
        )
    if given is None and best == 100:
        warn(f"{found}, and were read as percentages. If the best habitat is not 100, give --best.")
    return best


def is_habitat(values: Array, threshold: float) -> Array:
    """Single precision holds 0.7 as 0.69999999, which must still reach a threshold of 0.7."""
    return values >= threshold * (1 - 1e-6)


def check_threshold(threshold: float, highest: float, best: float, place: str) -> None:
    if highest < threshold * (1 - 1e-6):
        raise InputError(
            f"{place}: nothing reaches the threshold of {threshold:g}, since the highest value is {highest:g}. "
            "Lower --threshold."
        )
    if threshold < 1 and best >= 100:
        warn(f"--threshold {threshold:g} is in the map's own values, which run to {best:g}. Nearly all will pass it.")
