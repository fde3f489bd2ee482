from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common


@common.delivering("reproduce", without=("scheduler", "processes"))
def reproduce(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help="Catalog names. Default: all.")
    ] = None,
    **shared: Any,
) -> "metapop.Results":
    """Hold our figures against the published ones."""
    return metapop.reproduce(studies, **shared)
