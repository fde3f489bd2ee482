"""Rebuild the North American yearly totals, map cells and centroids from the survey's files."""

import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import typer

from metapop import catalog
from metapop.prairie.survey import read_record
from metapop.readers import breeding_survey
from metapop.readers.files import read_file
from metapop.readers.tables import read_table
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
    table = read_table(read_file(estimates), breeding_survey.COLUMNS)
    birds, errors = (
        breeding_survey.by_stratum(table, "MALL", range(1, 12), name) for name in ("estimate", "standard_error")
    )
    alaska = {
        "population": birds.sum(axis=1, skipna=False),
        "standard_error": (errors**2).sum(axis=1, skipna=False) ** 0.5,
    }
    write_table(
        "alaska-mallards.csv",
        pd.DataFrame(alaska).loc[1990:2005].round().astype("Int64").reset_index(),
        content="Breeding mallards in Alaska (strata 1 to 11).",
        limits="no total for 2005: stratum 7 is absent.",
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
