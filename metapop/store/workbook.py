"""Tables as the sheets of one Excel workbook."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd


def to_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    def plain(value: Any) -> Any:
        return ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else None if pd.isna(value) else value

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in (table.columns, *table.itertuples(index=False)):
            sheet.append([plain(value) for value in row])
        for heading, *cells in sheet.columns:
            heading.font = Font(bold=True)
            sheet.column_dimensions[heading.column_letter].width = max(len(heading.value) + 3, 12)
            for cell in (heading, *cells):
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # or text that starts with = would be run as a formula
        sheet.freeze_panes = "A2"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
