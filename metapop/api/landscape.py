"""From maps of habitat to a study that runs."""

from math import inf
from pathlib import Path

import pyproj

from metapop.errors import InputError, reported_as_input, warn
from metapop.landscape.layers import Fields, checked_layer, layer_habitat
from metapop.landscape.patches import Landscape, find_patches
from metapop.landscape.rasters import raster_habitat
from metapop.landscape.writing import check_destination, write_landscape
from spei_data import ClimateDataError
from spei_data.grids import Wanted
from spei_data.sources import Paths, every_grid, holds_grids, listed

ASSUMED_DENSITY = 100


@reported_as_input(ClimateDataError)
def make_patches(
    habitat: Paths,
    out: str | Path,
    *,
    density: float | None = None,
    threshold: float | None = None,
    best: float | None = None,
    join_km: float | None = None,
    least_km2: float = 0,
    least_birds: float = 0,
    crs: str | None = None,
    nodata: float | None = None,
    first_year: int | None = None,
    variable: str | None = None,
    layer: str | None = None,
    name_field: str | None = None,
    group_field: str | None = None,
    quality_field: str | None = None,
    area_field: str | None = None,
    area_unit: str | None = None,
    capacity_field: str | None = None,
    force: bool = False,
) -> Landscape:
    """Write a study of the patches in rasters, or in a layer of polygons or points, to the folder `out`.

    K is true area × value / `best` × `density`, in birds for each km² of the best habitat.
    `metapop patches --help` explains the rest. The result has the tables `patches`, with outlines, and `capacity`.
    """
    paths, fields = listed(habitat), Fields(name_field, group_field, quality_field, area_field, capacity_field)
    _check_numbers(density=density, threshold=threshold, best=best, may_be_zero=False)
    _check_numbers(join_km=join_km, least_km2=least_km2, least_birds=least_birds, may_be_zero=True)
    _check_crs(crs)
    check_destination(Path(out), paths, force)
    per_km2 = density or ASSUMED_DENSITY
    if _are_rasters(paths):
        given = {f"{name}_field": field for name, field in fields._asdict().items()}
        _refuse("rasters", layer=layer, area_unit=area_unit, **given)
        with every_grid(paths, Wanted("habitat", variable, start=0, crs=crs)) as grids:
            found = raster_habitat(grids, per_km2, threshold, best, nodata, first_year)
        join_km = join_km or 0  # cells that touch are always one patch
    else:
        _refuse("a layer", nodata=nodata, first_year=first_year, variable=variable)
        if not quality_field:
            _refuse("a layer without --quality-field", threshold=threshold, best=best)
        if capacity_field:
            _refuse("--capacity-field, which gives K itself", density=density, quality_field=quality_field)
        features = checked_layer(paths[0], layer, crs)
        found = layer_habitat(features, str(paths[0]), fields, area_unit, per_km2, threshold, best)
    landscape = find_patches(found, join_km, least_km2, least_birds)
    basis = "K as the layer gives it" if capacity_field else f"{per_km2:g} birds for each km² of the best habitat"
    if density is None and not capacity_field:
        warn(f"K rests on an assumed {basis}. Give your own with --density.")
    write_landscape(landscape, Path(out), basis, force)
    return landscape


def _are_rasters(paths: list[Path]) -> bool:
    for path in paths:
        if not path.exists():
            raise InputError(f"there is no file {path}. Check the path.")
    rasters = [path.suffix != ".gdb" and holds_grids(path) for path in paths]
    if len(paths) != 1 and not (paths and all(rasters)):
        raise InputError("give rasters (GeoTIFF, NetCDF or ASCII grids), or else one layer of polygons or points.")
    return rasters[0]


def _check_numbers(may_be_zero: bool, **options: float | None) -> None:
    for name, value in options.items():
        if value is not None and not (0 < value < inf or (may_be_zero and value == 0)):
            raise InputError(f"--{name.replace('_', '-')} {value:g}: give a number above 0.")


def _check_crs(crs: str | None) -> None:
    try:
        pyproj.CRS(crs or 4326)
    except pyproj.exceptions.CRSError:
        raise InputError(f"--crs {crs} is not known. Give its code, as EPSG:4326.") from None


def _refuse(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} does not go with {kind}. Leave it out.")
