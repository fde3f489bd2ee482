from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common


@common.delivering("{}", without=("scheduler", "processes"))
def policy(
    stock: Annotated[str, typer.Argument(metavar="STOCK", help="A catalog name, or the path of a stock file.")],
    **shared: Any,
) -> "metapop.Results":
    """Derive a North American stock's regulations."""
    return metapop.derive_policy(stock, **shared)
