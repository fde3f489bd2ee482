"""--set KEY=VALUE."""

import tomllib
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from metapop.errors import InputError, nearest
from metapop.study.keys import Key, join_key


def parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, value = setting.partition("=")
    if not equals or not value.strip():
        raise InputError(f"--set {setting}: write KEY=VALUE, such as --set replicates=200.")
    return key.strip(), _parse_value(value.strip())


def _parse_value(text: str) -> Any:
    if text.casefold() in ("true", "false"):  # as R and Python spell them too
        return text.casefold() == "true"
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        # A shell strips the quotes from ["a","b"].
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            return [_parse_value(item.strip()) for item in text[1:-1].split(",") if item.strip()]
        return text
    return value


def assign(document: dict[str, Any], key: Key, value: Any) -> None:
    holder: Any = document
    key = _as_written(document, key)
    for depth, name in enumerate(key):
        place = f"--set {join_key(key)}: '{join_key(key[:depth])}'"
        slot: str | int = name
        if isinstance(holder, list):
            if not (name.isdecimal() and int(name) < len(holder)):
                raise InputError(f"{place} is a list. Set it whole, or one of items 0 to {len(holder) - 1}.")
            slot = int(name)
        elif not isinstance(holder, dict):
            raise InputError(f"{place} is one value, not a table. Set it directly.")
        elif name not in holder and depth < len(key) - 1:
            match = nearest(name, holder, cutoff=0.8)
            if match:
                raise InputError(
                    f"--set {join_key(key)}: unknown key '{name}'. Did you mean '{match}'? "
                    f"To add a new table, set it whole: {join_key(key[: depth + 1])}={{...}}."
                )
            holder[name] = {}
        if depth == len(key) - 1:
            holder[slot] = _plain(value)
        else:
            holder = holder[slot]


def _as_written(holder: Any, key: Key) -> Key:
    """A shell strips the quotes from ranges."harvest.rate", so rejoin names that the document has whole."""
    for end in range(1, len(key) + 1) if isinstance(holder, dict) else ():
        name = ".".join(key[:end])
        if name in holder:
            return (name, *_as_written(holder[name], key[end:]))
    return key


def _plain(value: Any) -> Any:
    """A value from Python as TOML would have given it."""
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value
