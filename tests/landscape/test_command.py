from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from rasterio import Affine
from shapely import LineString, Point, box

from tests.landscape.maps import POND, layer, netcdf, raster
from tools.reference.tables import disagreements

DEGREES = {"lat": ([1, 2], "degrees_north"), "lon": ([1, 2, 3, 4], "degrees_east")}
SHIFTED = Affine(1000, 0, 1_000_500, 0, -1000, -4_000_000)


def pond(name="a.tif", **stored):
    return raster(name, POND, **stored)


def lakes(**fields):
    return layer("a.gpkg", [box(0, 0, 1000, 1000)], **fields)


def without_prj():
    layer("a.shp", [box(0, 0, 1, 1)])
    Path("a.prj").unlink()
    return "a.shp"


REFUSALS = {
    "states no CRS. Give it, as --crs": lambda: [pond(crs=None)],
    "states no CRS. Keep a shapefile's .prj": lambda: [without_prj()],
    "--crs utm is not known": lambda: [pond(crs=None), "--crs", "utm"],
    "do not fit the CRS": lambda: [pond(crs="EPSG:4326")],
    "claims degrees": lambda: [lakes(crs=4326)],
    "w2002.tif differs from w2001.tif": lambda: [pond("w2001.tif"), pond("w2002.tif", transform=SHIFTED)],
    "in its CRS, extent or cells": lambda: [pond("w2001.tif"), pond("w2002.tif", crs="EPSG:3857")],
    "Resample it to that grid": lambda: [pond("w2001.tif"), raster("w2002.tif", POND.T)],
    "cells of uneven size": lambda: [netcdf("a.nc", POND, DEGREES | {"lon": ([1, 2, 4, 8], "degrees_east")})],
    "two layers for 2001, in a2001.tif, b2001.tif": lambda: [pond("a2001.tif"), pond("b2001.tif")],
    "a.tif does not give one year": lambda: [raster("a.tif", [POND, POND])],
    "w_2001_2010.tif does not give one year": lambda: [pond("w_2001_2010.tif"), pond("w_2011.tif")],
    "--variable NAME": lambda: [netcdf("a.nc", POND, DEGREES, ("water", "cloud"))],
    "the highest value is 0.4. Lower --threshold": lambda: [raster("a.tif", POND * 0.4)],
    "from 0 to 3, and not": lambda: [raster("a.tif", POND * 3)],
    "from 0 to 255, and not": lambda: [raster("a.tif", POND * 255)],
    "from -9999 to 1, and not": lambda: [raster("a.tif", [[1, -9999]])],
    "every cell is missing": lambda: [raster("a.tif", POND * np.nan)],
    "5,041 patches, and a study may have 5,000": lambda: [raster("a.tif", np.tile([[1, 0], [0, 0]], (71, 71)))],
    "no patch is large enough": lambda: [pond(), "--least-km2", 3],
    "--density -1: give a number above 0": lambda: [pond(), "--density", -1],
    "--name-field does not go with rasters": lambda: [pond(), "--name-field", "name"],
    "--threshold does not go with a layer without": lambda: [lakes(), "--threshold", 0.5],
    "--density does not go with --capacity-field": lambda: [lakes(k=[5]), "--capacity-field", "k", "--density", 2],
    "or else one layer": lambda: [pond(), lakes()],
    "there is no file b.tif": lambda: ["b.tif"],
    "points, which have no area": lambda: [layer("a.gpkg", [Point(0, 0)])],
    "feature 2 is no polygon or point": lambda: [layer("a.gpkg", [Point(0, 0), LineString([(0, 0), (1, 1)])])],
    "Did you mean 'quality'": lambda: [lakes(quality=[1]), "--quality-field", "qualty"],
    "feature 1 has 'good' for quality": lambda: [lakes(quality=["good"]), "--quality-field", "quality"],
    "with --area-unit": lambda: [lakes(size=[1]), "--area-field", "size"],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_refused_and_nothing_is_written(cli, message):
    done = cli("patches", *REFUSALS[message](), "--out", "out")
    assert (done.code, Path("out").exists()) == (2, False)
    assert message in done.err


def test_neither_an_edited_study_nor_the_map_is_written_over(cli):
    assert cli("patches", pond(), "--out", "out").code == 0
    Path("out/study.toml").write_text("# my own bird")
    assert "--force" in cli("patches", "a.tif", "--out", "out", "--density", 5).err
    assert "is your map" in cli("patches", "out/patches.gpkg", "--out", "out", "--force").err
    assert pd.read_csv("out/capacity.csv").capacity.sum() == pytest.approx(300, rel=1e-5)
    for density in (5, 6):
        assert cli("patches", "a.tif", "--out", "out", "--density", density, "--force").code == 0
    assert Path("out/study-1.toml").read_text() == "# my own bird"
    assert pd.read_csv("out/capacity.csv").capacity.sum() == pytest.approx(18, rel=1e-5)


def test_a_run_follows_the_water(cli, no_figures):
    files = [raster(f"w{2001 + n}.tif", POND * [1, 1, 1, wet]) for n, wet in enumerate([1, 1, 0, 1, 1])]
    done = cli("patches", *files, "--out", "out")
    assert "K runs from 200 birds in 2003 to 300 in 2001" in done.out
    assert list(gpd.read_file("out/patches.gpkg").area) == [2e6, 1e6]
    assert cli(*done.out.partition("Next: metapop ")[2].split(), "--out", "run").code == 0
    birds = pd.read_csv("run/yearly.csv").query("region == 'p2' and metric == 'abundance' and year > 0")["mean"]
    assert list(birds > 0) == [True, True, False, True, True]


@pytest.mark.parametrize(
    "arguments",
    [
        lambda: [raster("a.tif", [[1, 1]])],
        lambda: [layer("a.gpkg", [Point(0, 0), Point(9e3, 0)], k=[50, 90]), "--capacity-field", "k"],
        lambda: [
            layer("a.gpkg", [box(0, 0, 999, 999), box(2e3, 0, 4e3, 999)], name=["Lac Léman", None], zone=[None, "A"]),
            *("--name-field", "name", "--group-field", "zone"),
        ],
    ],
    ids=["one patch", "points", "names"],
)
def test_a_run_takes_a_single_map(cli, no_figures, arguments):
    assert cli("patches", *arguments(), "--out", "out").code == 0
    assert disagreements("patches", {file.stem: pd.read_csv(file) for file in Path("out").glob("*.csv")}) == []
    done = cli("run", "out/study.toml", "--set", "replicates=10")
    assert done.code == 0, done.err
