"""From pieces of habitat to named patches, and their capacity by year."""

import re
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.landscape.habitat import Habitat
from metapop.landscape.joining import joined, on_local_map
from metapop.readers.tables import fold
from metapop.study.limits import MOST_REGIONS


class Landscape(NamedTuple):
    patches: gpd.GeoDataFrame
    """A row of patches.csv and an outline for each, from the largest down."""
    capacity: pd.DataFrame
    """As in capacity.csv."""
    reading: str
    """How the files were understood."""


def find_patches(habitat: Habitat, join_km: float | None, least_km2: float, least_birds: float) -> Landscape:
    """With no `join_km`, each piece is a patch."""
    pieces = habitat.pieces
    patch = np.arange(len(pieces)) if join_km is None else joined(pieces.geometry, join_km)
    capacity = pd.DataFrame(habitat.capacity, columns=habitat.years or None).groupby(patch).sum().sort_index(axis=1)
    areas = pieces.area_km2.groupby(patch).sum()
    kept = _large_enough(areas, capacity.max(axis=1), least_km2, least_birds)

    # A patch takes the name and the group of its largest piece that has one.
    pieces = pieces.assign(patch=patch)[np.isin(patch, kept)].sort_values("area_km2", ascending=False, kind="stable")
    patches = pieces.dissolve("patch").assign(area_km2=areas)
    centres = on_local_map(patches.geometry).centroid.to_crs(4326)
    patches = patches.assign(longitude=centres.x, latitude=centres.y).round(6)
    patches = patches.sort_values(["area_km2", "latitude", "longitude"], ascending=[False, False, True])
    patches["region"] = _region_names(patches)
    capacity = capacity.loc[patches.index].set_axis(patches.region)
    if habitat.years:
        patches["group"] = np.where((capacity > 0).all(axis=1), "permanent", "temporary")
        if dry := list(capacity.columns[capacity.sum() == 0]):
            warn(f"Every patch is dry in {listing(dry)}. With no refuge, the birds of a run may all die then.")
    table = capacity.round(6).rename_axis(columns="year").stack().reset_index(name="capacity")
    columns = ["region", "longitude", "latitude", "area_km2", "name", "group", "geometry"]
    patches = patches.filter(columns).reset_index(drop=True)
    return Landscape(patches, table if habitat.years else table.drop(columns="year"), habitat.reading)


def _large_enough(areas: pd.Series, most_birds: pd.Series, least_km2: float, least_birds: float) -> pd.Index:
    kept = areas.index[(areas >= least_km2) & (most_birds >= least_birds)]
    if kept.empty:
        raise InputError(
            f"no patch is large enough: the largest has {areas.max():g} km², and the fullest {most_birds.max():g} "
            "birds. Lower --least-km2 or --least-birds."
        )
    if len(kept) > MOST_REGIONS:
        raise InputError(
            f"there are {len(kept):,} patches, and a study may have {MOST_REGIONS:,}. Join more with --join-km, or "
            f"leave out those of {areas[kept].nlargest(MOST_REGIONS + 1).min():.3g} km² or less with --least-km2."
        )
    if len(kept) < len(areas):
        lost = areas.drop(kept)
        warn(f"Left out {len(lost):,} small patches, with {lost.sum():,.3g} of the {areas.sum():,.1f} km².")
    return kept


def _region_names(patches: gpd.GeoDataFrame) -> pd.Series:
    """p1 is the largest. A patch that has a name goes by that, with its number too if the name is taken."""
    numbers = pd.Series([f"p{rank + 1}" for rank in range(len(patches))], patches.index)
    if "name" not in patches:
        return numbers
    names = patches["name"].fillna("").map(lambda name: "-".join(re.findall(r"[^\W_]+", name.lower()))[:50])
    taken = {fold(name) for name in ["", "total", *numbers, *patches.get("group", pd.Series()).dropna()]}
    clashes = names.map(fold).duplicated(keep=False) | names.map(fold).isin(taken)
    return names.mask(clashes, (names + "-" + numbers).str.lstrip("-"))
