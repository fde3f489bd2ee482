from pathlib import Path
from typing import Annotated

import typer

import metapop
from metapop.cli import common
from metapop.errors import InputError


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
    out: common.Out = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    settings: common.Settings = None,
    force: common.Force = False,
) -> None:
    """Rank the parameters that matter."""

    def compute(checkpoints: Path) -> "metapop.Results":
        if not output and Path(study).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
            changes = common.overrides(settings)
            return metapop.rank_parameters(
                study,
                changes,
                method=method,
                samples=samples,
                folds=folds,
                seed=seed,
                workers=workers,
                progress=True,
                scheduler=scheduler,
                checkpoints=checkpoints,
            )
        if not output or samples is not None or settings:
            raise InputError("a table of runs needs --output COLUMN, and takes neither --samples nor --set.")
        from metapop.api.ranking import rank_table

        return rank_table(Path(study), output, method or "brt", folds, 1 if seed is None else seed)

    common.deliver(compute, out, common.folder_name(study, "sensitivity"), force)
