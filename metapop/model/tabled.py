"""Tables in place of typing: what a map and a table of K add to a study as it was written."""

from collections.abc import Collection
from typing import Any

import pandas as pd
from pydantic import ValidationError, ValidationInfo

from metapop.model.species import Capacity
from metapop.readers.landscape import read_capacity
from metapop.study.fields import SettingError, input_file
from metapop.study.limits import MOST_REGIONS
from metapop.study.maps import Map

Document = dict[str, Any]


def with_regions_of_map(study: Document, info: ValidationInfo) -> Document:
    """Without [regions], a study has all those of its map. Those that it lists take the map's names and groups."""
    regions, mapped = study.get("regions"), {}
    if isinstance(study.get("map"), dict):
        try:
            places = Map.model_validate(study["map"], context=info.context)
        except ValidationError:  # the check of the map itself will name the fault
            return study
        study, mapped = study | {"map": places}, places.regions
    if not regions and mapped:
        regions = mapped
    if not isinstance(regions, dict):
        return study
    if len(regions) > MOST_REGIONS:
        raise SettingError(
            ["regions"], f"there are {len(regions):,}, and the limit is {MOST_REGIONS:,}. Join or drop the smallest."
        )
    named = {key: mapped.get(key, {}) | own if isinstance(own, dict) else own for key, own in regions.items()}
    return study | {"regions": named}


def with_tables(species: Any, regions: Collection[str], info: ValidationInfo) -> Any:
    """A file under `capacity` or `start` gets a key of its own, so that typed regions can stand beside it."""
    if not isinstance(species, dict):
        return species
    for key in ("capacity", "start"):
        if isinstance(species.get(key), str):
            species = species | {f"{key}_table": species[key], key: {}}
    typed = species.get("capacity", {})
    if not species.get("capacity_table") or not isinstance(typed, dict):
        return species
    file = input_file(species["capacity_table"], info)
    capacity = {region: {"birds": birds} for region, birds in read_capacity(file, tuple(regions)).mean().items()}
    for region, own in typed.items():
        adds_to_table = isinstance(own, dict) and not own.keys() & {"birds", "intercept", "absent"}
        capacity[region] = capacity.get(region, {}) | own if adds_to_table else own
    return species | {"capacity_table": file, "capacity": capacity}


def typed_only(capacity: Document, table: pd.DataFrame) -> Document:
    """The regions whose K is not simply the table's."""
    plain, means = Capacity(birds=0.0).model_dump(exclude_none=True), table.mean().to_dict()
    return {region: own for region, own in capacity.items() if own != plain | {"birds": means[region]}}
