"""Model weights from a table of past surveys and harvests."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.decide.weights import Belief
from metapop.errors import InputError, listing, warn
from metapop.readers.files import InputFile
from metapop.readers.series import YEAR, distinct_years
from metapop.readers.tables import read_table


def read_history(file: InputFile, greatest: Mapping[str, float], pressure: tuple[str, float]) -> pd.DataFrame:
    """By year. `greatest` names each column, with a value that it cannot pass. NA is allowed."""
    limits = {**greatest, pressure[0]: pressure[1]}
    table = read_table(file, [*YEAR, *limits])
    years = distinct_years(table)
    history = pd.DataFrame(index=years)
    for name, limit in limits.items():
        history[name] = values = table.numbers(column := table.need(name), missing=True)
        unit = "a proportion, 0.1 for 10%" if limit == 1 else "birds and ponds in millions"
        table.refuse((values < 0) | (values > limit), column, f"is not between 0 and {limit:g}. Give {unit}.")
    history = history.reindex(range(years.min(), years.max() + 1))
    usable = history.iloc[:-1].notna().all(axis=1) & history[list(greatest)].shift(-1).iloc[:-1].notna().all(axis=1)
    if not usable.any():
        raise InputError(f"{table.label} has no year with its harvest and the next year's survey. Add them.")
    return history.assign(usable=usable.reindex(history.index, fill_value=False))


def unseen_years(history: pd.DataFrame, label: str, as_of: int | None, this_year: int) -> pd.DataFrame:
    """The years that the stated weights have not yet learnt from."""
    if history.index[-1] > this_year:
        raise InputError(
            f"{label} runs to {history.index[-1]}, but the advice would be for the survey of {this_year}. "
            "Enter the latest year and its counts under [survey] too."
        )
    start = history.index[0] if as_of is None else as_of
    if history.index[0] < start:
        warn(f"{label}: years before {start} are skipped, as the stated weights know them. See weights.as_of.")
    history = history.loc[start:]
    if not history.usable.any():
        raise InputError(f"{label} has nothing after {start}, which the stated weights know. See weights.as_of.")
    if lost := sorted(set(range(max(start, 0), history.index[-1])) - set(history.index[history.usable])):
        warn(f"{label}: nothing is learnt from {listing(lost)}, for want of a survey or a harvest.")
    return history


def weight_history(
    history: pd.DataFrame, population: str, pressure: str, predict: Mapping[str, Callable[..., Array]], belief: Belief
) -> pd.DataFrame:
    """Each model's prediction of each year, what was observed, and its weight afterwards."""
    rows = []
    for year in history.index[history.usable]:
        state = {name: column.to_numpy() for name, column in history.loc[[year]].items()}
        predicted = np.array([each(state, state[pressure])[0] for each in predict.values()])
        observed = history.at[year + 1, population]
        belief = belief.updated(predicted, np.array(observed))
        rows += [(year + 1, *each, observed) for each in zip(predict, belief.weights, predicted, strict=True)]
    return pd.DataFrame(rows, columns=["year", "model", "weight", "predicted", "observed"])
