import runpy
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common
from metapop.errors import InputError


@common.delivering("{}-quota")
def quota(
    study: common.Study,
    rule: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py:FUNCTION", help="Run this file, and compare its rule too.")
    ] = None,
    **shared: Any,
) -> "metapop.Results":
    """Find the quota that survives errors of counting, of control and of knowledge."""
    return metapop.advise_quota(study, rules=dict(map(_users_rule, rule or [])), **shared)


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
