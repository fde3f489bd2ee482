"""Tables as CSV that a spreadsheet shows as written and that reads back unchanged."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

# A spreadsheet would run these as formulas. A leading apostrophe keeps them text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
# R takes only capitals for a flag. pandas and spreadsheets take them too.
_FLAGS = {True: "TRUE", False: "FALSE"}
_ROWS_AT_ONCE = 50_000
_TYPES = {"b": "bool", "i": "int", "f": "float"}


def column_types(table: pd.DataFrame) -> dict[str, str]:
    return {name: column_type(column) for name, column in table.items()}


def column_type(column: pd.Series) -> str:
    """pandas holds flags with gaps as it holds text, so only their values tell."""
    return "bool" if pd.api.types.infer_dtype(column) == "boolean" else _TYPES.get(column.dtype.kind, "text")


def to_csv(table: pd.DataFrame) -> Iterator[bytes]:
    """In pieces, since a million rows as one text would take gigabytes."""
    types = column_types(table)
    texts = [table[name].unique() for name, kind in types.items() if kind == "text"]
    # Excel needs the byte-order mark to see UTF-8. R is better off without it.
    if not all(str(text).isascii() for each in (table.columns, *texts) for text in each):
        yield codecs.BOM_UTF8
    yield _lines([map(_text, table.columns)])
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[start : start + _ROWS_AT_ONCE]
        yield _lines(zip(*(_cells(column, types[name]) for name, column in rows.items()), strict=True))


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    """Readers skip a blank line, so a lone empty cell is quoted."""
    return "".join([(",".join(cells) or '""') + "\n" for cells in rows]).encode()


def _cells(column: pd.Series, kind: str) -> Iterable[str]:
    """Each distinct value is written once. A missing one has the code -1, and is left empty."""
    codes, values = pd.factorize(np.asarray(column))
    if kind == "bool":
        shown = [_FLAGS[flag] for flag in values]
    else:
        shown = list(map(_text if kind == "text" else str, values if values.dtype == np.float32 else values.tolist()))
    return list(np.array([*shown, ""], dtype=object)[codes])


def from_csv(source: Path | io.BytesIO, types: Mapping[str, str]) -> pd.DataFrame:
    """Left to guess, pandas would read a region called NA as missing and one called 007 as 7."""
    with pd.read_csv(source, dtype=str, na_filter=False, chunksize=_ROWS_AT_ONCE) as pieces:
        return pd.concat((_typed(piece, types) for piece in pieces), ignore_index=True)


def _typed(table: pd.DataFrame, types: Mapping[str, str]) -> pd.DataFrame:
    table = table.rename(columns=lambda name: name.removeprefix("'"))
    for name, kind in types.items():
        if kind == "text":
            table[name] = table[name].str.removeprefix("'")
        elif kind == "bool":
            table[name] = (table[name].str.casefold() == "true").where(table[name] != "")
        else:
            table[name] = table[name].replace("", "nan").to_numpy(object).astype(int if kind == "int" else float)
    return table


def guarded(text: str) -> str:
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _text(text: str) -> str:
    safe = guarded(text)
    return '"' + safe.replace('"', '""') + '"' if _NEEDS_QUOTES.search(safe) else safe
