import tracemalloc

import numpy as np
import pyproj
import pytest
from rasterio import Affine
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from metapop import InputWarning
from tests.landscape.maps import POND, netcdf, raster


def zone_km2(south, north, degrees_wide):
    """The closed form for WGS 84: Snyder's q is the area from the equator."""
    a, e = 6378.137, 0.0818191908426
    sines = np.sin(np.radians([south, north]))
    q = (1 - e**2) * (sines / (1 - (e * sines) ** 2) + np.arctanh(e * sines) / e)
    return a**2 * np.radians(degrees_wide) * (q[1] - q[0]) / 2


def by_year(landscape):
    return landscape.capacity.pivot(index="region", columns="year", values="capacity")


@pytest.mark.parametrize("west", [140, 179.5, 250])
def test_cells_in_degrees_shrink_with_latitude(make, monkeypatch, west):
    monkeypatch.setattr("metapop.landscape.rasters.WINDOW", 23**2)
    values = np.zeros((70, 3))
    values[:2], values[-2:] = 1, 1
    found = make(raster("a.tif", values, crs="EPSG:4326", transform=Affine(1, 0, west, 0, -1, 70))).patches
    assert list(found.area_km2) == pytest.approx([zone_km2(0, 2, 3), zone_km2(68, 70, 3)], rel=1e-8)
    assert list(found.longitude % 360) == pytest.approx([west + 1.5] * 2)
    assert list(found.latitude) == pytest.approx([1, 69], abs=0.03)


@pytest.mark.parametrize(
    ("crs", "x", "y"), [(3857, 1e6, 8.4e6), (32755, 3e5, 5.9e6), (2227, 6e6, 2e6)], ids=["mercator", "utm", "feet"]
)
def test_projected_cells_have_their_area_on_the_globe(make, crs, x, y):
    found = make(raster("a.tif", np.ones((5, 5)), crs=f"EPSG:{crs}", transform=Affine(200, 0, x, 0, -200, y)))
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    corners = to_degrees.transform([x, x, x + 1000, x + 1000], [y, y - 1000, y - 1000, y])
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*corners)
    assert found.capacity.capacity.item() == pytest.approx(area / 1e6, rel=1e-4)


@pytest.mark.parametrize("window", [3 * 4**2, 3 * 7**2, 10**6])
def test_windows_give_the_patches_of_the_whole_array(make, monkeypatch, window):
    monkeypatch.setattr("metapop.landscape.rasters.WINDOW", window)
    values = np.random.default_rng(1).random((3, 23, 30))
    suitable = values >= 0.87
    labels, count = ndimage.label(suitable.any(axis=0), np.ones((3, 3)))
    expected = np.array([ndimage.sum(year, labels, range(1, count + 1)) for year in 7 * values * suitable]).T
    found = make(raster("a.tif", values), threshold=0.87, density=7, first_year=2001)
    assert count > 20
    assert np.array(sorted(by_year(found).to_numpy().tolist())) == pytest.approx(
        np.array(sorted(expected.tolist())), rel=1e-5
    )
    assert list(found.patches.area) == pytest.approx(list(found.patches.area_km2 * 1e6), rel=1e-5)


@pytest.mark.parametrize("km", [0.9, 1, 1.5, 2.1, 3.3])
def test_patches_join_across_gaps_between_their_edges(make, monkeypatch, km):
    monkeypatch.setattr("metapop.landscape.rasters.WINDOW", 8**2)
    wet = np.random.default_rng(2).random((30, 30)) < 0.06
    cells = np.argwhere(wet)
    gaps = np.linalg.norm((np.abs(cells[:, None] - cells) - 1).clip(0), axis=-1)
    _, patch = connected_components(gaps <= km)
    path = raster("a.tif", wet, crs="EPSG:32755", transform=Affine(1000, 0, 500_000, 0, -1000, 5_900_000))
    assert sorted(make(path, join_km=km).patches.area_km2.round()) == sorted(np.bincount(patch))


def test_a_gap_is_measured_on_the_globe_however_wide_the_map(make):
    values = np.zeros((71, 3))
    values[[0, 70], ::2] = 1  # a degree is 38 km at 70° north, and 111 km at the equator
    path = raster("a.tif", values, crs="EPSG:4326", transform=Affine(1, 0, 10, 0, -1, 70))
    assert [len(make(path, join_km=km).patches) for km in (37.9, 38.3, 111, 111.5)] == [4, 3, 3, 2]


