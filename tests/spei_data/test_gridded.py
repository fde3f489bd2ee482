"""SPEI from grids of weather, against the same cells as tables."""

import subprocess
import sys

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shapely import box

import metapop
import spei_data

MONTHS = pd.date_range("1981-01-01", periods=180, freq="MS")
LAT, LON = np.array([-37.0, -36, -35, -34]), np.array([141.0, 142, 143, 144])
RNG = np.random.default_rng(0)
DAYS = xr.DataArray(MONTHS.days_in_month.to_numpy(), {"time": MONTHS})
RAIN, TMIN, SPAN = (
    xr.DataArray(values, {"time": MONTHS, "lat": LAT, "lon": LON})
    for values in (RNG.gamma(2, 25, (180, 4, 4)), RNG.normal(10, 2, (180, 4, 4)), RNG.uniform(8, 14, (180, 4, 4)))
)


@pytest.fixture(autouse=True)
def regions(cli):
    gpd.GeoDataFrame({"name": ["pond"]}, geometry=[box(141.5, -36.5, 143.5, -34.5)], crs=4326).to_file("pond.geojson")


def expected(rain=RAIN, scale=1, thornthwaite=False):
    def table(grid):
        index = pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"])
        return pd.DataFrame(grid.to_numpy()[:, 1:3, 1:3].reshape(180, 4), index)

    latitudes = [-36, -36, -35, -35]
    demand = (
        spei_data.thornthwaite(table(TMIN), latitudes)
        if thornthwaite
        else spei_data.hargreaves(table(TMIN + SPAN), table(TMIN), latitudes)
    )
    return spei_data.compute_spei(table(rain) - demand, scale).mean(axis=1).to_numpy()


def saved(grid, name, units, file=None, **attributes):
    grid.rename(name).assign_attrs(units=units).to_dataset().assign_attrs(attributes).to_netcdf(file or f"{name}.nc")
    return file or f"{name}.nc"


def heat(units="degC", zero=0):
    return {"tmax": saved(TMIN + SPAN + zero, "tasmax", units), "tmin": saved(TMIN + zero, "tasmin", units)}


def daily(grid):
    return grid.reindex(time=pd.date_range("1981-01-01", "1995-12-31"), method="ffill")


def test_the_command_takes_a_cmip_run_in_two_files(cli):
    flux = RAIN / DAYS / 86400
    files = [
        saved(flux[months], "pr", "kg m-2 s-1", f"pr{index}.nc")
        for index, months in enumerate((np.s_[100:], np.s_[:100]))
    ]
    heat("K", 273.15)
    done = cli(
        "spei",
        "compute",
        *files,
        "--tmax",
        "tasmax.nc",
        "--tmin",
        "tasmin.nc",
        "--regions",
        "pond.geojson",
        "--scale",
        3,
        "--out",
        "out.csv",
    )
    assert done.code == 0, done.err
    assert pd.read_csv("out.csv").pond.to_numpy() == pytest.approx(expected(scale=3), abs=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    "rain",
    [
        lambda: saved(RAIN, "precip", "mm"),
        lambda: saved(RAIN / DAYS, "rain", "mm/day"),
        lambda: saved(RAIN / 25.4, "prcp", "inches"),
        lambda: saved(daily(RAIN / DAYS), "daily_rain", "mm"),
        lambda: saved(RAIN.sortby("lat", ascending=False), "pre", "mm month-1"),
    ],
)
def test_every_unit_and_layout_of_rain_gives_the_same_spei(rain):
    assert metapop.compute_spei(rain(), regions="pond.geojson", **heat()).pond.to_numpy() == pytest.approx(
        expected(), abs=1e-4
    )


def test_era5_has_a_days_rain_in_metres_and_the_mean_temperature_in_one_file():
    both = xr.Dataset(
        {"tp": (RAIN / DAYS / 1000).assign_attrs(units="m"), "t2m": (TMIN + 273.15).assign_attrs(units="K")}
    )
    both.rename(time="valid_time", lat="latitude", lon="longitude").to_netcdf("era5.nc")
    ours = metapop.compute_spei("era5.nc", tmean="era5.nc", regions="pond.geojson").pond
    assert ours.to_numpy() == pytest.approx(expected(thornthwaite=True), abs=1e-4)


