"""From users' climate files to SPEI tables."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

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
from metapop.readers.stations import located, read_stations
from metapop.readers.tables import fold
from metapop.readers.weather_headings import site_in
from spei_data.extract import first_month
from spei_data.gridded import spei_from_grids
from spei_data.index import CLIP
from spei_data.months import refuse_months, unbroken
from spei_data.possible import note_odd_rain, note_wrong_hemisphere, require_daily_range
from spei_data.sources import Paths, holds_grids, listed
from spei_data.stations import regional_spei


@reported_as_input(spei_data.ClimateDataError)
def extract_spei(
    source: Paths,
    regions: str | Path | None = None,
    name_field: str = "name",
    *,
    area_weighted: bool = False,
    start_month: int = 7,
    variable: str | None = None,
    start: str | None = None,
    scale: int = 1,
    layer: str | None = None,
    month: int | None = None,
) -> pd.DataFrame:
    """Annual SPEI by region, from NetCDF files, GeoTIFF stacks, SPEIbase's one-cell CSV or a monthly table.

    `regions` is a file of polygons or a catalog study. `scale` picks one of several time scales.
    An ensemble gives a column `member`. With `month`, a year has that month's value, and not a mean.
    """
    paths = _located(source)
    outlines = None if regions is None else _outlines(regions, name_field, layer)
    if not holds_grids(paths[0]):
        monthly = _monthly_spei(paths, None if outlines is None else list(outlines.index), scale, start)
    elif outlines is None:
        raise InputError(f"{paths[0]} is a grid. Give --regions FILE, or --regions victoria for the built-in ones.")
    else:
        monthly = spei_data.extract_monthly(
            paths, outlines, area_weighted=area_weighted, variable=variable, start=start, scale=scale
        )
    if month is not None:
        if month not in range(1, 13):
            raise InputError(f"--month {month}: give 1 to 12.")
        return _long(monthly[monthly.index.get_level_values("month") == month].droplevel("month").dropna(how="all"))
    return _long(spei_data.annual_means(monthly, start_month))


@reported_as_input(spei_data.ClimateDataError)
def compute_spei(
    table: Paths,
    scale: int = 1,
    *,
    reference: tuple[int, int] | None = None,
    tmax: Paths | None = None,
    tmin: Paths | None = None,
    tmean: Paths | None = None,
    latitude: float | Mapping[str, float] | None = None,
    clip: float = CLIP,
    regions: str | Path | None = None,
    name_field: str = "name",
    layer: str | None = None,
    area_weighted: bool = False,
    start: str | None = None,
    stations: Paths | None = None,
    variable: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Monthly SPEI by site or, from grids or `stations`, by region.

    `table` is rain or, without temperatures, a water balance in mm.
    `tmax` with `tmin` gives Hargreaves evapotranspiration, and `tmean` gives Thornthwaite. Each may be several files.
    `variable` names one or more NetCDF variables to read, as "rr" or "tmax=tx".
    """
    given = {"rain": table, "tmax": tmax, "tmin": tmin, "tmean": tmean}
    sources = {name: _located(paths) for name, paths in given.items() if paths}
    paired, rain = bool(tmax) == bool(tmin) != bool(tmean), sources["rain"][0]
    if holds_grids(rain):
        if regions is None or not paired or latitude is not None:
            raise InputError(
                f"{rain} is a grid. Give --regions, either --tmax with --tmin or --tmean, and no --latitude."
            )
        outlines = _outlines(regions, name_field, layer)
        names, first = [variable] if isinstance(variable, str) else variable or (), first_month(start)
        return _long(spei_from_grids(sources, outlines, scale, reference, clip, area_weighted, first, names))
    if stations:
        if regions is None or not paired or latitude is not None:
            raise InputError(
                "with --stations, give --regions, either --tmax with --tmin or --tmean, and no --latitude."
            )
        tables, places = _at_stations(sources, [read_stations(read_file(path)) for path in _located(stations)])
        return _long(regional_spei(tables, places, _outlines(regions, name_field, layer), scale, reference, clip))
    if regions is not None:
        raise InputError(
            f"{rain} has a column for each site. Give their places with --stations, or leave out --regions."
        )
    if (len(sources) > 1 or latitude is not None) and (latitude is None or not paired):
        raise InputError("to work from rain, give --latitude and either --tmax with --tmin, or --tmean.")
    if latitude is None:
        balance = _tables(sources["rain"], "balance")
        if not (balance < 0).any(axis=None):
            warn(f"{rain} is never negative. If it is rain and not a water balance, give temperatures too.")
    else:
        balance = _balance_at_sites(sources, latitude, reference)
    return _long(spei_data.compute_spei(balance, scale, reference, clip))


