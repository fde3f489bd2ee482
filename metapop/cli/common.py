"""The options that commands share, and the way that results are delivered."""

import runpy
import sys
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metapop.errors import InputError
from metapop.readers.account import tell_what_was_read

if TYPE_CHECKING:
    from metapop.results import Results

Study = Annotated[str, typer.Argument(metavar="STUDY", help="A catalog name, or the path of a study file.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed. Default: the study's.")]
NameField = Annotated[str, typer.Option(metavar="FIELD", help="The field that names each polygon.")]
Layer = Annotated[str | None, typer.Option(metavar="NAME", help="The layer of polygons, if there are several.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, such as replicates=200. Repeatable."),
]
Processes = Annotated[
    list[str] | None,
    typer.Option("--process", metavar="FILE.py:FUNCTION", help="Run this file, and end each year with its process."),
]
Rules = Annotated[
    list[str] | None, typer.Option(metavar="FILE.py:FUNCTION", help="Run this file, and compare its rule too.")
]
Standard = Annotated[
    str | None, typer.Option(metavar="NAME", help="precautionary, commonwealth or strict. Default: the study's.")
]
Survey = Annotated[
    Path | None, typer.Option(metavar="TABLE", help="Year, species, estimate, lower, upper. Default: the study's.")
]
_SHARED = {
    "out": Annotated[
        Path | None, typer.Option(metavar="DIR", help="The results folder. Default: a new one in results/.")
    ],
    "seed": Seed,
    "workers": Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Results do not depend on it.")],
    "scheduler": Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")],
    "processes": Processes,
    "figures": Annotated[
        list[str] | None, typer.Option(metavar="svg|pdf", help="Save the figures so too. Repeatable.")
    ],
    "settings": Settings,
    "force": Force,
}


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from metapop.study.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def users_function(option: str, given: str, arguments: str) -> tuple[str, Any]:
    from metapop.readers.files import locate

    file, _, name = given.rpartition(":")
    if not file.endswith(".py"):
        built_in = " Built-in rules are chosen with --set quota.rules=NAME." * (option == "--rule")
        raise InputError(f"{option} {given}: write FILE.py:FUNCTION.{built_in}")
    path = locate(file)
    try:
        function = runpy.run_path(str(path)).get(name)
    except Exception as error:
        raise InputError(f"{path} failed ({type(error).__name__}: {error}). Mend it and try again.") from None
    if not callable(function):
        raise InputError(f"{path} has no function '{name}'. Define {name}({arguments}) in it.")
    return name, function


def own_rules(given: list[str] | None) -> dict[str, Any]:
    return dict(users_function("--rule", each, "count, usual, spei, rate") for each in given or [])


def added_processes(given: list[str] | None) -> Callable[[list[Any]], list[Any]] | None:
    added = [users_function("--process", each, "model, rng")[1] for each in given or []]
    return (lambda year: [*year, *added]) if added else None


def delivering(folder: str, without: tuple[str, ...] = ()) -> Callable[[Callable[..., "Results"]], Callable[..., None]]:
    """Make a command of a function that returns Results, and give it the shared options.

    They reach it as `**shared`, under the Python API's names. In `folder`, {} is the name of the first argument.
    """

    def decorate(function: Callable[..., "Results"]) -> Callable[..., None]:
        own = [each for each in signature(function).parameters.values() if each.kind is not each.VAR_KEYWORD]

        @wraps(function)
        def command(
            out: Path | None, settings: list[str] | None, force: bool, figures: list[str] | None, **given: Any
        ) -> None:
            def compute(checkpoints: Path) -> "Results":
                extras = {"progress": "workers" in given, "checkpoints": "scheduler" in given and checkpoints}
                if "processes" in given:
                    given["processes"] = added_processes(given["processes"])
                return function(overrides=overrides(settings), **given, **{k: v for k, v in extras.items() if v})

            name = folder.format(_name_of(given[own[0].name])) if "{}" in folder else folder
            _deliver(compute, out, name, force, given.get("workers"), figures or [])

        shared = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=False if kind is Force else None, annotation=kind)
            for name, kind in _SHARED.items()
            if name not in without
        ]
        command.__signature__ = Signature([*own, *shared])  # type: ignore[attr-defined]
        command.__annotations__ = {}
        return command

    return decorate


def _name_of(study: str) -> str:
    path = Path(study).resolve()
    return path.parent.name if path.name == "study.toml" else path.stem


def _deliver(
    compute: Callable[[Path], "Results"],
    out: Path | None,
    name: str,
    force: bool,
    workers: int | None,
    figures: list[str],
) -> None:
    """Compute, print the answer, and write the results folder. `compute` is given a folder for its checkpoints."""
    from metapop.report.terminal import print_answer
    from metapop.results import page_of, vector_kinds
    from metapop.store.folder import check_folder, scratch_beside, unused_folder

    folder = out or (Path("results", name) if force else unused_folder(name))
    check_folder(folder, force)
    figures = vector_kinds(figures)
    with scratch_beside(folder) as checkpoints:
        try:
            results = compute(checkpoints)
            results.save(folder, force, workers, figures)  # first, since the terminal's reader may stop listening
        except KeyboardInterrupt:
            resume = " Give the same command to resume." if checkpoints.exists() else ""
            print(f"\nInterrupted. Earlier results are unchanged.{resume}", file=sys.stderr)
            raise typer.Exit(130) from None
    page = page_of(results)
    tell_what_was_read()
    print_answer(page)
    print(f"Report: {folder / 'report.html'}")
    for link in page.links():
        print(f"{Path(link.file).stem.capitalize()}: {folder / link.file}")
    if page.brief:
        print(f"Brief: {folder / 'brief.html'}")
    following = {"fit capacity": "run", "calibrate": "quota"}.get(results.provenance["kind"])
    if following and results.study and not results.study.alerts():
        print(f"Next: metapop {following} {folder / 'study.toml'}")
