import pyproj
import pytest
from shapely import Point, Polygon, box

from metapop import InputWarning
from tests.landscape.maps import layer


def square(km_east, side=1):
    return box(1e6 + km_east * 1000, -4e6, 1e6 + (km_east + side) * 1000, -4e6 + side * 1000)


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("east", [10.1, -179.95])
def test_polygons_have_their_area_on_the_globe(make, crs, east):
    west = (east - 0.1) % 360
    corners = [west, east, east, west], [60, 60, 60.1, 60.1]
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*corners)
    xs, ys = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*corners)
    if crs == 3857:  # in metres, a shape runs on past the date line
        xs[1:3] = [x % 40_075_016.686 for x in xs[1:3]]
    found = make(layer("a.gpkg", [Polygon(zip(xs, ys, strict=True))], crs), density=3)
    assert found.capacity.capacity.item() == pytest.approx(3 * area / 1e6, rel=1e-4)
    assert found.patches.longitude.item() % 360 == pytest.approx(west + 0.05)


def test_polygons_stay_apart_until_they_are_joined(make):
    fields = {"Name": ["Reed Bed", "Lake Long", "Far"], "zone": [1, 2, 2], "hsi": [100, 50, 20]}
    path = layer("a.shp", [square(0), square(1, 2), square(6, 3)], **fields)
    options = {"name_field": "name", "group_field": "zone", "quality_field": "hsi"}

    def capacity(**more):
        return make(path, **options, **more).capacity.set_index("region").capacity.to_dict()

    assert capacity() == pytest.approx({"far": 1.8, "lake-long": 2, "reed-bed": 1}, rel=1e-4)
    assert capacity(join_km=2.9) == pytest.approx({"far": 1.8, "lake-long": 3}, rel=1e-4)
    assert capacity(join_km=3.1) == pytest.approx({"far": 4.8}, rel=1e-4)
    assert capacity(threshold=50) == pytest.approx({"lake-long": 2, "reed-bed": 1}, rel=1e-4)
    assert list(make(path, **options).patches.group) == ["2", "2", "1"]


def test_points_take_their_area_or_capacity_from_a_field(make):
    path = layer("a.geojson", [Point(144, -36), Point(145, -37)], 4326, size=[250, 50], birds=[30, 700])
    found = make(path, area_field="size", area_unit="ha", density=10)
    assert list(found.capacity.capacity) == [25, 5]
    assert found.patches[["longitude", "latitude"]].to_numpy().tolist() == [[144, -36], [145, -37]]
    assert list(make(path, capacity_field="birds", density=None).capacity.capacity) == [30, 700]
    lone = layer("b.gpkg", [Point(1e6, -4e6)], birds=[9])
    assert make(lone, capacity_field="birds", density=None).capacity.capacity.item() == 9


def test_names_that_clash_or_are_missing_take_a_number(make):
    names = ["Long Swamp", "long swamp", None, "Total", "North", "Lac Léman"]
    shapes = [square(10 * n, 6 - n) for n in range(6)]
    found = make(layer("a.gpkg", shapes, name=names, zone=["north"] * 6), name_field="name", group_field="zone")
    assert list(found.patches.region) == ["long-swamp-p1", "long-swamp-p2", "p3", "total-p4", "north-p5", "lac-léman"]


def test_overlaps_are_noted(make):
    with pytest.warns(InputWarning, match="overlap by 1 km²"):
        make(layer("a.gpkg", [square(0, 2), square(1)]))
