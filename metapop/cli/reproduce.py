from typing import Annotated

import typer

import metapop
from metapop.cli import common


def reproduce(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help="Catalog names. Default: all.")
    ] = None,
    out: common.Out = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    settings: common.Settings = None,
    force: common.Force = False,
) -> None:
    """Compute the published figures afresh, and say where ours differ."""
    common.deliver(
        lambda _: metapop.reproduce(studies, common.overrides(settings), seed=seed, workers=workers, progress=True),
        out,
        "reproduce",
        force,
    )
