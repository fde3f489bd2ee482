"""tables.md, from tables.toml. Only a run shows what a command writes, so the tests hold their results against it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from tools.reference.wording import document, grid, in_code, link, written


@dataclass(frozen=True)
class Table:
    name: str
    heading: str
    kinds: list[str]
    """The kinds of result that have it, as provenance.json names them."""
    row: str
    when: str
    """Empty if they always have it."""
    notes: str
    meanings: Mapping[str, str]
    """Each is of one column, or of several with commas between."""
    sometimes: list[str]
    """The columns that it may lack."""

    @property
    def columns(self) -> list[str]:
        return [column for several in self.meanings for column in several.split(", ")]


@dataclass(frozen=True)
class Group:
    heading: str
    kinds: list[str]
    about: str
    tables: list[Table]


@cache
def groups() -> list[Group]:
    words = written("tables")
    return [_group(each, words["shared"]) for each in words["group"]]


def all_tables() -> list[Table]:
    return [table for group in groups() for table in group.tables]


def page() -> str:
    contents = " · ".join(link(group.heading, group.heading) for group in groups())
    return document([written("tables")["opening"], contents, *(block for each in groups() for block in _blocks(each))])


def disagreements(kind: str, results: Mapping[str, Iterable[str]]) -> list[str]:
    """Between the reference and one set of results, which are given as the columns of each table."""
    described = {table.name: table for table in all_tables() if kind in table.kinds}
    found = [f"{name} is not described" for name in results if name not in described]
    for name, table in described.items():
        if name in results:
            found += _column_disagreements(table, [str(column) for column in results[name]])
        elif not table.when:
            found.append(f"{name} was not written")
    return found


def _column_disagreements(table: Table, columns: list[str]) -> list[str]:
    """A word in capitals stands for any name."""
    patterns = {name: re.compile(re.sub("[A-Z]+", ".*", re.escape(name)), re.DOTALL) for name in table.columns}
    unknown = [column for column in columns if not any(each.fullmatch(column) for each in patterns.values())]
    absent = [name for name, each in patterns.items() if not any(map(each.fullmatch, columns))]
    return [
        *(f"{table.name}.{column} is not described" for column in unknown),
        *(f"{table.name}.{column} was not written" for column in absent if column not in table.sometimes),
    ]


def _group(words: Mapping[str, Any], shared: Mapping[str, str]) -> Group:
    tables: dict[str, Table] = {}
    for name, table in words["tables"].items():
        own = {columns: shared[columns] if text is True else text for columns, text in table.get("columns", {}).items()}
        like = tables[table["columns_of"]] if "columns_of" in table else None
        tables[name] = Table(
            name,
            f"{words['label']}: {name}.csv",
            [*words["kinds"], *words.get("also_in", []), *table.get("also_in", [])],
            table["row"],
            table.get("when", ""),
            table.get("notes", ""),
            own | dict(like.meanings) if like else own,
            like.sometimes if like else table.get("sometimes", []),
        )
    return Group(words["heading"], words["kinds"], words.get("about", ""), list(tables.values()))


def _blocks(group: Group) -> Iterator[str]:
    borrowed = [table for table in all_tables() if table not in group.tables and set(table.kinds) & set(group.kinds)]
    links = ", ".join(link(f"`{each.name}`", each.heading) for each in [*group.tables, *borrowed])
    yield from (f"## {group.heading}", group.about, links and f"Tables: {links}.")
    for table in group.tables:
        yield f"### {table.heading}"
        yield f"A row is {table.row}" + (table.when and f" The table is written {table.when}")
        rows = [(in_code(columns.split(", ")), meaning) for columns, meaning in table.meanings.items()]
        yield grid(["Column", "Meaning"], rows)
        yield table.notes
