"""From the bytes of a CSV, TSV or xlsx file to rows of trimmed text."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from metapop.errors import InputError
from metapop.readers.files import MOST_BYTES, InputFile

# In the order that settles a tie: with semicolons between the columns, commas are decimal marks.
DELIMITERS = "\t;|,"

# Starts the text of a cell whose formula has no stored value. No text file can hold it.
UNCOMPUTED = "\0"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    label: str
    rows: list[Row]
    """Only the rows that hold something."""
    delimiter: str


def read_sheets(file: InputFile) -> list[Sheet]:
    if file.content.startswith(b"\x1f\x8b"):
        file = replace(file, content=_gunzip(file))
    if file.content.startswith(b"PK\x03\x04"):
        return _workbook(file)
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.label} is an old or locked Excel workbook. Save it as .xlsx or .csv.")
    return [_delimited(file)]


def _gunzip(file: InputFile) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(file.content)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{file.label} is a damaged gzip file. Download it again.") from None
    _refuse_unpacked(file, len(content))
    return content


def _refuse_unpacked(file: InputFile, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{file.label} unpacks to over {MOST_BYTES >> 20} MB. Keep only what is needed.")


def _workbook(file: InputFile) -> list[Sheet]:
    import openpyxl

    sheets = []
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            _refuse_unpacked(file, sum(member.file_size for member in archive.infolist()))
            formulas = any(
                re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in archive.namelist() if "sheet" in name
            )
        written = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True) if formulas else None
        for sheet in openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True):
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [Row(line, [_text(cell) for cell in cells]) for line, cells in enumerate(sheet.iter_rows(), start=1)]
            if written:
                _mark_uncomputed(rows, sheet, written[sheet.title])
            label = f"{file.label} (sheet {sheet.title})"
            sheets.append(Sheet(label, [row for row in rows if any(row.cells)], ","))
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise InputError(f"{file.label} is not a readable workbook. Save it as .xlsx or .csv.") from None
    return sheets


def _text(cell: Any) -> str:
    return "" if cell.value is None else _trim(str(cell.value))


def _mark_uncomputed(rows: list[Row], stored: Any, written: Any) -> None:
    """A program that writes a formula stores no result until a spreadsheet opens it. An empty text is a result."""
    written.reset_dimensions()
    for row, values, formulas in zip(rows, stored.iter_rows(), written.iter_rows(), strict=True):
        for column, (value, formula) in enumerate(zip(values, formulas, strict=True)):
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                row.cells[column] = f"{UNCOMPUTED}{formula.coordinate}"


def _delimited(file: InputFile) -> Sheet:
    text = file.text()
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows = []
    start = 1
    try:
        for cells in reader:
            if any(cells := [_trim(cell) for cell in cells]):
                rows.append(Row(start, cells))
            # An unclosed quote would swallow the rest of the file into one cell.
            if reader.line_num - start > 10 or (reader.line_num > start and text.count('"') % 2):
                raise csv.Error
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{file.label}, line {start}: a cell does not end. Close or remove its quotation mark."
        ) from None
    widths = [len(row.cells) for row in rows[-12:]]
    if (
        len(set(widths[:-1])) == 1
        and len(rows) > 12
        and widths[-1] < widths[0]
        and not text.endswith("\n")
        and rows[-1].cells[0][:1].isdigit()
    ):
        raise InputError(
            f"{file.label}, line {rows[-1].line}: the file stops in the middle of a row. Was it cut short?"
        )
    return Sheet(file.label, rows, delimiter)


def _delimiter(text: str) -> str:
    """The mark that splits most lines into one same number of columns."""
    lines = list(islice((line[:10_000] for line in io.StringIO(text) if line.strip()), 300))

    def agreement(delimiter: str) -> int:
        split = (next(csv.reader([line.strip(" \n")], delimiter=delimiter)) for line in lines)
        widths = Counter(len(cells) for cells in split if len(cells) > 1)
        return max(widths.values(), default=0)

    best = max(DELIMITERS, key=agreement)
    # R's write.table separates with spaces.
    return " " if agreement(best) < len(lines) / 4 and agreement(" ") > len(lines) / 2 else best


def _trim(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b")
