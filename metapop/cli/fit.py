from pathlib import Path
from typing import Annotated

import typer

import metapop
from metapop.cli import common


def fit(
    table: Annotated[str, typer.Argument(help="Survey records, or a table of year, region, species and count.")],
    study: Annotated[str, typer.Option(metavar="STUDY", help="The study to start from.")] = "victoria",
    spei: Annotated[Path | None, typer.Option(metavar="CSV", help="Annual SPEI by region.")] = None,
    regions: Annotated[Path | None, typer.Option(metavar="FILE", help="Polygons of the regions.")] = None,
    name_field: common.NameField = "name",
    estimates: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Year, region, species and absolute estimate.")
    ] = None,
    species: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A species to fit. Repeatable.")] = None,
    like: Annotated[str | None, typer.Option(metavar="SPECIES", help="Whose vital rates new species borrow.")] = None,
    out: common.Out = None,
    settings: common.Settings = None,
    force: common.Force = False,
) -> None:
    """Fit carrying capacity to your counts, and write a study that runs."""
    folder = common.deliver(
        lambda: metapop.fit_counts(
            table,
            study,
            common.overrides(settings),
            spei=spei,
            regions=regions,
            name_field=name_field,
            estimates=estimates,
            species=species or (),
            like=like,
        ),
        out,
        "fit",
        force,
    )
    print(f"Next: metapop run {folder / 'study.toml'}")
