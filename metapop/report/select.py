"""Rows of a tidy table."""

import pandas as pd


def select(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows in which each named column has the given value."""
    for column, value in values.items():
        table = table[table[column] == value]
    return table
