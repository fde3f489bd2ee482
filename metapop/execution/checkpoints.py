"""Finished tasks on disk, so that an interrupted run need not repeat them. Only arrays are stored: no pickles."""

import hashlib
import json
import shutil
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import warn
from metapop.execution.code import code_in_use


@dataclass
class Checkpoints:
    """Tasks are numbered in the order that the run asks for them, which the study and the code decide."""

    folder: Path
    tasks_seen: int = 0
    writable: bool = True

    @classmethod
    def of(cls, root: Path, identity: str) -> "Checkpoints":
        """`identity` is whatever decides the numbers. The code's own text joins it, so an upgrade starts afresh."""
        digest = hashlib.sha256(f"{identity}{code_in_use()}".encode())
        return cls(root / digest.hexdigest()[:16])

    def reserve(self, tasks: int) -> list[Path]:
        self.tasks_seen += tasks
        return [self.folder / f"{number}.npz" for number in range(self.tasks_seen - tasks, self.tasks_seen)]

    def save(self, path: Path, result: Any) -> None:
        if not self.writable:
            return
        arrays: list[Array] = []
        layout = json.dumps(_flatten(result, arrays))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with path.with_suffix(".part").open("wb") as file:
                np.savez(file, *arrays, layout=layout)
            path.with_suffix(".part").replace(path)
        except OSError as error:
            self.writable = False
            warn(f"Progress cannot be saved ({error.strerror}). The run goes on, but could not resume from here.")

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def restore(path: Path) -> Any:
    """The saved result, or None if there is none that is whole."""
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as arrays:
        return _rebuild(json.loads(str(arrays["layout"])), arrays)
    return None


def _flatten(value: Any, arrays: list[Array]) -> Any:
    if isinstance(value, pd.DataFrame):
        columns = {
            name: column.to_numpy(None if column.dtype.kind in "biuf" else str) for name, column in value.items()
        }
        return ["table", _flatten(columns, arrays), _flatten(value.index.to_numpy(), arrays), value.index.name]
    if isinstance(value, dict):
        return ["dict", {name: _flatten(item, arrays) for name, item in value.items()}]
    if isinstance(value, tuple):
        return ["tuple", [_flatten(item, arrays) for item in value]]
    arrays.append(value)
    return ["array", f"arr_{len(arrays) - 1}"]


def _rebuild(layout: Any, arrays: Any) -> Any:
    kind, content, *more = layout
    if kind == "table":
        return pd.DataFrame(_rebuild(content, arrays), pd.Index(_rebuild(more[0], arrays), name=more[1]))
    if kind == "dict":
        return {name: _rebuild(item, arrays) for name, item in content.items()}
    return tuple(_rebuild(item, arrays) for item in content) if kind == "tuple" else arrays[content]
