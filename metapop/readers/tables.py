"""The one reader of users' tables. Every complaint names the file, the line and the column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from metapop.arrays import Array
from metapop.catalog import PREFIX
from metapop.errors import InputError, listing, nearest, warn
from metapop.readers.account import Account, account_of
from metapop.readers.cells import read_sheets
from metapop.readers.files import InputFile
from metapop.readers.layout import is_note, repeat_years, whole_heading
from metapop.readers.numerals import MISSING, infer_decimal_mark, is_missing, parse_number, parse_year, without_footnote
from metapop.readers.sheets import FAULTY, Row, Sheet

_YES, _NO = {"yes", "y", "true", "t", "x", "1"}, {"no", "n", "false", "f", "0", *MISSING}
_PLAIN_NUMBER = re.compile(r"-?\d{1,20}(\.\d+)?([eE][-+]?\d\d?)?", re.ASCII)
_TOTALS = re.compile(
    r"(sub|grand)?\W*totals?\b.*|.*\b(totals?|combined)\W*|(sum|overall|mean|average)( of .*| \(.*| \d.*)?\W*"
    r"|all(\W*(the )?(\w+ )?(species|ducks|birds|geese|waterfowl|regions|years|seasons)\b.*)?"
)


def fold(name: str, signs: str = "") -> str:
    """A name without the case, spaces, punctuation and footnote marks that vary from one file to the next.

    A break between two digits stays, since cell 1-11 is not cell 11-1.
    """
    plain = unicodedata.normalize("NFKC", name.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ")).casefold()
    parts = re.findall(rf"([^\W_]+{signs})|(?<=\d)[\W_]+(?=\d)", plain)
    return "".join(part or "-" for part in parts) or name


def key_among(name: str, keys: Collection[str]) -> str:
    """The name's own among these folded names. Failing that, one that only runs its digits together, or parts them."""
    if (key := fold(name)) in keys:
        return key
    near = {other for other in keys if key == other.replace("-", "") or other == key.replace("-", "")}
    return near.pop() if len(near) == 1 else key


def label(name: str) -> str:
    """As `fold`, for the name of a class: 2 is 2.0, but not 2+, and rain+ is not rain-."""
    return fold(re.sub(r"^(\d+)[.,]0+$", r"\1", name), signs="|[+<>≤≥]|^-|-$")


def is_total(name: str) -> bool:
    return bool(_TOTALS.fullmatch(re.sub(r"[\s_]+", " ", without_footnote(name)).casefold()))


