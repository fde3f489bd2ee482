"""The built-in studies, and the tables that they and their copies refer to as "catalog:NAME"."""

from pathlib import Path

FOLDER = Path(__file__).parent
PREFIX = "catalog:"


def studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def tables() -> dict[str, Path]:
    return {PREFIX + path.name: path for path in sorted(FOLDER.glob("data/*.csv"))}
