"""The parts of a table that was laid out for the eye: headings of two rows, notes, and years written once."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from metapop.readers.numerals import MISSING, is_year, parse_number
from metapop.readers.sheets import Row

# After a number it takes two words, as in "1 Four birds". After a sign one will do, as in "* Revised".
_MARKED_NOTE = re.compile(r"[^\W\d]{3,}\W+[^\W\d]{2}|^\W.*[a-z]{3}")


def whole_heading(rows: Sequence[Row], start: int) -> tuple[list[str], Sequence[Row], Sequence[Row]]:
    """The heading that includes this row, and the rows above and below it."""
    for top in (start, start - 1):
        if 0 <= top < len(rows) - 2 and _are_one_heading(rows[top], rows[top + 1], rows[top + 2]):
            return _joined(rows[top].cells, rows[top + 1].cells), rows[:top], rows[top + 2 :]
    return rows[start].cells, rows[:start], rows[start + 1 :]


def is_note(row: Row) -> bool:
    """Such as the table's source, or its footnotes."""
    first, *others = row.cells
    return not any(others) and (first[0].isalpha() or bool(_MARKED_NOTE.search(first)))


def repeat_years(rows: Sequence[Row]) -> None:
    """A year that stands once for all its rows, as merged cells leave it in a CSV file. A single gap is a slip."""
    gaps = sum(not row.cells[0] for row in rows)
    if rows[0].cells[0] and gaps >= len(rows) / 2:
        for above, row in pairwise(rows):
            row.cells[0] = row.cells[0] or above.cells[0]


def _are_one_heading(upper: Row, lower: Row, data: Row) -> bool:
    columns = list(zip_longest(upper.cells, lower.cells, data.cells, fillvalue=""))
    if lower.line != upper.line + 1 or upper.cells[0].startswith("#") or not any(upper.cells[1:]):
        return False
    if upper.cells[0] and lower.cells[0] not in ("", upper.cells[0]):
        return False
    over_numbers = [below for _, below, value in columns[1:] if _is_number(value) and below.casefold() not in MISSING]
    are_headings = all(not _is_number(cell) or is_year(cell) for cell in lower.cells)
    # Without a gap in either row, the lower one is data or the upper one a title.
    has_gap = any(bool(above) != bool(below) or (above and above == below) for above, below, _ in columns)
    only_years = all(map(_is_number, over_numbers)) and all(above for above, below, _ in columns if below)
    return bool(over_numbers) and are_headings and has_gap and not only_years


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """An upper heading reaches over the empty cells to its right."""
    names, over = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        over = above or (over if below else "")
        names.append(over if below in ("", over) else f"{over} {below}".strip())
        over = "" if below in ("", over) else over
    return names


def _is_number(text: str) -> bool:
    return any(parse_number(text, mark) is not None for mark in ".,")
