"""SPEI from grids of weather, against the same cells as tables."""

import subprocess
import sys

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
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
@pytest.mark.slow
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


def computed(rain, **options):
    return metapop.compute_spei(rain, regions="pond.geojson", **(options or heat())).pond.to_numpy()


def bounded(grid, edges, file, **attributes):
    """With the time bounds in their own units."""
    days = (edges - pd.Timestamp("1900-01-01")) / pd.Timedelta(days=1)
    dataset = grid.assign_attrs(units="mm", **attributes).to_dataset(name="pr")
    dataset["edges"] = ("time", "end"), np.c_[days[:-1], days[1:]]
    dataset.to_netcdf(file)
    with netCDF4.Dataset(file, "a") as opened:
        opened["time"].bounds, opened["edges"].units = "edges", "days since 1900-01-01"
    return file


def test_a_mean_of_daily_sums_is_not_the_months_sum():
    edges, methods = pd.date_range("1981-01", periods=181, freq="MS"), "time: sum within days time: mean over days"
    assert computed(bounded(RAIN / DAYS, edges, "means.nc", cell_methods=methods)) == pytest.approx(
        expected(), abs=1e-3
    )


def test_sums_over_any_span_are_shared_among_their_months():
    edges = pd.date_range("1980-12-29", "1996-01-08", freq="7D")
    weeks = xr.DataArray(
        np.random.default_rng(1).gamma(2, 6, (len(edges) - 1, 4, 4)), {"time": edges[:-1], "lat": LAT, "lon": LON}
    )
    months = daily(weeks / 7).resample(time="MS").sum()
    found = computed(bounded(weeks, edges, "weeks.nc", cell_methods="time: sum"))
    assert found == pytest.approx(expected(months), abs=1e-3)


def test_the_same_weather_gives_the_same_februaries_as_a_table_and_as_a_grid():
    weather = {"rain": RAIN, "tmax": TMIN + SPAN, "tmin": TMIN}
    pd.DataFrame({name: grid[:, 1, 1] for name, grid in weather.items()}, MONTHS.rename("date")).to_csv("cell.csv")
    gpd.GeoDataFrame({"name": ["pond"]}, geometry=[box(141.5, -36.5, 142.5, -35.5)], crs=4326).to_file("pond.geojson")
    table = metapop.compute_spei("cell.csv", tmax="cell.csv", tmin="cell.csv", latitude=-36)
    assert computed(saved(RAIN, "pr", "mm")) == pytest.approx(table.rain.to_numpy(), abs=1e-4)


def test_bounds_that_cover_part_of_a_month_are_not_the_whole_month():
    edges = pd.DatetimeIndex(["1981-01-03", *MONTHS[1:], "1995-12-11"])
    rain = RAIN.copy()
    rain[0] *= 29 / 31
    with pytest.warns(spei_data.ClimateDataWarning) as notes:
        found = computed(bounded(rain, edges, "parts.nc", cell_methods="time: sum"))
    assert "2 layers are not whole months, the first in 1981-01" in str(notes[0].message)
    assert found == pytest.approx(expected(RAIN.where(RAIN.time != MONTHS[-1])), abs=1e-3, nan_ok=True)


def test_a_sum_of_daily_rates_is_a_total():
    summed = RAIN.assign_attrs(cell_methods="area: mean time: sum")
    assert computed(saved(summed, "pr", "mm/day")) == pytest.approx(expected(), abs=1e-3)
    days = daily(RAIN / DAYS).assign_attrs(summed.attrs)
    assert computed(saved(days, "pr", "mm/day")) == pytest.approx(expected(), abs=1e-3)
    with pytest.raises(metapop.InputError, match="cell_methods say 'time: sum'"):
        computed(saved(summed, "pr", "kg m-2 s-1"))


def test_an_impossible_day_of_a_grid_is_missing():
    rain = daily(RAIN / DAYS)
    rain[40] = 2500
    assert computed(saved(rain, "pr", "mm")) == pytest.approx(expected(), abs=1e-3)


def test_chelsas_files_have_the_month_before_the_year():
    def write(name, value):
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 140.5, 0, -1, -33.5)}
        with rasterio.open(name, "w", "GTiff", 4, 4, 1, dtype="float32", **place) as raster:
            raster.write(np.full((1, 4, 4), value))
        return name

    files = [write(f"CHELSA_spei_{month:%m_%Y}_V.2.1.tif", 1981.5 - month.year) for month in MONTHS[:24]]
    assert extracted(sorted(files)).to_dict("list") == {"year": [1981, 1982], "pond": [0.5, -0.5]}
    with pytest.raises(metapop.InputError, match="not named by date"):
        extracted(write("CHELSA_spei_01_1981-2010_V.2.1.tif", 0))


def test_era5s_hourly_temperatures_become_daily_extremes():
    times = pd.date_range("1981-01-01", "1995-12-31 18:00", freq="6h")
    warmth = xr.DataArray(np.resize([0, 0.3, 1, 0.5], len(times)), {"time": times})
    file = saved(
        TMIN.reindex(time=times, method="ffill") + SPAN.reindex(time=times, method="ffill") * warmth, "t2m", "degC"
    )
    assert computed(saved(RAIN, "pr", "mm"), tmax=file, tmin=file) == pytest.approx(expected(), abs=1e-3)


