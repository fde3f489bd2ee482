import subprocess
import sys
from pathlib import Path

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
from tests.support import DATA, needs_data

LON, LAT = np.arange(-3.75, 4, 0.5), np.arange(-37.75, -33, 0.5)
MONTHS = pd.date_range("1901-01-01", periods=36, freq="MS") + pd.Timedelta(days=15)
REGIONS = gpd.GeoDataFrame({"name": ["west", "both"]}, geometry=[box(-3, -37, -1, -36), box(-1, -35, 2, -34)], crs=4326)


def field(month, lat, lon):
    return month / 100 + (lat + 36) / 5 + lon / 10


# The field is linear, so a mean is its value at the middle month and the middle of the box.
EXPECTED = np.array([[field(m, -36.5, -2), field(m, -34.5, 0.5)] for m in (11.5, 23.5)])


def speibase():
    values = field(*np.meshgrid(np.arange(36), LAT, LON, indexing="ij")).astype("float32")
    values[:, 0, 0] = np.nan
    days = ("time", (MONTHS - pd.Timestamp("1900-01-01")).days, {"units": "days since 1900-1-1"})
    grid = xr.Dataset({"spei": (("time", "lat", "lon"), values), "crs": 0}, {"time": days, "lat": LAT, "lon": LON})
    grid.spei.encoding["_FillValue"] = 1e30
    return grid


def packed(grid):
    grid.spei.encoding = {"dtype": "int16", "scale_factor": 1e-4, "add_offset": 0.1, "_FillValue": -32768}
    return grid


def timed(values, **attributes):
    return lambda grid: grid.assign_coords(time=("time", values, attributes))


FORMS = {
    "plain": lambda grid: grid,
    "north up": lambda grid: grid.sortby("lat", ascending=False),
    "0 to 360": lambda grid: grid.assign_coords(lon=grid.lon % 360).sortby("lon"),
    "months since": timed(np.arange(36) + 12.5, units="months since 1900-01-01"),
    "360 days": timed(np.arange(36) * 30 + 15, units="days since 1901-01-01", calendar="360_day"),
    "packed": packed,
    "transposed": lambda grid: grid.rename(lat="Latitude", lon="Longitude").transpose("Longitude", "time", "Latitude"),
}


@pytest.fixture
def files(cli):
    speibase().to_netcdf("grid.nc")
    REGIONS.to_file("regions.geojson")


def extracted(grid="grid.nc", regions="regions.geojson", **options):
    return metapop.extract_spei(grid, regions, **options).set_index("year")


def one_region(shape, **options):
    gpd.GeoDataFrame({"name": ["pond"]}, geometry=[shape], crs=4326).to_file("pond.geojson")
    return extracted(regions="pond.geojson", **options).pond[1902]


def test_the_command_writes_july_to_june_means_and_notes_incomplete_years(cli, files):
    done = cli("spei", "extract", "grid.nc", "--regions", "regions.geojson", "--name-field", "name", "--out", "out.csv")
    assert "incomplete years (July to June) ending in 1901, 1904" in done.err
    table = pd.read_csv("out.csv")
    assert list(table) == ["year", "west", "both"]
    assert table.to_numpy() == pytest.approx(np.c_[[1902, 1903], EXPECTED], abs=1e-6)
    assert extracted(start_month=1).west.to_dict() == pytest.approx(
        {1901 + n: field(5.5 + 12 * n, -36.5, -2) for n in range(3)}
    )


@pytest.mark.parametrize("form", FORMS)
def test_every_netcdf_layout_gives_the_same_series(files, form):
    FORMS[form](speibase()).to_netcdf("other.nc")
    assert extracted("other.nc").to_numpy() == pytest.approx(EXPECTED, abs=1e-4)


