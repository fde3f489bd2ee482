"""Rebuild the North American yearly totals, map cells and centroids from the survey's files."""

import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import typer

from metapop import catalog
from metapop.study.files import read_file
from metapop.study.prairie_survey import read_record
from spei_data.regions import grid_cells, read_regions
from tools.tables import write_table

NOTES = {
    "producer": "metapop; from the Waterfowl Breeding Population and Habitat Survey "
    "(US Fish and Wildlife Service and Canadian Wildlife Service).",
    "rebuild": "python -m tools.rebuild_prairie ESTIMATES.csv STRATA.shp",
}


def rebuild(estimates: Path, strata: Path) -> None:
    document = tomllib.loads(catalog.studies()["prairie-mallard"].read_text(encoding="utf-8"))
    units = {name: unit["strata"] for name, unit in document["regions"].items()}
    record, _ = read_record(read_file(estimates), units, by_stratum=False)
    totals = pd.DataFrame({"mallards": record.mallards.stack(), "ponds": record.ponds.stack()}).dropna().astype(int)
    write_table(
        "prairie-totals.csv",
        totals.rename_axis(["year", "region"]).reset_index(),
        content="Breeding mallards and May ponds in each management unit.",
        limits="a unit has no row for a year in which any of its strata is absent.",
        **NOTES,
    )
    shapes = read_regions(strata, "STRAT")
    middles = shapes.drop("0").to_crs("ESRI:102001").centroid.to_crs(4326)  # an equal-area projection
    centroids = pd.DataFrame({"stratum": middles.index.astype(int), "longitude": middles.x, "latitude": middles.y})
    content = "The centroid of each survey stratum."
    limits = "of the stratum's area and not of its transects."
    write_table(
        "stratum-centroids.csv", centroids.sort_values("stratum").round(3), content=content, limits=limits, **NOTES
    )
    outlines = gpd.GeoSeries({name: shapes[list(map(str, each))].union_all() for name, each in units.items()})
    content = "Centres of the 0.5 degree cells in each management unit."
    write_table("prairie-cells.csv", grid_cells(outlines), content=content, limits="for drawing only.", **NOTES)


if __name__ == "__main__":
    typer.run(rebuild)
