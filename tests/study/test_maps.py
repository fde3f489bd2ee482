"""Regions as points, and the regions that a map names."""

import geopandas as gpd
import numpy as np
import pytest
from shapely import box

import metapop
from metapop.errors import InputError, InputWarning
from metapop.observations.places import nearest_regions
from metapop.readers.tables import read_table
from metapop.study.maps import Map
from tests.support import bird, in_memory

FLAT = "region,x_km,y_km\na,0,0\nb,3,4\nc,-5,12\n"
GLOBE = "region,longitude,latitude\na,144,-36\nb,145,-36\nc,144,-37.5\n"
DEGREE_KM = 6371 * np.pi / 180


def points(text):
    return Map(points=in_memory(text))


def study_at(folder, text):
    (folder / "points.csv").write_text(text)
    return bird(folder, regions="abc", map={"points": "points.csv"}, replicates=5)


def test_flat_distances_are_those_of_pythagoras_in_the_order_asked_for():
    expected = [[0, 13, np.sqrt(128)], [13, 0, 5], [np.sqrt(128), 5, 0]]
    assert points(FLAT).distances(["c", "A", "b"]) == pytest.approx(np.array(expected))


def test_a_row_of_totals_is_no_place():
    assert list(points("region,x_km,y_km,area_km2\na,0,0,2\nb,3,4,5\nTotal,3,4,7\n").regions) == ["a", "b"]


def test_distances_in_degrees_follow_great_circles():
    places = points("region,lon,lat\na,179.5,0\nb,-179.5,0\npole,7,90\nfar,-0.5,0\nc,0,45\nd,90,45\ne,179.5,0.0001\n")
    arcs = places.distances(list(places.regions)) / DEGREE_KM
    assert arcs[0, [0, 1, 2, 3, 6]] == pytest.approx([0, 1, 90, 180, 0.0001])
    assert arcs[4, 5] == pytest.approx(60)


def test_neighbours_across_the_date_line_are_drawn_together():
    assert list(points("region,lon,lat\na,179.5,0\nb,-179.5,0\n").outlines.x) == [179.5, 180.5]
    assert list(points("region,lon,lat\na,-1,0\nb,1,0\n").outlines.x) == [-1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLAT + "B,1,1", "line 5: duplicate region b, already on line 3"),
        (GLOBE.replace("longitude,latitude", "latitude,longitude"), "144 is no latitude.*swapped"),
        (GLOBE + "d,500000,1", "500000 is no longitude"),
        (FLAT + "d,320000,5800000", "metres"),
        (FLAT + "d,1,", "line 5, column y_km: the value is missing"),
        ("region,x,y\na,1,2", "Give x_km and y_km, or longitude and latitude"),
        ("region,x_km,north\na,1,2", "no column 'y_km'"),
        ("region,x_km,y_km,area_km2\na,1,2,-3", "-3 is no area"),
    ],
)
def test_bad_points_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        points(text)


def test_numbers_that_are_not_used_are_noted():
    with pytest.warns(InputWarning, match="the numbers under capacity are not used"):
        points("region,x_km,y_km,area_km2,group,capacity\na,1,2,3,4,5")


def test_every_kind_of_map_names_its_regions_in_its_own_order(tmp_path):
    expected = [("7", {"name": "Lake Boga", "group": "north"}), ("2", {})]
    rows = "region,longitude,latitude,Name,group\n7,1,1,Lake Boga,north\n2,3,1,,\n"
    assert list(points(rows).regions.items()) == expected
    assert list(Map(cells=in_memory(rows + "7,2,1,,\n")).regions.items()) == expected
    fields = {"code": [7, 2, 7], "NAME": ["Lake Boga", None, None], "group": [None, None, "north"]}
    layer = gpd.GeoDataFrame(fields, geometry=[box(x, 0, x + 1, 1) for x in range(3)], crs=4326)
    file = in_memory(layer.to_json(drop_id=True), "map.geojson")
    assert list(Map(polygons=file, name_field="code").regions.items()) == expected


@pytest.mark.parametrize(("text", "crs", "x"), [(FLAT, None, [0, 3, -5]), (GLOBE, 4326, [144, 145, 144])])
def test_results_keep_their_points(text, crs, x, tmp_path):
    folder = metapop.run_study(study_at(tmp_path, text)).save(tmp_path / "out")
    regions = metapop.open_results(folder).map()
    assert (regions.crs, list(regions.geometry.x)) == (crs, x)
    assert (folder / "figures" / "map.png").exists()


def test_records_go_to_the_nearest_point_if_it_is_on_the_globe(tmp_path):
    records = read_table(in_memory("longitude,latitude\n145.1,-36\n144,-37.4\n"))
    assert list(nearest_regions(records, study_at(tmp_path, GLOBE))) == ["b", "c"]
    with pytest.raises(InputError, match="points are in x_km and y_km"):
        nearest_regions(records, study_at(tmp_path, FLAT))


def test_points_place_the_nodes_of_the_network(tmp_path):
    model = metapop.build_model(study_at(tmp_path, FLAT))
    assert [pos for _, pos in model.grid.G.nodes(data="pos")] == [(0, 0), (3, 4), (-5, 12)]
