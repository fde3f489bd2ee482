"""From the bytes of a CSV, TSV or xlsx file to rows of trimmed text."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from dataclasses import replace
from itertools import islice

from metapop.errors import InputError
from metapop.readers.files import MOST_BYTES, InputFile
from metapop.readers.sheets import Row, Sheet, refuse_unpacked, trim
from metapop.readers.workbooks import read_workbook

# In the order that settles a tie: with semicolons between the columns, commas are decimal marks.
DELIMITERS = "\t;|,"


def read_sheets(file: InputFile) -> list[Sheet]:
    if file.content.startswith(b"\x1f\x8b"):
        file = replace(file, content=_gunzip(file))
    if file.content.startswith(b"PK\x03\x04"):
        return read_workbook(file)
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.label} is an old or locked Excel workbook. Save it as .xlsx or .csv.")
    return [_delimited(file)]


def _gunzip(file: InputFile) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(file.content)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{file.label} is a damaged gzip file. Download it again.") from None
    refuse_unpacked(file, len(content))
    return content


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
            if any(cells := [trim(cell) for cell in cells]):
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
