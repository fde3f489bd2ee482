"""Finding, copying, loading and describing studies."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from metapop import catalog
from metapop.errors import InputError, warn
from metapop.questions import COMMAND_FOR, SCHEMAS, TASKS
from metapop.readers.account import recording
from metapop.readers.files import locate
from metapop.results import Results, new_results
from metapop.store.folder import write_file
from metapop.study.base import Study
from metapop.study.editing import edited
from metapop.study.keys import leaves
from metapop.study.loading import check, load, read_draft
from metapop.study.parameters import parameter_table

S = TypeVar("S", bound=Study)
StudyLike: TypeAlias = str | Path | Study
ProcessEditor: TypeAlias = Callable[[list[Any]], Sequence[Any]]
Overrides: TypeAlias = Mapping[str, Any] | None


def list_studies() -> pd.DataFrame:
    """The catalog: name, title, and the command that takes it."""
    documents = {name: read_draft(name).document for name in catalog.studies()}
    rows = [(name, COMMAND_FOR[document["model"]], document["title"]) for name, document in documents.items()]
    return pd.DataFrame(rows, columns=["name", "command", "title"])


def load_study(study: StudyLike, overrides: Overrides = None, *, seed: int | None = None) -> Study:
    """Check a catalog name, a path or a loaded study. `overrides` maps dotted keys to values, as --set."""
    return load(study, {**(overrides or {}), **({} if seed is None else {"seed": seed})}, SCHEMAS)


def load_as(schema: type[S], study: StudyLike, overrides: Overrides = None, seed: int | None = None) -> S:
    loaded = load_study(study, overrides, seed=seed)
    if not isinstance(loaded, schema):
        raise InputError(f"'{loaded.title}' is not {schema.KIND}. Use `metapop {COMMAND_FOR[loaded.model]}`.")
    return loaded


def with_processes(study: S, edit: ProcessEditor | None) -> S:
    if edit is None and study.python_processes:
        warn(
            "This study was saved from a run with a process of your own, which is now absent, so the results will "
            "differ. Give it again, with processes= or --process."
        )
    return study.edited_by(edit)


def task_of(study: Study, name: str) -> Any:
    """One of the functions that the study's question declares."""
    if name not in TASKS[study.model]:
        raise InputError(f"'{study.title}' does not suit this command. Use `metapop {COMMAND_FOR[study.model]}`.")
    return TASKS[study.model][name]


def init_study(study: str | Path, file: str | Path, *, force: bool = False) -> Path:
    """Write an editable copy of a study, comments and all."""
    draft, file = read_draft(study), Path(file)
    from metapop.model.rival_settings import names_a_file  # no other function here needs the model

    written = dict(leaves(draft.document))
    files = [key for key in check(draft, SCHEMAS).files_by_key() if key in written]  # the others are the catalog's
    files += [key for key, value in written.items() if key[0] == "models" and names_a_file(key[2:], value)]
    moved = {
        key: _seen_from(file.resolve().parent, _found(written[key], draft.folder))
        for key in files
        if not written[key].startswith(catalog.PREFIX)
    }
    write_file(file, edited(draft.text, moved).encode(), force)
    return file


@recording()
def describe_study(study: StudyLike, overrides: Overrides = None) -> Results:
    """Derived rates, and the source of each parameter, without simulating."""
    loaded = load_study(study, overrides)
    tables = TASKS[loaded.model].get("describe", lambda _: {})(loaded) | {"parameters": parameter_table(loaded)}
    return new_results(f"describe {loaded.model}", loaded, tables)


def _found(path: str, folder: Path) -> Path:
    """A rival study may be given by its results folder."""
    return (folder / path if (folder / path).is_dir() else locate(path, folder)).resolve()


def _seen_from(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path, folder) if path.anchor == folder.anchor else path).as_posix()
