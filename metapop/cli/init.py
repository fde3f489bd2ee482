from pathlib import Path
from typing import Annotated

import typer

import metapop
from metapop.cli import common


def init(
    study: common.Study,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The study file to write.")],
    force: common.Force = False,
) -> None:
    """Write an editable, commented copy of a study."""
    metapop.init_study(study, file, force=force)
    print(f"Wrote {file}. Edit it, then check it with: metapop describe {file}")