def test_variables_can_be_named_and_coordinates_rounded():
    both = xr.Dataset({"hot": TMIN + SPAN, "cold": TMIN}).assign_coords(lat=LAT + 2e-6)
    both.hot.attrs["units"] = both.cold.attrs["units"] = "degC"
    both.to_netcdf("both.nc")
    with pytest.raises(metapop.InputError, match="--variable tmax=NAME"):
        computed(saved(RAIN, "pr", "mm"), tmax="both.nc", tmin="both.nc")
    rain = [saved(RAIN[:90], "pr", "mm", "a.nc"), saved(RAIN[90:].assign_coords(lon=LON + 1e-5), "pr", "mm", "b.nc")]
    found = computed(rain, tmax="both.nc", tmin="both.nc", variable=["tmax=hot", "tmin=cold"])
    assert found == pytest.approx(expected(), abs=1e-3)


def test_rain_summed_to_midnight_is_the_day_befores():
    days = daily(RAIN / DAYS / 1000)
    days = days.assign_coords(time=days.time + np.timedelta64(1, "D")).assign_attrs(GRIB_stepType="accum")
    with pytest.warns(spei_data.ClimateDataWarning) as notes:
        assert computed(saved(days, "tp", "m")) == pytest.approx(expected(), abs=1e-3)
    assert "day before" in str(notes[0].message)


def test_series_at_separate_places_are_read():
    def places(grid):
        return grid.stack(place=["lat", "lon"]).reset_index("place").transpose("place", "time")

    found = computed(saved(places(RAIN), "pr", "mm"), tmean=saved(places(TMIN), "tas", "degC"))
    assert found == pytest.approx(expected(thornthwaite=True), abs=1e-3)


def extracted(files, **options):
    return metapop.extract_spei(files, "pond.geojson", start_month=1, **options)


def test_members_join_by_their_names_and_never_across_models():
    def run(months, names, file, **attributes):
        members = xr.concat([0 * RAIN[months] + {"A": -1, "B": 1}[name] for name in names], "member")
        return saved(members.assign_coords(member_id=("member", list(names))), "spei", "1", file, **attributes)

    table = extracted([run(np.s_[:90], "AB", "past.nc"), run(np.s_[90:], "BA", "future.nc")])
    assert table.groupby("member").pond.agg(set).to_dict() == {"A": {-1}, "B": {1}}
    for key in ("driving_source_id", "realization"):
        parts = [
            run(months, "A", f"{name}.nc", source_id="RCM", **{key: name})
            for months, name in ((np.s_[:90], "1"), (np.s_[90:], "2"))
        ]
        with pytest.raises(metapop.InputError, match="history cannot be joined"):
            extracted(parts)


def test_undated_files_sort_as_numbers_and_start_dates_only_them():
    for year in range(1, 12):
        saved((0 * RAIN[:12] - year / 10).drop_vars("time"), "spei", "1", f"year_{year}.nc")
    assert extracted("year_*.nc", start="2001-01").pond.tolist() == pytest.approx(-np.arange(1, 12) / 10)
    with pytest.warns(spei_data.ClimateDataWarning, match="dates of its own"):
        assert extracted(saved(RAIN / 100 - 1, "spei", "1"), start="2001-01").year[0] == 1981


def test_an_index_belongs_to_the_end_of_its_bounds_in_the_files_own_time_zone():
    index = (RAIN / 100 - 1).assign_coords(time=(MONTHS - MONTHS[0]).days.to_numpy())
    index.time.attrs["units"] = "days since 1981-01-01 00:00:00 +10:00"
    plain = extracted(saved(RAIN / 100 - 1, "spei", "1", "plain.nc"))
    pd.testing.assert_frame_equal(extracted(saved(index, "spei", "1")), plain)
    with netCDF4.Dataset("spei.nc", "a") as opened:
        opened.createDimension("end", 2)
        ends = index.time.to_numpy() + DAYS.to_numpy()
        opened.createVariable("edges", "f8", ("time", "end"))[:] = np.c_[ends - 365, ends]
        opened["time"].bounds = "edges"
    pd.testing.assert_frame_equal(extracted("spei.nc"), plain)


def test_a_false_easting_is_in_the_unit_of_its_coordinate():
    def values(unit, metres):
        x, y = np.arange(300e3, 700e3, 100e3), np.arange(-4100e3, -3700e3, 100e3)
        grid = (
            (RAIN / 100 - 1)
            .rename(lat="y", lon="x")
            .assign_coords(x=("x", x / metres, {"units": unit}), y=("y", y / metres, {"units": unit}))
        )
        mapping = {
            "grid_mapping_name": "transverse_mercator",
            "longitude_of_central_meridian": 142.5,
            "false_easting": 500e3 / metres,
        }
        grid = grid.assign_coords(crs=((), 0, mapping)).assign_attrs(grid_mapping="crs")
        return extracted(saved(grid, "spei", "1", f"{unit}.nc"))

    pd.testing.assert_frame_equal(values("km", 1000), values("m", 1))
