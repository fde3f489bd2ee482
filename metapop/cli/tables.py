from pathlib import Path
from typing import Annotated

import typer

import metapop
from metapop.cli import common


def tables(
    study: common.Study,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the two tables.")] = Path(),
    force: common.Force = False,
) -> None:
    """Write the table of past seasons, to add a row to, and a blank survey."""
    seasons, survey = metapop.init_tables(study, folder, force=force)
    print(f"Wrote {seasons} and {survey}. Add the last season to the one, and this spring's counts to the other.")
    print(f"Next: metapop season {study} --survey {survey} --seasons {seasons}")
