"""Tables as CSV that a spreadsheet shows as written and that reads back unchanged."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

# A spreadsheet would run these as formulas. A leading apostrophe keeps them text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


_ROWS_AT_ONCE = 50_000
_TYPES = {"b": "bool", "i": "int", "f": "float"}


def column_types(table: pd.DataFrame) -> dict[str, str]:
    return {name: _TYPES.get(dtype.kind, "text") for name, dtype in table.dtypes.items()}


def to_csv(table: pd.DataFrame) -> Iterator[bytes]:
    """In pieces, since a million rows as one text would take gigabytes."""
    texts = {name: table[name].dropna().unique() for name, kind in column_types(table).items() if kind == "text"}
    # Excel needs the byte-order mark to see UTF-8. R is better off without it.
    if not all(text.isascii() for each in (table.columns, *texts.values()) for text in each):
        yield codecs.BOM_UTF8
    yield _lines([map(_escape, table.columns)])
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[start : start + _ROWS_AT_ONCE]
        yield _lines(zip(*(_cells(column, name in texts) for name, column in rows.items()), strict=True))


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _cells(column: pd.Series, text: bool) -> list[str]:
    """As pandas would write them, in half the time. A missing value has the code -1, and is left empty."""
    codes, values = pd.factorize(column.to_numpy())
    shown = map(_escape if text else str, values if values.dtype == np.float32 else values.tolist())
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
            table[name] = table[name].str.casefold() == "true"
        else:
            table[name] = table[name].replace("", "nan").to_numpy(object).astype(int if kind == "int" else float)
    return table


def _escape(text: str) -> str:
    return "'" + text if text.startswith(_FORMULA_STARTS) else text
