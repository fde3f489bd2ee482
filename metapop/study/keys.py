"""Dotted keys into a nested document, such as species.black-duck.survival.0."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from metapop.errors import InputError

Key: TypeAlias = tuple[str, ...]

_PART = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'|[^."']+?)\s*(?:\.(?!$)|$)""")


@lru_cache(maxsize=10_000)
def split_key(text: str) -> Key:
    parts = list(_PART.finditer(text))
    try:
        if parts and "".join(part[0] for part in parts) == text:
            return tuple(tomllib.loads(f"k={p[1]}")["k"] if p[1][0] in "\"'" else p[1] for p in parts)
    except tomllib.TOMLDecodeError:
        pass
    raise InputError(f"'{text}' is not a key. Write names joined by dots, such as harvest.rates.")


def join_key(key: Key) -> str:
    quoted = (part if re.fullmatch(r"[\w*-]+", part) else json.dumps(part, ensure_ascii=False) for part in key)
    return ".".join(quoted)


def leaves(document: Mapping[str, Any], prefix: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value that is not itself a table, with its key."""
    for name, value in document.items():
        if isinstance(value, Mapping):
            yield from leaves(value, (*prefix, name))
        else:
            yield (*prefix, name), value


def with_default(document: dict[str, Any], key: Key, value: object) -> dict[str, Any]:
    """A copy with the value under this key, unless it has one already or a table on the way is no table."""
    name, rest = key[0], key[1:]
    if not rest:
        return {name: value} | document
    table = document.get(name, {})
    if not isinstance(table, dict):
        return document
    return document | {name: with_default(table, rest, value)}


def covers(pattern: Key, key: Key) -> bool:
    """Whether `pattern` names `key` or a table that holds it. A * stands for any one name."""
    for wanted, name in zip(pattern, key, strict=False):
        if wanted != name and wanted != "*":
            return False
    return len(pattern) <= len(key)


def overlap(one: Key, other: Key) -> bool:
    """Whether the keys are the same, or one lies inside the other."""
    return one[: len(other)] == other[: len(one)]


def line_of(text: str, key: Key) -> int | None:
    """The line of a TOML text that comes nearest to setting `key`."""
    best, depth = None, 0
    table: Key = ()
    for number, line in enumerate(text.split("\n"), start=1):
        found = re.match(r"\s*(?:\[+([^\]]+)\]|([^#=\[]+)=)", line)
        if not found:
            continue
        try:
            name = split_key((found[1] or found[2]).strip())
        except InputError:  # inside a string of several lines
            continue
        table = name if found[1] else table
        here = name if found[1] else table + name
        shared = min(len(here), len(key))
        if overlap(here, key) and shared > depth:
            best, depth = number, shared
    return best
