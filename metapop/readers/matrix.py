"""A user's table of dispersal probabilities."""

from collections.abc import Sequence

import numpy as np

from metapop.arrays import Array
from metapop.errors import InputError, suggest
from metapop.readers.files import InputFile
from metapop.readers.tables import fold, key_among, read_table

# Three thirds typed as 0.33 still make one.
ROUNDING = 0.0101


def read_matrix(file: InputFile, regions: Sequence[str]) -> Array:
    """The chance of moving from each region (a row) to each (a column), in the order of `regions`."""
    table = read_table(file, regions)
    origin = table.find("from", "origin", "region") or 0
    names = [fold(name) for name in table.names(origin)]
    table.refuse_duplicates(table.names(origin), "region")
    wanted = [key_among(region, names) for region in regions]
    for index, name in enumerate(table.texts(origin)):
        if names[index] not in wanted:
            raise table.fault(index, origin, f"'{name}' is not a region of the study. {suggest(name, regions)}")
    for region, key in zip(regions, wanted, strict=True):
        if key not in names:
            raise InputError(f"{table.label} has no row for '{region}'. Give every region a row and a column.")
    columns = [table.need(region) for region in regions]
    matrix = np.array([table.numbers(column) for column in columns]).T
    for column, chances in zip(columns, matrix.T, strict=True):
        table.refuse((chances < 0) | (chances > 1), column, "is not a probability. Write 20% as 0.2.")
    sums = matrix.sum(axis=1)
    if (wrong := np.abs(sums - 1) > ROUNDING).any():
        swapped = (np.abs(matrix.sum(axis=0) - 1) <= ROUNDING).all()
        raise InputError(
            f"{table.label}, line {table.rows[wrong.argmax()].line}: the row sums to {sums[wrong][0]:.4g}, not 1. "
            + (
                "The columns do: transpose it, so that rows are origins."
                if swapped
                else "Count the birds that stay too."
            )
        )
    return np.asarray((matrix / sums[:, None])[[names.index(name) for name in wanted]])
