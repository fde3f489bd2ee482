from typing import Annotated

import typer

import metapop
from metapop.cli import common


def policy(
    stock: Annotated[str, typer.Argument(metavar="STOCK", help="A catalog name, or the path of a stock file.")],
    out: common.Out = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    settings: common.Settings = None,
    force: common.Force = False,
) -> None:
    """Derive a stock's regulations, this year's season, and how they perform."""
    common.deliver(
        lambda _: metapop.derive_policy(stock, common.overrides(settings), seed=seed, workers=workers, progress=True),
        out,
        common.folder_name(stock),
        force,
    )
