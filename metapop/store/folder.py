"""Files and folders that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from metapop.errors import InputError
from metapop.store.provenance import read_record


def unused_folder(name: str) -> Path:
    """results/NAME, or the first of NAME-2, NAME-3, ... that is free."""
    candidates = (Path("results", name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(path for path in candidates if not path.exists())


def check_folder(folder: Path, force: bool) -> None:
    """Refuse a destination now, before the long work that would be lost."""
    with _writing(folder):
        _check_parent(folder)
        if not folder.exists():
            return
        if Path.cwd().is_relative_to(folder.resolve()):
            raise InputError(f"{folder} holds the working folder. Give --out a new folder inside it.")
        if folder.is_dir() and not any(folder.iterdir()):
            return
        if read_record(folder) is None:
            raise InputError(f"{folder} exists and is not a results folder. Choose another --out.")
        if not force:
            raise InputError(f"{folder} already holds results. Add --force to replace them, or change --out.")


def write_folder(folder: Path, files: Mapping[str, bytes | Iterable[bytes]], force: bool) -> None:
    check_folder(folder, force)
    folder = folder.resolve()
    new, old = _beside(folder, "new"), _beside(folder, "old")
    with _writing(folder):
        try:
            new.mkdir(parents=True)
            if folder.exists():
                _keep_additions(folder, new)
            for name, content in files.items():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).unlink(missing_ok=True)  # never write through a link of the user's
                with (new / name).open("wb") as file:
                    file.writelines([content] if isinstance(content, bytes) else content)
            if folder.exists():
                folder.rename(old)
            new.rename(folder)
        finally:
            if old.exists() and not folder.exists():
                old.rename(folder)
            shutil.rmtree(new, ignore_errors=True)
            shutil.rmtree(old, ignore_errors=True)


@contextmanager
def scratch_beside(folder: Path) -> Iterator[Path]:
    """A hidden folder, not yet made. It goes once the work succeeds, and after a failure only if it is empty."""
    folder = folder.resolve()
    scratch = folder.with_name(f".{folder.name[:100]}.partial")
    new_folders = [scratch, *(parent for parent in scratch.parents if not parent.exists())]
    try:
        yield scratch
        shutil.rmtree(scratch, ignore_errors=True)
    finally:
        for each in new_folders:
            with suppress(OSError):
                each.rmdir()


def check_file(path: Path, force: bool) -> None:
    with _writing(path):
        _check_parent(path)
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not force:
            raise InputError(f"{path} already exists. Add --force to replace it, or choose another name.")


def write_file(path: Path, content: bytes, force: bool) -> None:
    check_file(path, force)
    new = _beside(path, "new")
    with _writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            new.write_bytes(content)
            new.replace(path)
        finally:
            new.unlink(missing_ok=True)


def _keep_additions(folder: Path, new: Path) -> None:
    """Carry over whatever the user has put among the results."""
    ours = {folder / name for name in (read_record(folder) or {}).get("files", [])}
    ours |= {
        parent
        for path in ours
        for parent in path.parents
        if folder in parent.parents and all(item in ours or item.is_dir() for item in parent.rglob("*"))
    }
    shutil.copytree(
        folder,
        new,
        symlinks=True,
        dirs_exist_ok=True,
        ignore=lambda parent, names: [name for name in names if Path(parent, name) in ours],
    )


def _check_parent(path: Path) -> None:
    parent = next(parent for parent in (path.resolve() / "x").parents[1:] or [Path("/")] if parent.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{path} cannot be written: {parent} is not a writable folder. Choose another place.")


def _beside(path: Path, stage: str) -> Path:
    return path.with_name(f".{path.name[:100]}.{stage}-{uuid.uuid4().hex[:8]}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror or error}. Nothing there was changed. "
            "Free some space, close its files in other programs, or choose another place."
        ) from None
