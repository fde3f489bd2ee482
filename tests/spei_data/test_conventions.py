"""Grids that say in their own way what is missing, where and when they are, and what they hold."""

import shutil
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from shapely import Polygon, box

import metapop
from tests.spei_data.test_extract import EXPECTED, LAT, LON, MONTHS, REGIONS, extracted, field, speibase, timed


@pytest.fixture(autouse=True)
def regions(cli):
    REGIONS.to_file("regions.geojson")


def projected(crs, names, step, units=None, mapping=True, degrees=False):
    """The same field on another grid."""
    there, back = (pyproj.Transformer.from_crs(*pair, always_xy=True) for pair in ((4326, crs), (crs, 4326)))
    x, y = (middle + step * np.arange(-45, 46) for middle in there.transform(0, -35.5))
    lon, lat = back.transform(*np.meshgrid(x, y))
    values = field(np.arange(36)[:, None, None], lat, lon)
    grid = xr.Dataset(
        {"spei": (("time", *names), values, {"grid_mapping": "map"} if mapping else {})}, {"time": speibase().time}
    )
    grid["map"] = ((), 0, {key: value for key, value in pyproj.CRS(crs).to_cf().items() if key != "crs_wkt"})
    if degrees:
        return grid.assign_coords(lat=(names, lat), lon=(names, lon % 360))
    scale = 1000 if units == "km" else 1
    return grid.assign_coords(
        {
            name: (name, each / scale, {"units": units} if units else {})
            for name, each in zip(names, (y, x), strict=True)
        }
    )


ALBERS = "+proj=aea +lat_1=-18 +lat_2=-36 +lon_0=8 +ellps=GRS80"
POLE = pyproj.CRS.from_cf(
    {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_longitude": 1, "grid_north_pole_latitude": 60}
)
STARTS = (MONTHS - np.timedelta64(15, "D") - np.datetime64("1901-01-01")).days.to_numpy()


def end_stamped(grid):
    ends = STARTS + MONTHS.days_in_month.to_numpy()
    grid = timed(ends, units="days since 1901-01-01", bounds="span")(grid)
    return grid.assign(span=(("time", "two"), np.c_[STARTS, ends]))


def two_versions(grid):
    early = xr.DataArray(np.arange(36) < 20, dims="time")
    return xr.concat([grid.spei.where(early), grid.spei.where(~early)], "expver").to_dataset()


LAYOUTS = {
    "km": lambda _: projected(ALBERS, ("y", "x"), 9000, "km"),
    "northing": lambda _: projected(ALBERS, ("northing", "easting"), 9000),
    "rotated pole": lambda _: projected(POLE, ("rlat", "rlon"), 0.08),
    "only 2-D coordinates": lambda _: projected(POLE, ("j", "i"), 0.08, mapping=False, degrees=True),
    "stamped at the end": end_stamped,
    "origin in mid-month": timed(np.arange(36) - 0.25, units="months since 1901-01-16"),
    "dates as numbers": lambda grid: timed(MONTHS.strftime("%Y%m01").astype(int))(grid).rename(time="date"),
    "no leap years": timed((np.arange(36) + 0.5) * 365 / 12 * 24, units="hours since 1901-01-01", calendar="NOLEAP"),
    "two versions": two_versions,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_series(layout):
    LAYOUTS[layout](speibase()).to_netcdf("grid.nc")
    assert extracted(area_weighted=True).to_numpy() == pytest.approx(EXPECTED, abs=2e-3)


def test_rotated_axes_without_their_mapping_are_not_taken_for_degrees():
    projected(POLE, ("rlat", "rlon"), 0.08, mapping=False).to_netcdf("grid.nc")
    with pytest.raises(metapop.InputError, match="states no CRS"):
        extracted()


@pytest.mark.parametrize(
    "marked", [{}, {"missing_value": np.int16(-9000)}, {"valid_range": np.int16([-8000, 8000])}], ids=str
)
def test_every_mark_of_a_missing_value_is_masked(marked):
    speibase().drop_vars("spei").to_netcdf("grid.nc")
    with netCDF4.Dataset("grid.nc", "a") as file:
        spei = file.createVariable("spei", "i2", ("time", "lat", "lon"))
        spei.set_auto_maskandscale(False)
        spei.setncatts(marked | {"scale_factor": 1e-4})
        spei[:] = np.where(np.arange(len(LON)) % 2, 5000, -9000 if marked else netCDF4.default_fillvals["i2"])
    assert extracted().to_numpy() == pytest.approx(0.5)


def write_tiff(mask=None):
    with rasterio.open(
        "grid.tif", "w", "GTiff", 16, 10, 36, "EPSG:4326", rasterio.Affine(0.5, 0, -4, 0, -0.5, -33), "float32"
    ) as stack:
        stack.descriptions = [f"{month:%Y-%m}" for month in MONTHS]
        stack.write(np.broadcast_to(np.where(np.arange(16) % 2, -0.5, 0), (36, 10, 16)).astype("float32"))
        if mask is not None:
            stack.write_mask(mask)


def test_a_geotiffs_mask_band_counts():
    write_tiff(np.broadcast_to(np.arange(16) % 2 == 1, (10, 16)))
    assert extracted("grid.tif").to_numpy() == pytest.approx(-0.5)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "tif"])