def unmarked(text: str) -> str:
    """Spreadsheets, and our own results, put an apostrophe before text that looks like a formula."""
    return text[1:] if text.startswith(("'-", "'=", "'+", "'@", "''")) else text


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. Columns are addressed by position, which `find` gives."""

    label: str
    header: list[str]
    rows: list[Row]
    delimiter: str
    preamble: str = ""
    """Whatever stands above the header."""
    footer: str = ""
    account: Account = field(default_factory=Account, compare=False)
    """Of what has been read from it. Every table that is made from this one shares it."""

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is present."""
        for name in names:
            columns = self._columns.get(key_among(name, self._columns), [])
            exact = [column for column in columns if self.header[column] == name]
            if len(columns) > 1 and len(exact) != 1:
                raise InputError(f"{self.label} has {len(columns)} columns named '{name}'. Keep one.")
            if columns:
                column = (exact or columns)[0]
                if fold(self.header[column]) != fold(names[0]):
                    self.account.found_as.setdefault(self.header[column], names[0].replace("_", " "))
                return column
        return None

    def take(self, column: int, meaning: str) -> None:
        """Say what the column is taken for, with its unit."""
        self.account.meanings.setdefault(self.header[column], set()).add(meaning)
        self.account.used_headings.add(self.header[column])

    def need(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            cure = "Give your own table in its place." if self.label.startswith(PREFIX) else "Add it, or rename one."
            match = nearest(names[0], self.header, cutoff=0.7)
            raise InputError(
                f"{self.label} has no column '{names[0]}'. Its columns are: "
                f"{listing(filter(None, self.header))}. " + (f"Rename '{match}' if that is the one." if match else cure)
            )
        return column

    def where(self, keep: Iterable[bool]) -> "Table":
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def without(self, unwanted: Iterable[bool], reason: str) -> "Table":
        """As `where`, for rows that are left out for good. `reason` follows "Left out, as"."""
        flags = list(unwanted)
        self.account.reasons |= {row.line: reason for row in self.where(flags).rows}
        return self.where(not flag for flag in flags)

    def with_column(self, heading: str, texts: Sequence[str], at: int | None = None) -> "Table":
        """In the place of another, or at the end."""
        at = len(self.header) if at is None else at
        rows = [
            Row(row.line, [*row.cells[:at], text, *row.cells[at + 1 :]])
            for row, text in zip(self.rows, texts, strict=True)
        ]
        return replace(self, header=[*self.header[:at], heading, *self.header[at + 1 :]], rows=rows)

    def without_totals(self, *columns: int) -> "Table":
        """A spreadsheet's row of sums is marked in one of these columns, or in the first."""
        kept = self.without((any(is_total(row.cells[each]) for each in (0, *columns)) for row in self.rows), "totals")
        if not kept.rows:
            raise InputError(f"{self.label} has only totals. Give the rows that they were summed from.")
        return kept

    def texts(self, column: int) -> list[str]:
        self.account.used_headings.add(self.header[column])
        return self.peek(column)

    def peek(self, column: int) -> list[str]:
        """As `texts`, only to tell what kind of column it is."""
        cells = [unmarked(row.cells[column]) for row in self.rows]
        for index, cell in enumerate(cells):
            if cell.startswith(FAULTY):
                raise self.fault(index, column, cell.removeprefix(FAULTY))
        return cells

    def names(self, column: int, alike: Callable[[str], str] = fold) -> list[str]:
        """Texts that may not be empty, with spellings that differ only in case or spacing made one."""
        first: dict[str, str] = {}
        texts = self.texts(column)
        if "" in texts:
            raise self.fault(texts.index(""), column, "is empty. Fill it in on every row.")
        return [first.setdefault(alike(text), text) for text in texts]

    def numbers(self, column: int, *, missing: bool = False, counts: bool = False, infinite: bool = False) -> Array:
        """A column of numbers. With `missing`, NA gives NaN. `counts` are whole and not negative."""
        values: dict[str, float] = {"Inf": np.inf, "inf": np.inf, "-Inf": -np.inf, "-inf": -np.inf} if infinite else {}
        cells = self.texts(column)
        self.account.used_lines |= self._lines
        if not counts and self._decimal_mark == "." and all(map(_PLAIN_NUMBER.fullmatch, cells)):
            return np.array(cells, dtype=float)  # the usual case, and ten times as fast
        for index, cell in enumerate(cells):
            if cell not in values:
                try:
                    values[cell] = self._number(cell, missing, counts)
                except ValueError as problem:
                    raise self.fault(index, column, str(problem)) from None
        return np.array([values[cell] for cell in cells], dtype=float)

    def proportions(self, column: int) -> Array:
        """Shares from 0 to 1, which may be missing, or be written as 45%."""
        percent = np.array([cell.endswith("%") for cell in self.texts(column)])
        rows = [Row(row.line, [cell.removesuffix("%").strip() for cell in row.cells]) for row in self.rows]
        values = replace(self, rows=rows).numbers(column, missing=True) / np.where(percent, 100, 1)
        self.refuse((values < 0) | (values > 1), column, "is not a share from 0 to 1. Write 0.45, or 45%.")
        return np.asarray(values)

    def flags(self, column: int | None) -> Array:
        """A column of yes or nothing. Without the column, nothing is marked."""
        if column is None:
            return np.zeros(len(self.rows), bool)
        words = [text.casefold() for text in self.texts(column)]
        unclear = np.array([word not in _YES | _NO for word in words])
        self.refuse(unclear, column, "will not do. Write yes, or nothing.")
        return np.array([word in _YES for word in words])

    def warn_of_unused(self, used: Iterable[int | None]) -> None:
        """A column of numbers that is not read may be a needed one under another name."""
        rest = [column for column, name in enumerate(self.header) if name and column not in set(used)]
        numeric = [c for c in rest if any(parse_number(row.cells[c], mark) for row in self.rows for mark in ".,")]
        if numeric:
            warn(f"{self.label}: the numbers under {listing(self.header[column] for column in numeric)} are not used.")

    def is_words(self, column: int) -> bool:
        cells = {cell for cell in self.peek(column) if cell.casefold() not in MISSING}
        return bool(cells) and all(cell[0].isalpha() for cell in cells)

    def without_remarks(self, columns: list[int]) -> list[int]:
        """The columns, less those that hold words and never a number."""
        remarks = list(filter(self.is_words, columns))
        if remarks:
            warn(f"{self.label}: left out the text in {listing(self.header[column] for column in remarks)}.")
        return [column for column in columns if column not in remarks]

    def years(self, column: int, span_starts: bool = False) -> Array:
        years = {cell: parse_year(cell, span_starts) for cell in set(self.texts(column))}
        values = [years[cell] for cell in self.texts(column)]
        if None in values:
            index = values.index(None)
            raise self.fault(
                index, column, f"'{self.rows[index].cells[column]}' is not a year. Write 1951, or 1950-51."
            )
        self.account.years.update(year for year in years.values() if year is not None)
        spanned = next((cell for cell in sorted(years) if parse_year(cell, not span_starts) != years[cell]), None)
        if spanned:
            self.take(column, f"the year ({spanned} is {years[spanned]})")
        return np.array(values, dtype=int)

    def refuse_duplicates(self, keys: Iterable[Hashable], what: str) -> None:
        seen: dict[Hashable, int] = {}
        for row, key in zip(self.rows, keys, strict=True):
            if key in seen:
                shown = " ".join(map(str, key)) if isinstance(key, tuple) else key
                raise InputError(
                    f"{self.label}, line {row.line}: duplicate {what} {shown}, "
                    f"already on line {seen[key]}. Keep one of the two rows."
                )
            seen[key] = row.line

    def refuse(self, bad: Array, column: int, problem: str) -> None:
        """Stop at the first bad row. `problem` follows the cell's text."""
        if bad.any():
            index = int(bad.argmax())
            raise self.fault(index, column, f"{self.rows[index].cells[column] or 'an empty cell'} {problem}")

    def fault(self, index: int, column: int, problem: str) -> InputError:
        name = self.header[column] or column + 1
        return InputError(f"{self.label}, line {self.rows[index].line}, column {name}: {problem}")

    @cached_property
    def _lines(self) -> set[int]:
        return {row.line for row in self.rows}

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, name in enumerate(self.header):
            columns.setdefault(fold(name), []).append(column)
        return columns

    @cached_property
    def _decimal_mark(self) -> str | None:
        if self.delimiter == "," and not any("," in "".join(row.cells) for row in self.rows):
            return "."
        proven = infer_decimal_mark({cell for row in self.rows for cell in row.cells})
        return proven or ("." if self.delimiter == "," else None)

    def _number(self, cell: str, missing: bool, counts: bool) -> float:
        if is_missing(cell):
            if not missing:
                raise ValueError("the value is missing. Fill it in.")
            return np.nan
        readings = {parse_number(cell, mark) for mark in self._decimal_mark or ".,"}
        values = [value for value in readings if value is not None]
        if not values:
            other_mark = any(parse_number(cell, mark) is not None for mark in ".,")
            cure = "Use one decimal mark in the whole file." if other_mark else "Keep only the number."
            raise ValueError(f"'{cell}' is not a number. {cure}")
        if counts:
            values = [value for value in values if value >= 0 and value.is_integer()]
            if not values:
                raise ValueError(f"'{cell}' is not a count. Give a whole number, 0 or more.")
        if len(values) > 1:
            raise ValueError(
                f"'{cell}' is ambiguous: it could be {min(values):g} or {max(values):g}. "
                "Save the file without thousands separators, with commas between the columns."
            )
        return values[0]


def read_table(file: InputFile, expected: Collection[str] = ()) -> Table:
    """Read a table. `expected` column names tell the header from a title, and the sheet from its notes."""
    wanted = {fold(name) for name in expected}
    sheets = [sheet for sheet in read_sheets(file) if sheet.rows]
    if not sheets:
        raise InputError(f"{file.label} is empty. It needs a header and rows of data.")
    headers = [_header(sheet, wanted) for sheet in sheets]
    scores = [score for score, _ in headers]
    if scores.count(max(scores)) > 1:
        raise InputError(f"{file.label} has several sheets that could be the table. Keep one.")
    best = scores.index(max(scores))
    table, account = _table(sheets[best], headers[best][1]), account_of(file)
    account.label, account.lines = table.label, {row.line for row in table.rows}
    account.headings = [heading for heading in table.header if heading]
    return replace(table, account=account)


def _header(sheet: Sheet, wanted: set[str]) -> tuple[int, int]:
    """How many expected names the header holds, and which row it is."""
    top = sheet.rows[:100]
    filled = [sum(map(bool, row.cells)) for row in top]
    usual = Counter(filled[len(filled) // 2 :]).most_common(1)[0][0]

    def likeness(index: int) -> tuple[bool, int, bool]:
        cells = top[index].cells
        named = len(wanted & set(map(fold, cells)))
        return filled[index] >= min(usual, 2), named, filled[index] >= usual - 1

    def is_data(index: int) -> bool:
        cells = [cell for cell in top[index].cells if cell]
        return all(parse_number(cell, ".") is not None for cell in cells[1:] or cells)

    # Nothing below the first row of plain numbers can be the header.
    last = next((index for index in range(len(top)) if filled[index] >= max(usual, 2) and is_data(index)), 99)
    candidates = [index for index in range(len(top))[: last + 1] if not top[index].cells[0].startswith("# ")]
    index = max(candidates or [0], key=likeness)
    return likeness(index)[1], index


def _table(sheet: Sheet, start: int) -> Table:
    header, above, below = whole_heading(sheet.rows, start)
    rows, notes = [row for row in below if not row.cells[0].startswith("# ")], []
    while rows and len(header) > 1 and is_note(rows[-1]):
        notes.append(rows.pop().cells[0])
    if not rows:
        raise InputError(f"{sheet.label} has a header but no rows. Add the data under it.")
    # R's write.table leaves its row names without a heading.
    if all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in rows) and (
        sheet.delimiter != "," or [row.cells[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
    ):
        header = ["", *header]
    for row in rows:
        if any(row.cells[len(header) :]):
            raise InputError(
                f"{sheet.label}, line {row.line}: {len(row.cells)} cells under {len(header)} headings. "
                "Put quotation marks round any value that holds the separator, or add the heading."
            )
        row.cells.extend([""] * (len(header) - len(row.cells)))
    header = list(map(unmarked, header))
    if header and fold(header[0]) in ("year", "season", "surveyyear"):
        repeat_years(rows)
    preamble = " ".join(" ".join(row.cells) for row in above)
    return Table(sheet.label, header, rows, sheet.delimiter, preamble, " ".join(reversed(notes)))
