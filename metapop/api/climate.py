"""From users' climate files to SPEI tables."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import spei_data
from metapop import catalog
from metapop.api.studies import load_study
from metapop.errors import InputError, listing, reported_as_input, warn
from metapop.readers.files import locate, read_file
from metapop.readers.monthly import monthly_table, read_monthly, read_one_cell, scale_columns
from metapop.readers.series import MOST_SPEI
from metapop.readers.tables import fold
from spei_data.extract import first_month
from spei_data.grids import grid_format
from spei_data.index import CLIP
from spei_data.months import refuse_months


@reported_as_input(spei_data.ClimateDataError)
def extract_spei(
    source: str | Path,
    regions: str | Path | None = None,
    name_field: str = "name",
    *,
    area_weighted: bool = False,
    start_month: int = 7,
    variable: str | None = None,
    start: str | None = None,
    scale: int = 1,
) -> pd.DataFrame:
    """Annual SPEI by region, from a NetCDF file, a GeoTIFF stack, SPEIbase's one-cell CSV or a monthly table.

    `regions` is a file of polygons or a catalog study. `scale` picks a column of the one-cell CSV.
    """
    path = locate(source)
    outlines = None if regions is None else _outlines(regions, name_field)
    if grid_format(path) or path.suffix.lower() in (".nc", ".tif", ".tiff"):
        if outlines is None:
            raise InputError(f"{path} is a grid. Give --regions FILE, or --regions victoria for the built-in ones.")
        if scale != 1:
            raise InputError(f"{path} holds one time scale. Leave out --scale, and download the scale that you want.")
        monthly = spei_data.extract_monthly(path, outlines, area_weighted=area_weighted, variable=variable, start=start)
    else:
        monthly = _monthly_spei(path, None if outlines is None else list(outlines.index), scale, start)
    return spei_data.annual_means(monthly, start_month).reset_index()


@reported_as_input(spei_data.ClimateDataError)
def compute_spei(
    table: str | Path,
    scale: int = 1,
    *,
    reference: tuple[int, int] | None = None,
    tmax: str | Path | None = None,
    tmin: str | Path | None = None,
    tmean: str | Path | None = None,
    latitude: float | Mapping[str, float] | None = None,
    clip: float = CLIP,
) -> pd.DataFrame:
    """Monthly SPEI by site. `table` is a water balance in mm or, if temperatures are given, rain.

    `tmax` with `tmin` gives Hargreaves evapotranspiration, and `tmean` gives Thornthwaite.
    """
    water = read_monthly(monthly_table(read_file(table)))
    if (tmax or tmin or tmean or latitude is not None) and (
        latitude is None or not bool(tmax) == bool(tmin) != bool(tmean)
    ):
        raise InputError("to work from rain, give --latitude and either --tmax with --tmin, or --tmean.")
    if latitude is None:
        if not (water < 0).any(axis=None):
            warn(f"{table} is never negative. If it is rain and not a water balance, give temperatures too.")
    else:
        refuse_months(water, water < 0, "is no rainfall. Write NA for a missing month.", table)
        latitudes = _latitudes(latitude, list(water.columns))
        heat = [_like(water, path) for path in (tmax, tmin, tmean) if path]
        demand = (
            spei_data.thornthwaite(heat[0], latitudes, reference)
            if tmean
            else spei_data.hargreaves(heat[0], heat[1], latitudes)
        )
        if (water.mean() < demand.mean() / 20).any():
            warn(f"The rain in {table} is under 5% of evapotranspiration. Check that it is in mm, not inches.")
        water -= demand
    refuse_months(water, water.isin([-9999, -999, -999.9]), "marks a missing month. Write NA.", table)
    return spei_data.compute_spei(water, scale, reference, clip).reset_index()


def _outlines(regions: str | Path, name_field: str) -> gpd.GeoSeries:
    if regions in catalog.studies() and (places := getattr(load_study(regions), "map", None)):
        return places.outlines
    return spei_data.read_regions(regions, name_field)


def _monthly_spei(path: Path, names: list[str] | None, scale: int, start: str | None) -> pd.DataFrame:
    table = monthly_table(read_file(path))
    if scale_columns(table):
        cell = read_one_cell(table, scale, first_month(start))
        if infinite := int(np.isinf(cell).sum()):
            warn(f"Clipped {infinite} infinite values to ±{CLIP}.")
        if names and len(names) > 1:
            warn(f"{path} is one cell, so every region gets the same series.")
        monthly = pd.DataFrame(dict.fromkeys(names or [path.stem], cell.replace([-np.inf, np.inf], [-CLIP, CLIP])))
    elif names:
        raise InputError(f"{path} already has a column for each site. Leave out --regions.")
    else:
        monthly = read_monthly(table)
    refuse_months(monthly, monthly.abs() > MOST_SPEI, "cannot be SPEI. For rainfall, use `metapop spei compute`.", path)
    return monthly


def _like(rain: pd.DataFrame, path: str | Path) -> pd.DataFrame:
    """Temperatures for the rain's sites and months."""
    heat = read_monthly(monthly_table(read_file(path)))
    if heat.shape[1] == rain.shape[1] == 1:
        heat.columns = rain.columns
    heat = heat.rename(columns=fold)
    if missing := [site for site in rain.columns if fold(site) not in heat]:
        raise InputError(f"{path} has no column for {listing(missing)}. Use the same sites as in the rain table.")
    return heat[list(map(fold, rain.columns))].set_axis(rain.columns, axis=1).reindex(rain.index)


def _latitudes(latitude: float | Mapping[str, float], sites: list[str]) -> list[float]:
    if not isinstance(latitude, Mapping):
        return [latitude] * len(sites)
    known = {fold(site): degrees for site, degrees in latitude.items()}
    if missing := [site for site in sites if fold(site) not in known]:
        raise InputError(f"no latitude for {listing(missing)}. Add --latitude SITE=DEGREES.")
    return [known[fold(site)] for site in sites]