def _balance_at_sites(
    sources: Mapping[str, list[Path]], latitude: float | Mapping[str, float], reference: tuple[int, int] | None
) -> pd.DataFrame:
    rain = _tables(sources["rain"], "rain")
    latitudes = _latitudes(latitude, list(rain.columns.get_level_values(-1)))
    heat = [_like(rain, paths, name) for name, paths in sources.items() if name != "rain"]
    if "tmean" in sources:
        demand = spei_data.thornthwaite(heat[0], latitudes, reference)
    else:
        demand = spei_data.hargreaves(heat[0], heat[1], latitudes)
        require_daily_range(heat[0], heat[1])
    note_wrong_hemisphere(heat[0], latitudes)
    for site in rain:
        note_odd_rain(rain[[site]], demand[[site]], sources["rain"][0])
    return rain - demand


def _located(given: Paths) -> list[Path]:
    """Windows leaves patterns such as pr_*.nc to the program."""
    found = []
    for path in listed(given):
        matches = sorted(path.parent.glob(path.name)) if "*" in path.name and "**" not in path.name else []
        found += matches or [path if path.is_dir() else locate(path)]
    if not found:
        raise InputError("no file was given.")
    return found


def _outlines(regions: str | Path, name_field: str, layer: str | None) -> gpd.GeoSeries:
    if regions in catalog.studies() and (places := getattr(load_study(regions), "map", None)):
        return places.outlines
    return spei_data.read_regions(regions, name_field, layer=layer)


def _long(table: pd.DataFrame) -> pd.DataFrame:
    """With the members of an ensemble one below another."""
    if table.columns.nlevels == 1:
        return table.reset_index()
    return pd.concat({name: table[name] for name in table.columns.unique(0)}, names=["member"]).reset_index()


def _at_stations(
    sources: Mapping[str, list[Path]], lists: list[pd.DataFrame]
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Two networks may use one id for different places, so rain looks in the first list first, and heat in the last."""
    tables, places = {}, {}
    for name, paths in sources.items():
        tables[name], places[name] = located(_tables(paths, name), lists if name == "rain" else lists[::-1], name)
    return tables, places


def _tables(paths: list[Path], quantity: str = "") -> pd.DataFrame:
    """Files may hold other sites, or other years of the same ones."""
    tables = [read_monthly(monthly_table(read_file(path)), quantity) for path in paths]
    if len(tables) == 1:
        return tables[0]
    sites = dict.fromkeys(site for table in tables for site in table)
    parts = {site: unbroken(pd.concat(table[[site]].dropna() for table in tables if site in table)) for site in sites}
    return pd.concat(parts.values(), axis=1).sort_index()


def _monthly_spei(paths: list[Path], names: list[str] | None, scale: int, start: str | None) -> pd.DataFrame:
    path = paths[0]
    if len(paths) == 1 and scale_columns(table := monthly_table(read_file(path))):
        cell = read_one_cell(table, scale, first_month(start))
        infinite = int(np.isinf(cell).sum())
        if infinite:
            warn(f"Clipped {infinite} infinite values to ±{CLIP}.")
        if names and len(names) > 1:
            warn(f"{path} is one cell, so every region gets the same series.")
        monthly = pd.DataFrame(dict.fromkeys(names or [path.stem], cell.replace([-np.inf, np.inf], [-CLIP, CLIP])))
    elif names:
        raise InputError(f"{path} already has a column for each site. Leave out --regions.")
    else:
        monthly = _tables(paths)
    refuse_months(monthly, monthly.abs() > MOST_SPEI, "cannot be SPEI. For rainfall, use `metapop spei compute`.", path)
    if (monthly.min() >= 0).all() and monthly.std().max() > 0:
        warn(f"{path} is never below zero. SPEI centres on zero: if this is rain, use `metapop spei compute`.")
    return monthly


def _like(rain: pd.DataFrame, paths: list[Path], quantity: str) -> pd.DataFrame:
    """Temperatures for the rain's sites and months."""
    heat = _tables(paths, quantity)
    if heat.shape[1] == rain.shape[1] == 1:
        heat.columns = rain.columns
    columns = _same_sites(list(rain.columns), list(heat.columns))
    if missing := [site for site in rain.columns if site not in columns]:
        raise InputError(f"{paths[0]} has no column for {listing(missing)}. Use the same sites as in the rain table.")
    return heat[list(columns.values())].set_axis(rain.columns, axis=1).reindex(rain.index)


def _same_sites(sites: Sequence[Hashable], others: Sequence[Hashable]) -> dict[Hashable, Any]:
    """For each site that has one, its like among the others: "Mildura (mm)" is "Mildura (°C)", and "mildura"."""
    known = {fold(name(str(other))): other for name in (site_in, str) for other in others}
    keys = {site: fold(str(site)) if fold(str(site)) in known else fold(site_in(str(site))) for site in sites}
    return {site: known[key] for site, key in keys.items() if key in known}


def _latitudes(latitude: float | Mapping[str, float], sites: list[str]) -> list[float]:
    if not isinstance(latitude, Mapping):
        return [latitude] * len(sites)
    names = _same_sites(sites, list(latitude))
    if missing := [site for site in sites if site not in names]:
        raise InputError(f"no latitude for {listing(missing)}. Add --latitude SITE=DEGREES.")
    return [latitude[names[site]] for site in sites]
