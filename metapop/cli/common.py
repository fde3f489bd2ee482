"""The options that commands share, and the way that results are delivered."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from metapop.results import Results

Study = Annotated[str, typer.Argument(metavar="STUDY", help="A catalog name, or the path of a study file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. Default: a new one in results/.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed. Default: the study's.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Results do not depend on it.")]
NameField = Annotated[str, typer.Option(metavar="FIELD", help="The field that names each polygon.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, such as replicates=200. Repeatable."),
]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from metapop.study.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def folder_name(study: str, suffix: str = "") -> str:
    path = Path(study)
    name = path.resolve().parent.name if path.name == "study.toml" else path.resolve().stem
    return f"{name}-{suffix}" if suffix else name


def deliver(compute: Callable[[Path], "Results"], out: Path | None, name: str, force: bool) -> Path:
    """Compute, print the answer, and write the results folder. `compute` is given a folder for its checkpoints."""
    from metapop.report.terminal import print_answer
    from metapop.results import page_of
    from metapop.store.folder import check_folder, scratch_beside, unused_folder

    folder = out or (Path("results", name) if force else unused_folder(name))
    check_folder(folder, force)
    with scratch_beside(folder) as checkpoints:
        try:
            results = compute(checkpoints)
            print_answer(page_of(results))
            results.save(folder, force)
        except KeyboardInterrupt:
            resume = " Give the same command to resume." if checkpoints.exists() else ""
            print(f"\nInterrupted. Earlier results are unchanged.{resume}", file=sys.stderr)
            raise typer.Exit(130) from None
    print(f"Report: {folder / 'report.html'}")
    return folder
