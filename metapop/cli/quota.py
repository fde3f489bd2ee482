import runpy
from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common
from metapop.errors import InputError


def quota(
    study: common.Study,
    rule: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py:FUNCTION", help="Run this file, and compare its rule too.")
    ] = None,
    out: common.Out = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    settings: common.Settings = None,
    force: common.Force = False,
) -> None:
    """Find the quota that survives errors of counting, of control and of knowledge."""

    def compute(checkpoints: Path) -> "metapop.Results":
        rules = dict(map(_users_rule, rule or []))
        return metapop.advise_quota(
            study,
            common.overrides(settings),
            rules=rules,
            seed=seed,
            workers=workers,
            progress=True,
            scheduler=scheduler,
            checkpoints=checkpoints,
        )

    common.deliver(compute, out, common.folder_name(study, "quota"), force)


def _users_rule(given: str) -> tuple[str, Any]:
    from metapop.readers.files import locate

    file, _, name = given.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(
            f"--rule {given}: write FILE.py:FUNCTION. Built-in rules are chosen with --set quota.rules=NAME."
        )
    path = locate(file)
    try:
        function = runpy.run_path(str(path)).get(name)
    except Exception as error:
        raise InputError(f"{path} failed ({type(error).__name__}: {error}). Mend it and try again.") from None
    if not callable(function):
        raise InputError(f"{path} has no function '{name}'. Define {name}(count, usual, spei, rate) in it.")
    return name, function
