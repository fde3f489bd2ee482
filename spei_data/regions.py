"""Regions as polygons, and the grid cells that they hold."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from spei_data.errors import ClimateDataError, note

MOST_UNPACKED = 2**30


def read_regions(
    path: str | Path, name_field: str, content: bytes | None = None, *, layer: str | None = None
) -> gpd.GeoSeries:
    """One outline for each name, in longitude and latitude, from any format and CRS that geopandas reads.

    `content` is the file, if it is already in memory. `layer` chooses among several.
    """
    return named_outlines(read_layer(path, content, layer), path, name_field)


def read_layer(path: str | Path, content: bytes | None, layer: str | None) -> Any:
    if content is None and not Path(path).exists():
        raise ClimateDataError(f"there is no file {path}. Check the path.")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*file extension")  # a file in memory has none
            return _features(str(path), _unzipped(Path(path), content), layer)
    except ClimateDataError:
        raise
    except Exception as error:  # each GDAL driver raises its own
        cause = "" if content else f" ({str(error).partition(';')[0]})"
        raise ClimateDataError(f"{path} cannot be read as polygons{cause}. Save it as a GeoPackage.") from None


def _unzipped(path: Path, content: bytes | None) -> Path | bytes:
    """GDAL finds a shapefile only at the top of an archive."""
    source = path.resolve() if content is None else content
    if not zipfile.is_zipfile(source if isinstance(source, Path) else io.BytesIO(source)):
        return source
    flat = io.BytesIO()
    with zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source)) as archive:
        members = [each for each in archive.infolist() if not each.is_dir() and Path(each.filename).name[0] != "."]
        if sum(each.file_size for each in members) > MOST_UNPACKED:
            raise ClimateDataError(f"{path} unpacks to over {MOST_UNPACKED >> 20} MB. Keep only the polygons.")
        parts = [
            each for each in members if Path(each.filename).suffix.lower() in (".shp", ".shx", ".dbf", ".prj", ".cpg")
        ]
        whole = [
            each for each in members if Path(each.filename).suffix.lower() in (".gpkg", ".geojson", ".json", ".kml")
        ]
        if not parts:
            return archive.read(whole[0]) if len(whole) == 1 else source
        if len({Path(each.filename).name for each in parts}) < len(parts):
            raise ClimateDataError(f"{path} holds two shapefiles of one name. Unpack it, and give one.")
        with zipfile.ZipFile(flat, "w") as level:
            for each in parts:
                level.writestr(Path(each.filename).name, archive.read(each))
    return flat.getvalue()


def _features(label: str, source: Path | bytes, layer: str | None) -> Any:
    def opened() -> Any:
        return io.BytesIO(source) if isinstance(source, bytes) else source

    # A study may come from anyone, and GDAL would follow these to any file or address.
    if isinstance(source, bytes) and re.search(rb"<OGRVRT|<OGRWFS|<WFS_Capabilities|gdal_streamed_alg", source, re.I):
        raise ClimateDataError(f"{label} points to other data. Save the polygons as a GeoPackage.")
    layers = gpd.list_layers(opened())
    names = list(layers.name[layers.geometry_type.fillna("").str.contains("Polygon|Unknown|Geometry")]) or list(
        layers.name
    )
    if layer is not None and layer not in list(layers.name):
        raise ClimateDataError(f"{label} has no layer '{layer}'. Its layers are: {', '.join(names)}.")
    if layer is None and label.lower().endswith((".kml", ".kmz")):  # its layers are only folders
        return pd.concat([gpd.read_file(opened(), layer=name) for name in names], ignore_index=True)
    if layer is None and len(names) > 1:
        note(f"{label} has the layers {', '.join(names)}. Only {names[0]} is used: choose with --layer or map.layer.")
    # In memory, a GeoJSON without a name of its own gets a new one each time that it is opened.
    return gpd.read_file(opened(), layer=(layer or names[0]) if len(layers) > 1 else None)


def field_texts(layer: Any, field: str) -> pd.Series | None:
    """Whatever the case of the field's name. None if the layer lacks it."""
    found = [name for name in layer.columns if name != layer.geometry.name and str(name).casefold() == field.casefold()]
    if not found:
        return None
    values: pd.Series = layer[field if field in found else found[-1]]
    return values.map(
        lambda name: "" if pd.isna(name) else f"{name:.15g}" if isinstance(name, float) else str(name).strip()
    )


