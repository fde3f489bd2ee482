"""The record that says how a results folder was made."""

import json
import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from metapop.errors import notes_so_far
from metapop.readers.account import what_was_read
from metapop.study.base import Study

FORMAT = 1
FILE = "provenance.json"
PROGRAM = "metapop"

# Every library whose version can change a number or a figure.
_LIBRARIES = (
    *("metapop-harvest", "mesa", "numpy", "scipy", "pandas", "numba", "llvmlite", "salib", "arviz-stats"),
    *("numpyro", "jax", "geopandas", "shapely", "pyproj", "pyogrio", "netcdf4", "cftime", "rasterio", "openpyxl"),
    "matplotlib",
)


def new_record(kind: str, studies: Iterable[Study]) -> dict[str, Any]:
    studies = list(studies)
    return {
        "program": PROGRAM,
        "format": FORMAT,
        "kind": kind,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": studies[0].seed if studies else None,
        "notes": notes_so_far(),
        "read": what_was_read(file for study in studies for file in study.input_files()),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "input_sha256": {file.stored_path: file.sha256 for study in studies for file in study.input_files()},
    }


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's record, or None if it is no results folder."""
    try:
        record = json.loads((folder / FILE).read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("program") == PROGRAM else None


@cache
def version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
