"""Small maps of habitat, written as a GIS would write them."""

import geopandas as gpd
import netCDF4
import numpy as np
import rasterio

# Australian Albers keeps areas true, so each of these cells has 1 km².
ALBERS = {"crs": "EPSG:3577", "transform": rasterio.Affine(1000, 0, 1_000_000, 0, -1000, -4_000_000)}
POND = np.array([[1, 1, 0, 0], [0, 0, 0, 1]])


def raster(path, values, dtype="float32", names=None, packing=None, **place):
    bands = np.array(values, dtype, ndmin=3)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", dtype=dtype, **({"driver": "GTiff"} | shape | ALBERS | place)) as file:
        file.write(bands)
        if names:
            file.descriptions = names
        if packing:
            file.scales, file.offsets = [packing[0]], [packing[1]]
    return path


def netcdf(path, values, axes, variables=("water",)):
    """`axes` maps each dimension to its values and units."""
    with netCDF4.Dataset(path, "w") as file:
        for name, (along, units) in axes.items():
            file.createDimension(name, len(along))
            file.createVariable(name, "f8", (name,))[:] = along
            file[name].units = units
        for name in variables:
            file.createVariable(name, "f4", tuple(axes))[:] = values
    return path


def layer(path, shapes, crs=3577, **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=crs).to_file(path)
    return path
