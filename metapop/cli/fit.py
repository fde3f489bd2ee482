from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop import catalog
from metapop.cli import common
from metapop.errors import InputError


@common.delivering("fit", without=("workers", "scheduler", "processes"))
def fit(
    table: Annotated[str, typer.Argument(help="A table of counts, or a Bayesian fit's catalog name or file.")],
    model: Annotated[
        str, typer.Option(help="For a table: capacity, or logistic for the state-space model.")
    ] = "capacity",
    study: Annotated[str, typer.Option(metavar="STUDY", help="The study to start from.")] = "victoria",
    spei: Annotated[Path | None, typer.Option(metavar="CSV", help="Annual SPEI by region.")] = None,
    regions: Annotated[Path | None, typer.Option(metavar="FILE", help="Polygons of the regions.")] = None,
    name_field: common.NameField = "name",
    layer: common.Layer = None,
    estimates: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Year, region, species and absolute estimate.")
    ] = None,
    species: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A species to fit. Repeatable.")] = None,
    like: Annotated[str | None, typer.Option(metavar="SPECIES", help="Whose vital rates new species borrow.")] = None,
    **shared: Any,
) -> "metapop.Results":
    """Fit carrying capacity, or a Bayesian model, to counts."""
    is_fit_file = table in catalog.studies() or table.lower().endswith(".toml")
    if is_fit_file or model != "capacity":
        if spei or regions or estimates or species or like:
            raise InputError("--spei, --regions, --estimates, --species and --like are for fits of carrying capacity.")
        return metapop.fit_model(table, model=None if is_fit_file else model, **shared)
    files: dict[str, Any] = {"spei": spei, "regions": regions, "name_field": name_field, "estimates": estimates}
    return metapop.fit_counts(table, study, shared["overrides"], species=species or (), like=like, layer=layer, **files)