@pytest.mark.parametrize("dated", [True, False])
def test_a_scaled_geotiff_stack(files, dated):
    values = np.nan_to_num(np.rint(speibase().spei.to_numpy()[:, ::-1] * 1e4), nan=-32768).astype("int16")
    place = rasterio.Affine(0.5, 0, -4, 0, -0.5, -33)
    with rasterio.open("stack.tif", "w", "GTiff", 16, 10, 36, "EPSG:4326", place, "int16", -32768) as stack:
        stack.write(values)
        stack.scales = [1e-4] * 36
        stack.descriptions = [f"X{month:%Y.%m.%d}" if dated else "" for month in MONTHS]
    if not dated:
        with pytest.raises(metapop.InputError, match="--start"):
            extracted("stack.tif")
    assert extracted("stack.tif", start=None if dated else "1901-01").to_numpy() == pytest.approx(EXPECTED, abs=1e-4)


@pytest.mark.parametrize("name", ["regions.shp", "regions.gpkg"])
def test_polygons_in_another_crs_and_format(files, name):
    REGIONS.to_crs(3857).to_file(name)
    assert extracted(regions=name).to_numpy() == pytest.approx(EXPECTED, abs=1e-6)


def test_small_partial_missing_and_distant_polygons(files):
    assert one_region(box(1.01, -35.49, 1.02, -35.48)) == pytest.approx(field(11.5, -35.25, 1.25))
    straddling = box(1, -35.5, 1.6, -35)
    assert one_region(straddling) == pytest.approx(field(11.5, -35.25, 1.25))
    assert one_region(straddling, area_weighted=True) == pytest.approx(field(11.5, -35.25, (5 * 1.25 + 1.75) / 6))
    assert one_region(box(-4, -38, -3, -37.5)) == pytest.approx(field(11.5, -37.75, -3.25))
    with pytest.raises(metapop.InputError, match="no values for pond"):
        one_region(box(-4, -38, -3.5, -37.5))
    with pytest.raises(metapop.InputError, match="pond lies off the grid"):
        one_region(box(140, -36, 141, -35))


def test_infinities_are_clipped_and_rainfall_is_refused(files):
    grid = speibase()
    grid.spei[10, 2, 2] = np.inf
    grid.to_netcdf("infinite.nc")
    with pytest.warns(spei_data.ClimateDataWarning, match="Clipped 1 infinite"):
        rise = extracted("infinite.nc").west[1902] - EXPECTED[0, 0]
    assert rise == pytest.approx((3.09 - field(10, -36.75, -2.75)) / 8 / 12, abs=1e-6)
    (speibase() + 40).to_netcdf("rain.nc")
    with pytest.raises(metapop.InputError, match="rainfall"):
        extracted("rain.nc")


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")
@pytest.mark.slow
def test_a_global_grid_of_1440_months_stays_under_1_gb(cli):
    with netCDF4.Dataset("world.nc", "w") as world:
        axes = {"time": np.arange(1440) + 0.5, "lat": np.arange(-89.75, 90, 0.5), "lon": np.arange(-179.75, 180, 0.5)}
        for name, values in axes.items():
            world.createDimension(name, len(values))
            world.createVariable(name, "f8", name)[:] = values
        world["time"].units = "months since 1901-01-01"
        spei = world.createVariable("spei", "f4", tuple(axes), fill_value=1e30, chunksizes=(1, 90, 90), zlib=True)
        spei[:, 90:180, 620:700] = 0.25
    script = "import metapop; print(metapop.extract_spei('world.nc', 'victoria').mean().VIC)"
    script += "; print(open('/proc/self/status').read())"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert float(words[0]) == 0.25
    assert int(words[words.index("VmHWM:") + 1]) < 1e6


def test_a_one_cell_download(cli):
    rows = "".join(f"{month / 100},{-month / 100 if month else 'NA'}\n" for month in range(18))
    Path("cell.csv").write_text(
        f'"Monthly SPEI values starting on January 1901. Units: Z, i.e."\nSPEI01,SPEI02\n{rows}'
    )
    assert metapop.extract_spei("cell.csv", scale=2).to_numpy() == pytest.approx(np.array([[1902, -0.115]]))


@needs_data
def test_a_real_one_cell_download():
    path = DATA / "spei-reference/speibase_one_cell.csv"
    ours = metapop.extract_spei(path).set_index("year").iloc[:, 0]
    assert ours[1950] == pytest.approx(pd.read_csv(path, skiprows=1).SPEI01[48 * 12 + 6 : 49 * 12 + 6].mean())
