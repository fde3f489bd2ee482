"""Regions as polygons, and the grid cells that they hold."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spei_data.errors import ClimateDataError


def read_regions(path: str | Path, name_field: str) -> gpd.GeoSeries:
    """One outline for each name, in longitude and latitude, from any format and CRS that geopandas reads."""
    if not Path(path).exists():
        raise ClimateDataError(f"there is no file {path}. Check the path.")
    try:
        layer = gpd.read_file(path)
    except Exception as error:  # each GDAL driver raises its own
        raise ClimateDataError(f"{path} cannot be read as polygons: {error}") from None
    if not isinstance(layer, gpd.GeoDataFrame) or layer.empty:
        raise ClimateDataError(f"{path} holds no shapes. Give a GeoJSON, GeoPackage or shapefile of polygons.")
    fields = {str(name).casefold(): name for name in layer.columns if name != layer.geometry.name}
    if name_field.casefold() not in fields:
        raise ClimateDataError(f"{path} has no field '{name_field}'. Its fields are: {', '.join(fields.values())}.")
    if layer.crs is None:
        raise ClimateDataError(f"{path} does not state its CRS. For a shapefile, keep the .prj file beside it.")
    names = layer[name_field if name_field in layer else fields[name_field.casefold()]]
    names = names.map(
        lambda name: "" if pd.isna(name) else f"{name:.15g}" if isinstance(name, float) else str(name).strip()
    )
    for number, (name, shape) in enumerate(zip(names, layer.geometry, strict=True), start=1):
        if not name:
            raise ClimateDataError(f"{path}: feature {number} has no '{name_field}'. Name it or remove it.")
        if shape is None or shape.is_empty or shapely.get_dimensions(shape) < 2:
            raise ClimateDataError(f"{path}: '{name}' is not a polygon. Give each region as an area.")
    if layer.crs.is_geographic and np.abs(layer.total_bounds).max() > 361:
        raise ClimateDataError(f"{path} claims degrees but its coordinates are not. Save it with its true CRS.")
    shapes = layer.geometry.make_valid()
    if not layer.crs.is_geographic:
        # A straight side in one projection is a curve in another.
        shapes = shapes.segmentize(np.ptp(layer.total_bounds.reshape(2, 2), axis=0).max() / 200)
    shapes = shapes.to_crs(4326).make_valid()
    outlines = {name: shapely.union_all(parts.array) for name, parts in shapes.groupby(names, sort=False)}
    return gpd.GeoSeries(outlines, crs=4326)


def grid_cells(regions: gpd.GeoSeries, size: float = 0.5) -> pd.DataFrame:
    """The centres of the cells of a global grid, such as SPEIbase's, that lie in each region."""
    cells = []
    for name, outline in regions.items():
        west, south, east, north = np.floor(np.array(outline.bounds) / size)
        x, y = np.meshgrid((np.arange(west, east + 1) + 0.5) * size, (np.arange(south, north + 1) + 0.5) * size)
        inside = shapely.intersects_xy(outline, x, y)
        cells.append(pd.DataFrame({"region": name, "longitude": x[inside], "latitude": y[inside]}))
    return pd.concat(cells, ignore_index=True)
