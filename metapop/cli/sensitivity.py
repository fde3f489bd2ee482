from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common
from metapop.errors import InputError


@common.delivering("{}-sensitivity")
def sensitivity(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study; a results folder to analyse again; or a table of runs.")
    ],
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Latin-hypercube rows, Sobol base points or Morris trajectories.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="brt (the default), sobol, morris, pawn or rbd-fast.")] = None,
    folds: Annotated[int | None, typer.Option(metavar="N", help="Choose the trees by N-fold cross-validation.")] = None,
    output: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="An output column of a table of runs. Repeatable.")
    ] = None,
    advice: Annotated[
        bool, typer.Option("--advice", help="What is worth knowing: the birds that each study would add to the bag.")
    ] = False,
    survey: common.Survey = None,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also rank which is right: model (the rivals) or climate_model. Repeatable."),
    ] = None,
    **shared: Any,
) -> "metapop.Results":
    """Rank the parameters that matter."""
    if not output and Path(study).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        return metapop.rank_parameters(
            study,
            method=method,
            samples=samples,
            folds=folds,
            advice=advice,
            survey=survey,
            factors=factor or None,
            **shared,
        )
    if not output or samples is not None or advice or survey or factor or shared["overrides"]:
        raise InputError(
            "a table of runs needs --output COLUMN, and takes no --samples, --advice, --survey, --factor or --set."
        )
    from metapop.api.ranking import rank_table

    return rank_table(Path(study), output, method or "brt", folds, 1 if shared["seed"] is None else shared["seed"])
