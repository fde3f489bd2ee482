"""Which pieces of habitat are near enough to be one patch."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from metapop.arrays import Array


def on_local_map(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """In metres, on a map that is centred on them and keeps areas true."""
    points = shapes.representative_point().to_crs(4326)
    longitude = np.angle(np.exp(1j * np.radians(points.x)).sum(), deg=True)  # the mean of 179 and -179 is 180
    return shapes.to_crs(f"+proj=laea +lon_0={longitude} +lat_0={points.y.mean()} +datum=WGS84")


def joined(shapes: gpd.GeoSeries, within_km: float) -> Array:
    """Each piece's patch. Pieces join if they touch, even at a corner, or if the gap between their edges is small."""
    pairs = shapes.sindex.query(shapes, predicate="intersects")
    if within_km:
        pairs = np.hstack([pairs, _near_pairs(shapes, within_km * 1000)])
    links = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(len(shapes), len(shapes)))
    return np.asarray(connected_components(links, directed=False)[1])


def _near_pairs(shapes: gpd.GeoSeries, metres: float) -> Array:
    """The map stretches a gap by less than half within a hemisphere. So it finds them, and the globe measures them."""
    local = on_local_map(shapes)
    pairs = local.sindex.query(local, predicate="dwithin", distance=1.5 * metres)
    pairs = pairs[:, pairs[0] < pairs[1]]
    gaps = local.array[pairs[0]].shortest_line(local.array[pairs[1]]).to_crs(4326)
    ends = shapely.get_coordinates(gaps).reshape(-1, 4)
    *_, lengths = pyproj.Geod(ellps="WGS84").inv(*ends.T)
    # Few projections are quite true to scale, yet a gap of one 100 m cell should be within 0.1 km.
    return np.asarray(pairs[:, lengths <= metres * 1.002])