def test_a_patch_is_the_same_when_it_splits_dries_and_refills(make):
    years = {2003: [0, 0, 0, 0, 1], 2001: [1, 1, 1, 0, 1], 2002: [1, 0, 1, 0, 1], 2005: [0, 1, 1, 0, 1]}
    with pytest.warns(InputWarning, match="no map for 2004"):
        found = make([raster(f"water_30m_{year}.tif", [row]) for year, row in years.items()])
    assert list(found.capacity.year[:4]) == [2001, 2002, 2003, 2005]
    assert by_year(found).to_numpy() == pytest.approx(np.array([[3, 2, 0, 2], [1, 1, 1, 1]]), rel=1e-5)
    assert list(found.patches.group) == ["temporary", "permanent"]


def test_each_kind_of_series_gives_the_same_table(make, tmp_path):
    values = np.array([POND, POND * [1, 0, 0, 1], POND * 0.6])
    place = {"crs": "EPSG:4326", "transform": Affine(0.1, 0, 144, 0, -0.1, -36)}
    axes = {"lat": ([-36.15, -36.05], "degrees_north"), "lon": (144.05 + np.arange(4) / 10, "degrees_east")}
    (tmp_path / "maps").mkdir()
    files = [raster(f"maps/w{2001 + n}.tif", each, **place) for n, each in enumerate(values)]
    expected = make(files)
    for habitat in (
        "maps",
        raster("bands.tif", values[::-1], names=["X2003", "X2002", "X2001"], **place),
        netcdf("time.nc", values[:, ::-1], {"time": ([0, 365, 730], "days since 2001-01-01")} | axes),
        netcdf("year.nc", values[:, ::-1], {"year": ([2001, 2002, 2003], "")} | axes),
        [netcdf(f"w{2001 + n}.nc", each[::-1], axes) for n, each in enumerate(values)],
        [raster(f"w{2001 + n}.asc", each, driver="AAIGrid", **place) for n, each in enumerate(values)],
    ):
        found = make(habitat)
        assert list(by_year(found)) == [2001, 2002, 2003]
        assert by_year(found).to_numpy() == pytest.approx(by_year(expected).to_numpy())
        assert list(found.patches.latitude) == pytest.approx([-36.05, -36.15], abs=1e-3)


@pytest.mark.parametrize(
    ("values", "stored", "options"),
    [
        ([0.9, 0.7, 0.69, np.nan], {}, {"threshold": 0.7}),
        ([90, 70, 49, 255], {"dtype": "uint8", "nodata": 255}, {}),
        ([90, 70, 49, 255], {"dtype": "uint8"}, {"nodata": 255}),
        ([900, 700, 490, 0], {"dtype": "int16"}, {"best": 1000}),
        ([80, 60, 30, -99], {"dtype": "int16", "nodata": -99, "packing": (0.01, 0.1)}, {}),
        ([0.9, 0.7, -0.8, 0], {"crs": None}, {"crs": "EPSG:3577"}),
    ],
)
def test_values_are_read_as_they_were_meant(make, values, stored, options):
    found = make(raster("a.tif", [values], **stored), **options)
    assert found.capacity.to_dict("records") == [{"region": "p1", "capacity": pytest.approx(1.6, rel=1e-5)}]


@pytest.mark.parametrize(
    ("values", "options", "note"),
    [
        (POND * 80, {}, "read as percentages"),
        (POND * 80, {"threshold": 0.5}, "in the map's own values"),
        (POND, {"density": None}, "assumed 100 birds"),
        ([POND, POND * [1, np.nan, 1, 1]], {"first_year": 2001}, "1 cells of habitat have no value"),
        ([POND, POND * 0], {"first_year": 2001}, "Every patch is dry in 2002"),
    ],
)
def test_what_is_assumed_is_said(make, values, options, note):
    with pytest.warns(InputWarning, match=note):
        make(raster("a.tif", values), **options)


def test_small_patches_are_left_out_by_area_or_by_their_best_year(make):
    path = raster("a.tif", [[[0.5, 0.5, 0.5, 0, 1, 1, 0, 1]], [[0.5, 0.5, 0.5, 0, 0, 0, 0, 1]]])
    assert list(make(path, first_year=2001, least_km2=2.5).patches.area_km2.round()) == [3]
    with pytest.warns(InputWarning, match="Left out 2 small patches, with 4 of the 6.0"):
        assert list(make(path, first_year=2001, least_birds=1.8).patches.area_km2.round()) == [2]


def test_the_whole_series_is_never_in_memory(make, monkeypatch):
    monkeypatch.setattr("metapop.landscape.rasters.WINDOW", 100_000)
    values = np.zeros((10, 600, 600), "uint8")
    values[:, 90:110, 90:110] = 1
    path = raster("a.tif", values, "uint8")
    tracemalloc.start()
    make(path, first_year=2001)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < values.size * 8 / 4