def test_a_month_that_lacks_over_three_days_is_missing_and_a_sea_cell_is_skipped():
    rain = daily(RAIN / DAYS)
    rain[:3], rain[31:35], rain[:, 0] = np.nan, -999, np.nan
    ours = metapop.compute_spei(saved(rain, "pr", "mm"), regions="pond.geojson", **heat()).pond.to_numpy()
    assert ours == pytest.approx(expected(RAIN.where(RAIN.time != MONTHS[1])), abs=1e-4, nan_ok=True)


def test_members_are_kept_through_to_a_study():
    files = {"pr": [], "tasmax": [], "tasmin": []}
    for run, rain in (("r1i1p1f1", RAIN), ("r2i1p1f1", RAIN[::-1].assign_coords(time=MONTHS))):
        for name, grid, units in (("pr", rain, "mm"), ("tasmax", TMIN + SPAN, "degC"), ("tasmin", TMIN, "degC")):
            files[name].append(saved(grid, name, units, f"{name}_{run}.nc", source_id="M", variant_label=run))
    table = metapop.compute_spei(files["pr"], tmax=files["tasmax"], tmin=files["tasmin"], regions="pond.geojson")
    assert table.query("member == 'M r2i1p1f1'").pond.to_numpy() == pytest.approx(expected(rain), abs=1e-4)
    table.to_csv("monthly.csv", index=False)
    projection = {"spei": "monthly.csv", "columns": dict.fromkeys(["north", "middle", "south"], "pond")}
    study = metapop.load_study("template", {"scenarios.baseline.projection": projection, "run.years": 14})
    assert list(study.projections["baseline"].members) == ["M r1i1p1f1", "M r2i1p1f1"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (lambda: ("tasmin.nc", heat()), "holds minimum temperature"),
        (
            lambda: (saved(RAIN, "pr", "mm"), dict(zip(("tmin", "tmax"), heat().values(), strict=True))),
            "not maximum temperature",
        ),
        (lambda: (saved(RAIN, "pr", "kg m-2 s-1"), heat()), "impossible in 'kg m-2 s-1'"),
        (lambda: (saved(RAIN, "pr", "mm"), heat("degC", 273.15)), "impossible in 'degC'"),
        (lambda: (saved(RAIN, "pr", "furlongs"), heat()), "not a unit of rain"),
    ],
)
def test_wrong_files_and_wrong_units_are_named(files, message):
    rain, temperatures = files()
    with pytest.raises(metapop.InputError, match=message):
        metapop.compute_spei(rain, regions="pond.geojson", **temperatures)


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")
def test_a_global_grid_is_read_only_under_the_regions_and_stays_under_1_gb():
    with netCDF4.Dataset("world.nc", "w") as world:
        axes = {"time": np.arange(1200) + 0.5, "lat": np.arange(-89.875, 90, 0.25), "lon": np.arange(0.125, 360, 0.25)}
        for name, values in axes.items():
            world.createDimension(name, len(values))
            world.createVariable(name, "f8", name)[:] = values
        world["time"].units = "months since 1901-01-01"
        for name, units, values in (("pr", "mm", RNG.gamma(2, 25, (1200, 1, 1))), ("tas", "degC", 15)):
            world.createVariable(name, "f4", tuple(axes), chunksizes=(12, 90, 90)).units = units
            world[name][:, 200:290, 520:620] = np.broadcast_to(values, (1200, 90, 100))
    script = "import metapop; print(metapop.compute_spei('world.nc', tmean='world.nc', regions='victoria').VIC.std())"
    script += "; print(open('/proc/self/status').read())"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert float(words[0]) == pytest.approx(1, abs=0.03)
    assert int(words[words.index("VmHWM:") + 1]) < 1e6
