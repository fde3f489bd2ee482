"""Rebuild Victoria's yearly totals, map cells and fitted carrying capacities."""

from pathlib import Path

import typer

import metapop
from metapop import catalog
from metapop.calibrate.capacity import capacity_settings, fit_study
from metapop.calibrate.counts import read_counts
from metapop.study.editing import edited
from metapop.study.files import read_file
from spei_data.regions import grid_cells, read_regions
from tools.tables import write_table

COMMAND = "python -m tools.rebuild_victoria SURVEY.csv SUBREGIONS.geojson"


def rebuild(survey: Path, subregions: Path, name_field: str = "name") -> None:
    outlines = read_regions(subregions, name_field)
    write_table(
        "victoria-cells.csv",
        grid_cells(outlines),
        content="Centres of the 0.5 degree cells in each subregion.",
        producer="metapop; from Geofabric drainage divisions (Bureau of Meteorology and Geoscience Australia) "
        "and Natural Earth.",
        limits="the outline of SA is our assumption.",
        rebuild=COMMAND,
    )
    study = metapop.load_study("victoria")
    counts = read_counts(read_file(survey), study, lambda: outlines).astype({"count": int})
    write_table(
        "victoria-counts.csv",
        counts,
        content="Birds counted each spring in each subregion.",
        producer="metapop; from the Eastern Australian Waterbird Survey (Kingsford Porter and Brandis; "
        "doi:10.6084/m9.figshare.11853387).",
        limits="summed from a copy that lost 13% of the rows; totals run low (most in VIC in 2014-15).",
        rebuild=COMMAND,
    )
    values = {
        ("species", species, "capacity", region): capacity_settings(fit)
        | {"correction_factor": study.species[species].capacity[region].correction_factor}
        for (species, region), fit in fit_study(study, counts).items()
    }
    path = catalog.studies()["victoria"]
    path.write_text(edited(path.read_text(encoding="utf-8"), values), encoding="utf-8", newline="\n")
    print(f"Wrote {len(values)} fits to {path.name}")


if __name__ == "__main__":
    typer.run(rebuild)
