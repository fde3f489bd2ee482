"""The sheets of an xlsx file, as their reader sees them."""

import io
import re
import zipfile
from typing import Any

from metapop.errors import InputError
from metapop.readers.files import InputFile
from metapop.readers.numerals import is_year, parse_number
from metapop.readers.sheets import FAULTY, Row, Sheet, refuse_unpacked, trim

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# A merged number up to this is a rule that holds in each row, such as a bag limit. A larger one may be their sum.
MOST_SHARED = 366


def read_workbook(file: InputFile) -> list[Sheet]:
    try:
        return _sheets(file)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise InputError(f"{file.label} is not a readable workbook. Save it as .xlsx or .csv.") from None


def _sheets(file: InputFile) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        refuse_unpacked(file, sum(member.file_size for member in archive.infolist()))
        xml = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    # The quick way of reading sees neither merged cells nor raised text.
    quick = not re.search(rb"mergeCell |superscript", xml)
    never_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', xml))
    has_formulas = re.search(rb"<(\w+:)?f[ >]", xml)
    written = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True) if has_formulas else None
    sheets = []
    for sheet in openpyxl.load_workbook(io.BytesIO(file.content), read_only=quick, data_only=True, rich_text=not quick):
        if sheet.sheet_state != "visible":
            continue
        if quick:
            sheet.reset_dimensions()  # some programs state them wrongly
        rows = [Row(line, [_text(cell.value) for cell in cells]) for line, cells in enumerate(sheet.iter_rows(), 1)]
        if written:
            _mark_uncomputed(rows, sheet, written[sheet.title], never_calculated)
        if not quick:
            _fill_merged(rows, sheet.merged_cells.ranges)
        sheets.append(Sheet(f"{file.label} (sheet {sheet.title})", [row for row in rows if any(row.cells)], ","))
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, list):
        return trim("".join(map(_run, value)))
    return "" if value is None else trim(str(value))


def _run(run: Any) -> str:
    """Raised text stays raised, so that a limit of 5 with footnote 1 is not 51."""
    text = str(run)
    if isinstance(run, str) or run.font.vertAlign != "superscript" or not text.strip():
        return text
    return text.strip().translate(_RAISED) if text.strip().isdigit() else "†"


def _mark_uncomputed(rows: list[Row], stored: Any, written: Any, never_calculated: bool) -> None:
    """A program that writes a formula stores no result, or 0, until a spreadsheet opens it. Empty text is a result."""
    written.reset_dimensions()
    for row, values, formulas in zip(rows, stored.iter_rows(), written.iter_rows(), strict=False):
        for column, (value, formula) in enumerate(zip(values, formulas, strict=False)):
            is_blank = value.value is None or (never_calculated and value.value == 0)
            if formula.data_type == "f" and value.data_type == "n" and is_blank:
                row.cells[column] = (
                    f"{FAULTY}the formula in {formula.coordinate} has no stored value. "
                    "Open the workbook in a spreadsheet, and save it again."
                )


def _fill_merged(rows: list[Row], ranges: Any) -> None:
    """Downwards only. A cell that is merged across is a title, or a heading over others."""
    for merged in ranges:
        first, *others = rows[merged.min_row - 1 : merged.max_row]
        text = first.cells[merged.min_col - 1]
        is_amount = (parse_number(text, ".") or 0) > MOST_SHARED and not is_year(text)
        if is_amount:
            text = f"{FAULTY}{text} is merged over {merged.coord}. Give each row its own number."
        for row in others:
            row.cells[merged.min_col - 1] = text
