"""From a table with a column for each region, species or year to one with a row for each."""

import re
from collections.abc import Callable
from dataclasses import replace

from metapop.errors import InputError
from metapop.readers.estimates import role_of
from metapop.readers.sheets import Row
from metapop.readers.tables import Table, fold, is_total
from metapop.readers.units import bare

Recognises = Callable[[str], object]


def lengthened(table: Table, name: str, recognises: Recognises, value: str) -> Table:
    """The headings that it `recognises` go in a column `name`, and their numbers under `value`.

    A heading may add what it holds, as in "2024 SE". A table without such headings is left as it is.
    """
    parts: dict[int, tuple[str, ...]] = {}
    spellings: dict[str, str] = {}
    for column, heading in enumerate(table.header):
        texts = _split(heading, recognises, value) or ()
        parts[column] = tuple(spellings.setdefault(fold(text), text) for text in texts)
    spread = {part: column for column, part in parts.items() if part}
    if not spread:
        return table
    if len(spread) < sum(map(bool, parts.values())):
        raise InputError(f"{table.label} has two columns for one {name}. Keep one.")
    kept = [column for column, part in parts.items() if not part and not is_total(table.header[column])]
    keys, measures = (list(dict.fromkeys(each)) for each in zip(*spread, strict=True))
    units = [measure for measure in measures if bare(measure) == value]
    if len(units) > 1:
        raise InputError(f"{table.label} has columns of both '{units[0]}' and '{units[1]}'. Give them all in one unit.")
    for (_, measure), column in spread.items():
        table.take(column, f"each {name}'s {measure}")
    rows = []
    for row in table.rows:
        for key in keys:
            values = [row.cells[spread[key, measure]] if (key, measure) in spread else "" for measure in measures]
            rows.append(Row(row.line, [*(row.cells[column] for column in kept), key, *values]))
    return replace(table, header=[*(table.header[column] for column in kept), name, *measures], rows=rows)


def _split(heading: str, recognises: Recognises, value: str) -> tuple[str, str] | None:
    """Into what the column is of, and what it holds."""
    if heading and recognises(heading):
        return heading, value
    for gap in re.finditer(r"[\s_.]+", heading):
        before, after = heading[: gap.start()], heading[gap.end() :]
        for key, rest in ((before, after), (after, before)):
            role = role_of(rest)
            if key and role and recognises(key):
                return key, f"{value}{rest.removeprefix(bare(rest))}" if role == "estimate" else rest
            if key and not bare(rest) and recognises(key):  # only a unit
                return key, f"{value} {rest}".strip()
    return None
