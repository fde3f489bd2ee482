from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common


@common.delivering("{}-quota")
def quota(
    study: common.Study,
    rule: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py:FUNCTION", help="Run this file, and compare its rule too.")
    ] = None,
    survey: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Year, species, estimate, lower, upper. Default: the study's.")
    ] = None,
    **shared: Any,
) -> "metapop.Results":
    """Find each species' safe share for the long run."""
    return metapop.advise_quota(
        study,
        rules=dict(common.users_function("--rule", each, "count, usual, spei, rate") for each in rule or []),
        survey=survey,
        **shared,
    )
