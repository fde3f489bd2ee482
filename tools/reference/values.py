"""What a key may hold, in plain words, and a default as a study file would have it."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from metapop.policy.stocks.settings import Span
from metapop.readers.files import InputFile
from metapop.study.fields import Choices, Limits, Proportion, by_region
from tools.reference.wording import link, listed

Headings = Mapping[type, str]
"""Of the tables that have a section of their own."""

NOUNS = {
    bool: ("`true` or `false`", "switches"),
    int: ("a whole number", "whole numbers"),
    float: ("a number", "numbers"),
    str: ("text", "names"),
    InputFile: ("a file", "files"),
    Any: ("anything", "values"),
}
# A bound this large only guards against slips.
HUGE = 1e12


def in_words(kind: Any, headings: Headings, marks: Sequence[Any] = (), plural: bool = False) -> str:
    """`marks` are the bounds and validators that annotate it."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return in_words(parts[0], headings, [*marks, *_unpacked(parts[1:])], plural)
    if regional := _by_region(marks):
        return regional
    if origin in (Union, UnionType):
        return ", or ".join(in_words(part, headings, marks, plural) for part in parts if part is not NoneType)
    if origin is Literal:
        return listed([f"`{as_toml(part)}`" for part in parts], "or")
    if origin is list:
        return _list_of(parts[0], headings, marks, plural)
    if origin is dict:
        return f"{in_words(parts[1], headings, plural=True)}, by name{_at_most(marks)}"
    if is_table(kind):
        noun = "tables" if plural else "a table"
        return link(noun, headings[kind]) if kind in headings else noun
    return NOUNS[kind][plural] + _bounds(marks)


def is_table(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def as_toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = {name: item for name, item in value if name in value.model_fields_set}
    if isinstance(value, dict):
        entries = (
            f"{name if name.isidentifier() else as_toml(name)} = {as_toml(each)}" for name, each in value.items()
        )
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def _unpacked(marks: Sequence[Any]) -> list[Any]:
    return [each for mark in marks for each in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]


def _is_a(alias: Any, marks: Sequence[Any]) -> bool:
    """Each alias is known by its last validator."""
    return get_args(alias)[-1] in marks


def _list_of(item: Any, headings: Headings, marks: Sequence[Any], plural: bool) -> str:
    if _is_a(Limits, marks):
        pair = "`[first, last]`" if item is int else "`[lower, upper]`"
        return f"pairs, each {pair}" if plural else pair
    if _is_a(Span, marks):
        return "`[first, last, step]`"
    items = in_words(item, headings, plural=True)
    if get_origin(item) is Literal:
        items = f"any of {items}"
    if _is_a(Choices, marks):
        return items if get_origin(item) is Literal else f"one or more {items}"
    return f"{'lists' if plural else 'a list'} of {items}{_at_most(marks)}"


def _by_region(marks: Sequence[Any]) -> str:
    for check in (getattr(mark, "func", None) for mark in marks):
        if isinstance(check, partial) and check.func is by_region:
            lowest, highest, words = check.args
            span = f" from {_number(lowest)} to {_number(highest)}" if highest < HUGE else ""
            return f"a number{span}, or one for each region" + "".join(f', or `"{word}"`' for word in words)
    return ""


def _bounds(marks: Sequence[Any]) -> str:
    """Of two bounds on one side, the later holds."""
    lower, upper = ("at least 0", "at most 1") if _is_a(Proportion, marks) else ("", "")
    for mark in marks:
        lower = _bound(mark, "ge", "at least") or _bound(mark, "gt", "above") or lower
        upper = _bound(mark, "le", "at most") or _bound(mark, "lt", "below") or upper
    if lower.startswith("at least") and upper.startswith("at most"):
        return f" from {lower.removeprefix('at least ')} to {upper.removeprefix('at most ')}"
    return ", " + " and ".join(filter(None, [lower, upper])) if lower or upper else ""


def _bound(mark: Any, side: str, words: str) -> str:
    value = getattr(mark, side, HUGE)
    return f"{words} {_number(value)}" if value < HUGE else ""


def _at_most(marks: Sequence[Any]) -> str:
    return "".join(f" (at most {mark.max_length:,})" for mark in marks if hasattr(mark, "max_length"))


def _number(value: float) -> str:
    return (f"{value:,.0f}" if value == int(value) else f"{value:g}").replace("-", "−", value < 0)
