"""Tables as the sheets of one Excel workbook.

The sheets' XML is written here because openpyxl, which makes an object of every cell, is twenty times slower: it
would treble the time of `metapop run victoria`. The tests read the result back with openpyxl, and in R.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

# A longer table would make the workbook too slow to open.
MOST_ROWS = 200_000
MOST_LETTERS = 32_767

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINK = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# The second style is bold.
_STYLES = (
    f'<styleSheet {_MAIN}><fonts><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>'
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
    '<cellXfs><xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_FROZEN_HEADING = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)


def to_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(tables) + 1)]
    sheets = "".join(
        f'<sheet name={quoteattr(name[:31])} sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(tables, 1)
    )
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles", "sharedStrings.xml": "sharedStrings"}
    parts = {
        "[Content_Types].xml": _content_types(kinds | {"workbook.xml": "sheet.main"}),
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _links(kinds),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINK}"><sheets>{sheets}</sheets></workbook>',
        "xl/styles.xml": _STYLES,
    }
    texts: dict[str, int] = {}
    for path, (name, table) in zip(paths, tables.items(), strict=True):
        elsewhere = pd.DataFrame({"note": [f"This table has {len(table):,} rows. It is in {name}.csv."]})
        parts[f"xl/{path}"] = _sheet(table if len(table) <= MOST_ROWS else elsewhere, texts)
    parts["xl/sharedStrings.xml"] = _shared(texts)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, xml in parts.items():
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            archive.writestr(zipfile.ZipInfo(path), text, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def _content_types(kinds: Mapping[str, str]) -> str:
    listed = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>' for path, kind in kinds.items()
    )
    links = '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    return f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{links}{listed}</Types>'


def _links(kinds: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINK}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _sheet(table: pd.DataFrame, texts: dict[str, int]) -> str:
    """`texts` numbers each distinct text of the workbook, and gains those of this sheet."""
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{max(len(str(name)) + 3, 12)}" customWidth="1"/>'
        for number, name in enumerate(table.columns, 1)
    )
    # R's openxlsx finds a cell only by its reference, such as B7. Each column's cells follow their reference.
    cells = "".join(f'<c r="{_letters(number)}{{0}}"{{{number}}}' for number in range(1, table.shape[1] + 1))
    row = f'<row r="{{0}}">{cells}</row>'
    heading = row.format(1, *(' s="1"' + _cell(str(name), texts) for name in table.columns))
    data = "".join(
        map(row.format, map(str, range(2, len(table) + 2)), *(_cells(each, texts) for _, each in table.items()))
    )
    columns = f"<cols>{widths}</cols>" if widths else ""
    return f"<worksheet {_MAIN}>{_FROZEN_HEADING}{columns}<sheetData>{heading}{data}</sheetData></worksheet>"


def _letters(column: int) -> str:
    """1 is A, and 27 is AA."""
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _cells(column: pd.Series, texts: dict[str, int]) -> Iterable[str]:
    """Each distinct value is written once. A missing one has the code -1, and is an empty cell."""
    codes, values = pd.factorize(np.asarray(column))
    plain = list(map(str, values)) if values.dtype == np.float32 else values.tolist()
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        cells = [f"><v>{number}</v></c>" for number in plain]
    else:
        cells = [_cell(value, texts) for value in values]
    return list(np.array([*cells, "/>"], dtype=object)[codes])


def _cell(value: object, texts: dict[str, int]) -> str:
    """What follows the cell's reference. Text is never run as a formula, whatever it starts with."""
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v></c>'
    if isinstance(value, int | float | np.number):
        if not math.isinf(value):
            return f"><v>{value!s}</v></c>"
        value = "Inf" if value > 0 else "-Inf"
    return "/>" if value == "" else f' t="s"><v>{texts.setdefault(str(value), len(texts))}</v></c>'


def _shared(texts: Iterable[str]) -> str:
    """Cells point into this list, since openxlsx misreads text that is in the cell itself."""
    plain = (escape(_NOT_XML.sub(" ", text[:MOST_LETTERS])) for text in texts)
    listed = "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in plain)
    return f"<sst {_MAIN}>{listed}</sst>"
