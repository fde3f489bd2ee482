"""Stage matrices from tables: one square table each, or COMADRE's U and F in long form."""

import numpy as np

from metapop.arrays import Array
from metapop.errors import InputError, listing, suggest, warn
from metapop.readers.files import InputFile
from metapop.readers.numerals import parse_number
from metapop.readers.tables import label, read_table

ID = ("row", "id", "matrix_id", "matrix")
TRANSITIONS, FECUNDITY = ("U", "matU", "transitions"), ("F", "matF", "fecundity")


def read_square(file: InputFile) -> tuple[list[str], Array]:
    """The stages, from the header, and the matrix. A column may name the rows."""
    table = read_table(file)
    size, header = len(table.rows), table.header
    headings = list(map(label, header))
    for column in range(len(header)):  # a column that names the rows tells the stages from any other columns
        rows = list(map(label, table.texts(column)))
        named = [index for index, name in enumerate(headings) if name in rows and index != column]
        if sorted(rows) == sorted({headings[index] for index in named}) and len(named) == size:
            matrix = np.array([table.numbers(index) for index in named]).T
            return [header[index] for index in named], matrix[[rows.index(headings[index]) for index in named]]
    while len(header) > size and not header[-1]:
        header = header[:-1]
    if len(header) - size not in (0, 1) or all(
        parse_number(name, ".") not in (None, *range(1, 101)) for name in header[-size:]
    ):
        raise InputError(
            f"{table.label} has {size} rows under {len(header)} headings. A stage matrix needs a header that names "
            "the stages, and a row for each of them."
        )
    stages = header[-size:]
    matrix = np.array([table.numbers(column) for column in range(len(header) - size, len(header))]).T
    rows = list(map(label, table.texts(0)))
    if len(header) > size and (odd := [index for index, name in enumerate(rows) if not name.isdigit()]):
        index = next((each for each in odd if rows[each] not in map(label, stages)), odd[-1])
        raise table.fault(index, 0, f"the rows must name each stage once. {suggest(table.texts(0)[index], stages)}")
    return stages, matrix


def read_long(file: InputFile, wanted: int | str | None) -> tuple[list[str], Array, Array]:
    """Columns to, from, U and F. Stages are names or numbers from 1, and a cell without a row is 0."""
    table = read_table(file, ["to", "from", *TRANSITIONS, *FECUNDITY])
    column = table.find(*ID)
    ids = [] if column is None else list(dict.fromkeys(table.names(column, label)))
    if column is not None and label(str(wanted)) in map(label, ids):
        table = table.where(label(name) == label(str(wanted)) for name in table.names(column, label))
    elif len(ids) > 1 or wanted is not None:
        raise InputError(f"{table.label} holds the matrices {listing(ids) or '(unnamed)'}. Choose one with table.id.")
    written = [table.names(table.need(name), label) for name in ("to", "from")]
    to, origin = (list(map(label, each)) for each in written)
    table.refuse_duplicates(zip(to, origin, strict=True), "cell")
    keys = list(dict.fromkeys([*origin, *to]))
    keys = sorted(keys, key=int) if all(map(str.isdecimal, keys)) else keys
    names = {label(name): label(name) if label(name).isdecimal() else name for each in written for name in each}
    if (named := table.find("from_stage")) is not None:
        names |= {key: name for key, name in zip(origin, table.texts(named), strict=True) if name}
    for key in keys:
        if (key in to) != (key in origin):
            warn(
                f"{table.label}: no row leads {'from' if key in to else 'to'} the stage '{names[key]}'. "
                "If that is a misspelling of another stage, mend it."
            )
    matrices = np.zeros((2, len(keys), len(keys)))
    for matrix, headings in zip(matrices, (TRANSITIONS, FECUNDITY), strict=True):
        matrix[list(map(keys.index, to)), list(map(keys.index, origin))] = table.numbers(table.need(*headings))
    if (whole := table.find("A", "matA")) is not None:
        parts = table.numbers(table.need(*TRANSITIONS)) + table.numbers(table.need(*FECUNDITY))
        table.refuse(np.abs(table.numbers(whole) - parts) > 0.011, whole, "is not U + F. Add what is missing to F.")
    return [names[key] for key in keys], matrices[0], matrices[1]
