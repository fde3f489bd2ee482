from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common


@common.delivering("{}-calibrated")
def calibrate(
    study: common.Study,
    counts: Annotated[
        list[str], typer.Option(metavar="TABLE", help="Year, region, species, count, and any harvest. Repeatable.")
    ],
    index: Annotated[
        bool | None, typer.Option("--index/--no-index", help="Whether the counts are an unknown share of the birds.")
    ] = None,
    priors_only: Annotated[
        bool, typer.Option("--priors-only", help="Show what the priors imply, and fit nothing.")
    ] = False,
    **shared: Any,
) -> "metapop.Results":
    """Fit the whole model to your surveys and bags."""
    shared["overrides"] |= {} if index is None else {"calibration.index": index}
    return metapop.calibrate_study(study, counts=counts, priors_only=priors_only, **shared)