def named_outlines(layer: Any, path: str | Path, name_field: str) -> gpd.GeoSeries:
    if not isinstance(layer, gpd.GeoDataFrame) or layer.empty:
        raise ClimateDataError(f"{path} holds no shapes. Give a GeoJSON, GeoPackage or shapefile of polygons.")
    names = field_texts(layer, name_field)
    if names is None:
        fields = ", ".join(layer.columns.drop(layer.geometry.name))
        raise ClimateDataError(f"{path} has no field '{name_field}'. Its fields are: {fields}.")
    if layer.crs is None:
        raise ClimateDataError(f"{path} does not state its CRS. For a shapefile, keep the .prj file beside it.")
    for number, (name, shape) in enumerate(zip(names, layer.geometry, strict=True), start=1):
        if not name:
            raise ClimateDataError(f"{path}: feature {number} has no '{name_field}'. Name it or remove it.")
        if shape is None or shape.is_empty or shapely.get_dimensions(shape) < 2:
            raise ClimateDataError(f"{path}: '{name}' is not a polygon. Give each region as an area.")
    if layer.crs.is_geographic and np.abs(layer.total_bounds).max() > 361:
        raise ClimateDataError(f"{path} claims degrees but its coordinates are not. Save it with its true CRS.")
    shapes = in_degrees(layer.geometry)
    outlines = {name: shapely.union_all(parts.array) for name, parts in shapes.groupby(names, sort=False)}
    return gpd.GeoSeries(outlines, crs=4326)


def in_degrees(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    return reproject(shapes.apply(_across_the_date_line) if shapes.crs.is_geographic else shapes, 4326)


def reproject(shapes: gpd.GeoSeries, crs: Any) -> gpd.GeoSeries:
    if shapes.crs is None:
        raise ClimateDataError("the regions have no CRS. Set it with set_crs.")
    shapes = shapes.make_valid(method="structure")
    if shapes.crs == crs:
        return shapes
    # A straight side in one projection is a curve in another.
    span = np.ptp(shapes.total_bounds.reshape(2, 2), axis=0).max() or 1  # a lone point has none
    moved = shapes.segmentize(span / 200).to_crs(crs)
    if not np.isfinite(moved.total_bounds).all():
        raise ClimateDataError("the polygons do not fit the CRS that they state. Save them with their true CRS.")
    if moved.crs.is_geographic:
        moved = moved.apply(_across_the_date_line)
    return moved.make_valid(method="structure")


def kilometres(origins: pd.DataFrame, destinations: pd.DataFrame) -> NDArray[Any]:
    """Great-circle distances between two tables of longitude and latitude, shaped (origin, destination)."""
    (x1, y1), (x2, y2) = (np.radians(each[["longitude", "latitude"]].to_numpy().T) for each in (origins, destinations))
    x1, y1 = x1[:, None], y1[:, None]
    chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return np.asarray(2 * 6371 * np.arcsin(np.sqrt(chord.clip(0, 1))))


def _across_the_date_line(shape: Any) -> Any:
    """Keep a shape whole where its longitudes would jump from 180 to -180."""
    rings = shapely.get_rings(shapely.get_parts(shape))
    jumps = np.concatenate([np.zeros(1), *(np.abs(np.diff(shapely.get_coordinates(ring)[:, 0])) for ring in rings)])
    if not ((jumps > 270) & (jumps < 360)).any():
        return shape
    return shapely.transform(shape, lambda points: np.c_[points[:, 0] % 360, points[:, 1]])


def grid_cells(regions: gpd.GeoSeries, size: float = 0.5) -> pd.DataFrame:
    """The centres of the cells of a global grid, such as SPEIbase's, that lie in each region."""
    cells = []
    for name, outline in regions.items():
        west, south, east, north = np.floor(np.array(outline.bounds) / size)
        x, y = np.meshgrid((np.arange(west, east + 1) + 0.5) * size, (np.arange(south, north + 1) + 0.5) * size)
        inside = shapely.intersects_xy(outline, x, y)
        cells.append(pd.DataFrame({"region": name, "longitude": x[inside], "latitude": y[inside]}))
    return pd.concat(cells, ignore_index=True)


def cell_outlines(cells: pd.DataFrame, size: float) -> gpd.GeoSeries:
    """The reverse of `grid_cells`: each region as the union of its squares."""
    x, y = cells.longitude.to_numpy(), cells.latitude.to_numpy()
    squares = pd.Series(shapely.box(x - size / 2, y - size / 2, x + size / 2, y + size / 2))
    parts = squares.groupby(cells.region.to_numpy(), sort=False)
    return gpd.GeoSeries({name: shapely.union_all(each, grid_size=1e-6) for name, each in parts}, crs=4326)


def centroids(regions: gpd.GeoSeries) -> pd.DataFrame:
    """Taken in degrees, which is near enough for regions of a few hundred kilometres."""
    points = shapely.get_coordinates(shapely.centroid(regions.to_numpy()))
    return pd.DataFrame(points, regions.index, ["longitude", "latitude"])