def test_a_file_that_was_cut_short_is_refused(kind):
    path = Path("grid.tif" if kind == "tif" else "grid.nc")
    write_tiff() if kind == "tif" else speibase().to_netcdf(path, format=kind, unlimited_dims="time")
    assert len(extracted(path)) == 2
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(metapop.InputError, match="cut short"):
        extracted(path)


def test_a_region_across_the_date_line():
    speibase().assign_coords(lon=(LON + 360) % 360 - 180).sortby("lon").to_netcdf("grid.nc")
    across = Polygon([(179, -35), (-178, -35), (-178, -34), (179, -34)])
    gpd.GeoDataFrame({"name": ["both"]}, geometry=[across], crs=4326).to_file("across.geojson")
    assert extracted(regions="across.geojson").both.to_numpy() == pytest.approx(EXPECTED[:, 1], abs=1e-6)


def test_a_series_split_over_files_in_any_order_a_folder_or_a_zip_with_accents():
    Path("données").mkdir()
    for name, months in (("b", slice(20)), ("a", slice(20, None))):
        speibase().isel(time=months).to_netcdf(f"données/{name}.nc")
    for source in (
        ["données/a.nc", "données/b.nc"],
        "données",
        "données/*.nc",
        shutil.make_archive("all", "zip", ".", "données"),
    ):
        assert extracted(source).to_numpy() == pytest.approx(EXPECTED, abs=1e-6)
    with pytest.raises(metapop.InputError, match="both hold 1901-01"):
        extracted(["données/b.nc", "données/b.nc"])


def test_scales_are_chosen_and_members_are_kept():
    spei = speibase().spei
    scales = xr.concat([spei, spei + 1], xr.DataArray([3, 12], dims="scale", name="scale"))
    xr.concat([scales, scales - 0.5], xr.DataArray(["r1", "r2"], dims="member", name="member")).to_netcdf("grid.nc")
    table = extracted(scale=12)
    assert table.member.tolist() == ["r1", "r1", "r2", "r2"]
    assert table[["west", "both"]].to_numpy() == pytest.approx(np.r_[EXPECTED + 1, EXPECTED + 0.5], abs=1e-6)
    with pytest.raises(metapop.InputError, match="time scales 3, 12"):
        extracted()


@pytest.mark.parametrize(
    ("name", "attributes", "message"),
    [
        ("tp", {"units": "m"}, "holds rainfall"),
        ("spei", {"units": "kg m-2 s-1"}, "holds rainfall"),
        ("v1", {"standard_name": "air_temperature"}, "holds temperature"),
        ("pet", {"units": "mm/day"}, "not SPEI"),
        ("v1", {}, "does not hold SPEI"),
    ],
)
def test_no_other_quantity_is_taken_for_spei(name, attributes, message):
    (speibase().spei + 2).rename(name).assign_attrs(attributes).to_netcdf("grid.nc")
    with pytest.raises(metapop.InputError, match=message):
        extracted()


def test_layers_are_chosen_kml_folders_are_joined_and_a_zipped_folder_is_opened():
    speibase().to_netcdf("grid.nc")
    gpd.GeoDataFrame({"name": ["state"]}, geometry=[box(-4, LAT[0], 4, -33)], crs=4326).to_file(
        "two.gpkg", layer="state"
    )
    REGIONS.to_file("two.gpkg", layer="wetlands")
    with pytest.warns(UserWarning, match="layers state, wetlands. Only state is used"):
        assert list(extracted(regions="two.gpkg")) == ["state"]
    folders = [
        f"<Folder><name>{row.name} sites</name><Placemark><name>{row.name}</name><Polygon><outerBoundaryIs><LinearRing>"
        f"<coordinates>{' '.join(f'{x},{y}' for x, y in row.geometry.exterior.coords)}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark></Folder>"
        for row in REGIONS.itertuples()
    ]
    Path("two.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>'
    )
    Path("inner").mkdir()
    REGIONS.to_file("inner/wetlands.shp")
    for regions, layer in (
        ("two.gpkg", "wetlands"),
        ("two.kml", None),
        (shutil.make_archive("all", "zip", ".", "inner"), None),
    ):
        assert extracted(regions=regions, layer=layer).to_numpy() == pytest.approx(EXPECTED, abs=1e-6)
