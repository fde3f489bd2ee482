"""Pieces of habitat from a layer of polygons or points."""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, suggest, warn
from metapop.landscape.habitat import Habitat, best_value, check_threshold, is_habitat
from metapop.landscape.joining import on_local_map
from spei_data.regions import field_texts, in_degrees, read_layer

KM2_IN = {"km2": 1, "ha": 0.01, "m2": 1e-6, "acres": 0.0040468564224}


class Fields(NamedTuple):
    """The layer's own names for these."""

    name: str | None
    group: str | None
    quality: str | None
    area: str | None
    capacity: str | None


def checked_layer(path: Path, layer: str | None, crs: str | None) -> gpd.GeoDataFrame:
    features = read_layer(path, None, layer)
    if not isinstance(features, gpd.GeoDataFrame) or features.empty:
        raise InputError(
            f"{path} holds no shapes. Give a raster, or a GeoPackage, GeoJSON or shapefile. "
            "A table of points needs no converting: name it as map.points in a study."
        )
    if features.crs is None and crs is None:
        raise InputError(f"{path} states no CRS. Keep a shapefile's .prj beside it, or give --crs, as EPSG:4326.")
    features = features.set_crs(features.crs or crs)
    if (bad := ~features.geom_type.fillna("").str.contains("Polygon|Point") | features.is_empty).any():
        raise InputError(f"{path}: feature {bad.argmax() + 1} is no polygon or point. Buffer lines, or remove it.")
    if features.crs.is_geographic and (np.abs(features.total_bounds) > [361, 90, 361, 90]).any():
        raise InputError(f"{path} claims degrees but its coordinates are not. Save it with its true CRS.")
    return features


def layer_habitat(
    features: gpd.GeoDataFrame,
    place: str,
    fields: Fields,
    area_unit: str | None,
    density: float,
    threshold: float | None,
    best: float | None,
) -> Habitat:
    """Each feature is a piece."""
    pieces = gpd.GeoDataFrame(geometry=in_degrees(features.geometry.force_2d()))
    for column, field in (("name", fields.name), ("group", fields.group)):
        if field:
            pieces[column] = _field(features, field, place).mask(lambda texts: texts == "")
    if fields.area:
        if area_unit not in KM2_IN:
            raise InputError(f"give the unit of '{fields.area}' with --area-unit: {listing(KM2_IN)}.")
        pieces["area_km2"] = _numbers(features, fields.area, place) * KM2_IN[area_unit]
    elif fields.capacity or not features.geom_type.str.contains("Point").any():
        pieces["area_km2"] = _polygon_areas(pieces.geometry, place)
    else:
        raise InputError(f"{place} has points, which have no area. Give --area-field or --capacity-field.")

    reading = f"Read {len(pieces):,} features in {features.crs.name}."
    capacity = _numbers(features, fields.capacity, place) if fields.capacity else pieces.area_km2.to_numpy() * density
    if fields.quality:
        values, place = _numbers(features, fields.quality, place), f"{place}, field '{fields.quality}'"
        best = best_value(values.min(), values.max(), best, place)
        capacity = capacity * values / best
        reading += f" Quality runs from {values.min():g} to {values.max():g}, and the best is {best:g}."
        if threshold:
            check_threshold(threshold, values.max(), best, place)
            kept = is_habitat(values, threshold)
            pieces, capacity = pieces[kept].reset_index(drop=True), capacity[kept]
            reading += f" {len(pieces):,} reach {threshold:g}."
    return Habitat(pieces, capacity[:, None], [], reading)


def _polygon_areas(shapes: gpd.GeoSeries, place: str) -> Array:
    local = on_local_map(shapes).array
    one, other = local.sindex.query(local, predicate="intersects")
    shared = local[one[one < other]].intersection(local[other[one < other]]).area.sum()
    if shared > local.area.sum() / 1000:
        warn(f"The polygons of {place} overlap by {shared / 1e6:,.3g} km², which count twice. Dissolve them in a GIS.")
    return np.asarray(local.area / 1e6)


def _field(features: gpd.GeoDataFrame, field: str, place: str) -> pd.Series:
    if (texts := field_texts(features, field)) is None:
        raise InputError(f"{place} has no field '{field}'. {suggest(field, features.columns.drop('geometry'))}")
    return texts


def _numbers(features: gpd.GeoDataFrame, field: str, place: str) -> Array:
    written = _field(features, field, place)
    numbers = pd.to_numeric(written, errors="coerce").astype(float)
    if (bad := ~numbers.between(0, np.inf, inclusive="left")).any():
        raise InputError(
            f"{place}: feature {bad.argmax() + 1} has '{written[bad].iloc[0]}' for {field}. Give a number from 0 up."
        )
    return np.asarray(numbers)
