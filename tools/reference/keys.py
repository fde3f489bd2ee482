"""keys.md: the schemas give each key, its values and its default. Docstrings and keys.toml give its meaning."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple

from pydantic import BaseModel

from metapop.futures.standards import STANDARDS
from tools.reference.schemas import Declared, bases_among, declared_keys, tables_within
from tools.reference.values import as_toml, in_words, is_table
from tools.reference.wording import document, grid, in_code, link, listed, written

# Places that keys.toml leaves to be filled in.
DOCSTRING, STANDARD_ROWS = "{doc}", "{standards}"
Words = Mapping[str, Any]
"""What keys.toml says of one key: its `meaning`, and any `values` or `default` that the schema would misstate."""


@dataclass(frozen=True)
class Section:
    heading: str
    schema: type[BaseModel]
    is_main: bool
    about: str
    notes: str
    keys: Mapping[str, Words]


class Row(NamedTuple):
    key: str
    values: str
    default: str
    meaning: str


@cache
def sections() -> list[Section]:
    return [
        Section(
            each["heading"],
            resolve_name(f"metapop.{each['schema']}"),
            each.get("main", False),
            each.get("about", ""),
            each.get("notes", ""),
            {key: {"meaning": words} if isinstance(words, str) else words for key, words in each["keys"].items()},
        )
        for each in written("keys")["section"]
    ]


@cache
def headings() -> dict[type, str]:
    return {section.schema: section.heading for section in sections()}


def page() -> str:
    contents = " · ".join(link(each.heading, each.heading) for each in sections() if each.is_main)
    return document([written("keys")["opening"], contents, *(block for each in sections() for block in _blocks(each))])


def rows(section: Section) -> list[Row]:
    """Those of the schema, and then any that the loader takes out before the schema sees them."""
    found = list(_rows(section.schema, "", section.keys))
    before = {key: words for key, words in section.keys.items() if words.get("read_by_loader")}
    return found + [Row(key, words["values"], words["default"], words["meaning"]) for key, words in before.items()]


def _blocks(section: Section) -> list[str]:
    return [
        f"{'##' if section.is_main else '###'} {section.heading}",
        " ".join(filter(None, [section.about.strip(), _inherited(section.schema)])),
        grid(["Key", "Values", "Default", "Meaning"], [row._replace(key=f"`{row.key}`") for row in rows(section)]),
        section.notes.replace(STANDARD_ROWS, _standards()),
    ]


def _standards() -> str:
    return "\n".join(
        "| " + " | ".join(f"`{as_toml(value)}`" for value in (name, *aims)) + " |" for name, aims in STANDARDS.items()
    )


def _inherited(schema: type[BaseModel]) -> str:
    bases = [link(headings()[base], headings()[base]) for base in bases_among(schema, headings())]
    refused = in_code(each.name for each in declared_keys(schema, headings()) if each.kind is None)
    return f"It also has the keys under {listed(bases, 'and')}{refused and f', except {refused}'}." if bases else ""


def _rows(schema: type[BaseModel], prefix: str, keys: Mapping[str, Words]) -> Iterator[Row]:
    """A table without a section of its own is given in place, by dotted keys."""
    for each in declared_keys(schema, headings()):
        key = prefix + each.name
        words = keys.get(key, {})
        inner = {table: path for table, path in tables_within(each.kind, key).items() if table not in headings()}
        only_groups = inner and is_table(each.kind) and not each.docstring
        if each.kind is not None and not only_groups:
            meaning = _meaning(words.get("meaning", ""), each.docstring)
            values = words.get("values") or in_words(each.kind, headings())
            yield Row(key, values, words.get("default") or _default(each, meaning), meaning)
        if not words.get("given_by_name"):
            for table, path in inner.items():
                yield from _rows(table, f"{path}.", keys)


def _meaning(text: str, docstring: str) -> str:
    """The docstring follows the text, unless that marks another place for it."""
    if DOCSTRING not in text:
        return f"{text} {docstring}".strip()
    if not docstring:
        return ""
    before, _, after = text.partition(DOCSTRING)
    starts_sentence = not before or before.endswith(". ")
    return before + (docstring if starts_sentence else docstring[0].lower() + docstring[1:]).removesuffix(".") + after


def _default(key: Declared, meaning: str) -> str:
    if key.field.is_required():
        return "required"
    value = key.field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) and not value.model_fields_set:
        return "its keys' defaults"
    if value is None or value in ("", [], {}):
        return "as described" if "by default" in meaning.lower() else "none"
    return f"`{as_toml(value)}`"
