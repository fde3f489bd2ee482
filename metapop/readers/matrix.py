"""A user's table of dispersal probabilities: a square one, or a list of links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array
from metapop.errors import InputError, suggest
from metapop.readers.files import InputFile
from metapop.readers.landscape import positions
from metapop.readers.tables import fold, key_among, read_table

# Three thirds typed as 0.33 still make one.
ROUNDING = 0.0101

FROM = ("from", "origin", "source", "source_pop")
TO = ("to", "destination", "target", "target_pop")
CHANCE = ("chance", "probability", "rate", "dispersal_rate")


class Moves(NamedTuple):
    """Out of one region."""

    to: Array
    """Positions among the study's regions."""
    chance: Array
    survival: Array


def read_links(file: InputFile, regions: Sequence[str]) -> list[Moves]:
    """For each region. A row for the birds that stay may be there or not."""
    table = read_table(file, [*FROM, *TO, *CHANCE, "survival"])
    start, end, chance_column = table.need(*FROM), table.need(*TO), table.need(*CHANCE)
    survival_column = table.find("survival")
    table.warn_of_unused([start, end, chance_column, survival_column])
    origin, to, chance = (
        positions(table, start, regions),
        positions(table, end, regions),
        table.proportions(chance_column),
    )
    table.refuse_duplicates(
        [(regions[one], "to", regions[other]) for one, other in zip(origin, to, strict=True)], "link"
    )
    table.refuse(np.isnan(chance), chance_column, "marks a missing value. Give the chance, or remove the row.")
    survival = np.ones(len(to)) if survival_column is None else np.nan_to_num(table.proportions(survival_column), nan=1)
    sums = np.bincount(origin, chance, len(regions))
    table.refuse(
        sums[origin] > 1 + ROUNDING, start, "has chances that add up to more than 1. They are those of one bird."
    )
    rows = np.lexsort((to, origin))
    rows = rows[(origin != to)[rows]]
    by_origin = np.split(rows, np.searchsorted(origin[rows], np.arange(1, len(regions))))
    return [Moves(to[own], chance[own], survival[own]) for own in by_origin]


def read_matrix(file: InputFile, regions: Sequence[str]) -> list[Moves]:
    """A row is the region that birds leave, and a column the one that they go to."""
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
    away = (matrix / sums[:, None])[[names.index(name) for name in wanted]] * (1 - np.eye(len(regions)))
    everywhere, unharmed = np.arange(len(regions)), np.ones(len(regions))
    return [Moves(everywhere, chances, unharmed) for chances in away]
