"""Changes to a study file that keep its comments and layout."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from metapop.study.keys import Key


def edited(text: str, values: Mapping[Key, Any]) -> str:
    """The TOML text with these values set. A dict replaces the whole table, on one line."""
    document = tomlkit.parse(text)
    for key, value in values.items():
        table: Any = document
        for name in key[:-1]:
            table = table[name]
        if isinstance(value, dict):
            line = tomlkit.inline_table()
            line.update(value)
            value = line
        table[key[-1]] = value
    return tomlkit.dumps(document)
