"""Tables as CSV that a spreadsheet shows as written and that reads back unchanged."""

import io
from collections.abc import Mapping

import pandas as pd

# A spreadsheet would run these as formulas. A leading apostrophe keeps them text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


_TYPES = {"b": "bool", "i": "int", "f": "float"}


def column_types(table: pd.DataFrame) -> dict[str, str]:
    return {name: _TYPES.get(dtype.kind, "text") for name, dtype in table.dtypes.items()}


def to_csv(table: pd.DataFrame) -> bytes:
    safe = table.copy()
    for name, kind in column_types(table).items():
        if kind == "text":
            safe[name] = table[name].map({text: _escape(text) for text in table[name].dropna().unique()})
    text: str = safe.rename(columns=_escape).to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to see UTF-8. R is better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def from_csv(content: bytes, types: Mapping[str, str]) -> pd.DataFrame:
    """Left to guess, pandas would read a region called NA as missing and one called 007 as 7."""
    table = pd.read_csv(io.BytesIO(content), dtype=str, na_filter=False)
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
