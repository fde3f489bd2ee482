"""Rebuild the Victorian studies' yearly totals, map cells and fitted carrying capacities."""

from pathlib import Path

import pandas as pd
import typer

import metapop
from spei_data.regions import grid_cells, read_regions
from tools.tables import write_table, write_values

COMMAND = "python -m tools.rebuild_victoria SURVEY.csv SUBREGIONS.geojson"


def refit(name: str, survey: Path, subregions: Path, name_field: str) -> pd.DataFrame:
    """Write the study's fits into its file, and return its yearly totals."""
    results = metapop.fit_counts(survey, name, regions=subregions, name_field=name_field)
    study = results.study
    values = {
        ("species", species, "capacity", region): capacity.model_dump(exclude_unset=True)
        for species, each in study.species.items()
        for region, capacity in each.capacity.items()
    }
    values |= {("species", species, "year_effect_sd"): each.year_effect_sd for species, each in study.species.items()}
    values |= {("regions", region): each.model_dump() for region, each in study.regions.items()}
    write_values(name, values)
    return results.counts.astype({"count": int})


def rebuild(survey: Path, subregions: Path, name_field: str = "name") -> None:
    write_table(
        "victoria-cells.csv",
        grid_cells(read_regions(subregions, name_field)),
        content="Centres of the 0.5 degree cells in each subregion.",
        producer="metapop; from Geofabric drainage divisions (Bureau of Meteorology and Geoscience Australia) "
        "and Natural Earth.",
        limits="the outline of SA is our assumption.",
        rebuild=COMMAND,
    )
    for name in ("victoria", "victoria-other-ducks"):
        write_table(
            f"{name}-counts.csv",
            refit(name, survey, subregions, name_field),
            content="Birds counted each spring in each subregion.",
            producer="metapop; from the Eastern Australian Waterbird Survey (Kingsford Porter and Brandis; "
            "doi:10.6084/m9.figshare.11853387).",
            limits="summed from a copy that lost 13% of the rows; totals run low (most in VIC in 2014-15).",
            rebuild=COMMAND,
        )


if __name__ == "__main__":
    typer.run(rebuild)
