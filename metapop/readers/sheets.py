"""Rows of text, as any kind of file gives them."""

from typing import NamedTuple

from metapop.errors import InputError
from metapop.readers.files import MOST_BYTES, InputFile

# Starts the text of a cell that cannot be used, and the reason follows it. No text file can hold it.
FAULTY = "\0"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    label: str
    rows: list[Row]
    """Only the rows that hold something."""
    delimiter: str


def trim(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b")


def refuse_unpacked(file: InputFile, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{file.label} unpacks to over {MOST_BYTES >> 20} MB. Keep only what is needed.")
