"""Tables as CSV that a spreadsheet shows as written and that reads back unchanged."""

import codecs
import io
from collections.abc import Iterator, Mapping
from pathlib import Path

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
    escapes = {name: {text: _escape(text) for text in each} for name, each in texts.items()}
    for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        rows = table.iloc[start : start + _ROWS_AT_ONCE].copy()
        for name, escaped in escapes.items():
            rows[name] = rows[name].map(escaped)
        yield rows.rename(columns=_escape).to_csv(index=False, header=not start, lineterminator="\n").encode()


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
