"""A yearly table as an xarray Dataset that NetCDF can hold."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, require_extra
from metapop.store.csv import column_type

if TYPE_CHECKING:
    import xarray

# The columns up to `year` say what a row is about. So do these names, and the harvest that two tables try, after it.
_NAMES = ("species", "region", "survey", "model")
_TRIED = {"extinction": "harvest_rate", "forecast": "harvest"}


def to_dataset(tables: Mapping[str, pd.DataFrame], name: str) -> "xarray.Dataset":
    require_extra("xarray", "xarray")
    import xarray

    yearly = [each for each, table in tables.items() if _is_yearly(table)]
    if name not in yearly:
        raise InputError(f"these results have no yearly table '{name}'. They have: {', '.join(yearly) or 'none'}.")
    table = tables[name]
    before, names = table.loc[:, :"year"].columns[:-1], table.filter(items=_NAMES).select_dtypes(exclude="number")
    axes = [*(each for each in table if each in before or each in names or each == _TRIED.get(name)), "year"]
    # Each of these follows from a few of the axes.
    coordinates = {"calendar_year": [axis for axis in axes if axis in ("scenario", "year")]}
    if "plan" in table and (table.plan != "").any():
        # A plan has no harvest rate to be found by. So the rates are named, and stand beside the plans.
        table = table.assign(plan=table.plan.mask(table.plan == "", "rate " + table.harvest_rate.astype(str)))
        axes[axes.index("harvest_rate")], coordinates["harvest_rate"] = "plan", ["plan"]
    else:
        table = table.drop(columns="plan", errors="ignore")
    if table.duplicated(axes).any():
        raise InputError(f"the table '{name}' has two rows for the same {', '.join(axes)}, so it is no array.")
    labels = {axis: table[axis].drop_duplicates() for axis in axes}
    labels["year"] = labels["year"].sort_values()
    dataset = xarray.Dataset(
        _arrays(table.drop(columns=list(coordinates), errors="ignore"), labels),
        {axis: _plain(each) for axis, each in labels.items()},
    )
    for column, along in coordinates.items():
        if column in table:
            rows = table[[*along, column]].drop_duplicates(along)
            dataset = dataset.assign_coords(_arrays(rows, {axis: labels[axis] for axis in along}))
    return dataset


def _is_yearly(table: pd.DataFrame) -> bool:
    """Not so if the year is itself the result, as in `unsafe_from`, or if no number goes with it."""
    return "year" in table and column_type(table.year) == "int" and table.select_dtypes(["number", "bool"]).shape[1] > 1


def _arrays(table: pd.DataFrame, labels: Mapping[str, pd.Series]) -> dict[str, tuple[list[str], Array]]:
    """Each other column, with a cell for every combination of the labels. Those that have no row are missing."""
    axes, shape = list(labels), [len(each) for each in labels.values()]
    cells = pd.MultiIndex.from_product(list(labels.values()), names=axes).to_frame(index=False)
    values = cells.merge(table, how="left", on=axes).drop(columns=axes)
    return {name: (axes, _plain(column).reshape(shape)) for name, column in values.items()}


def _plain(column: pd.Series) -> Array:
    """NetCDF has no gaps in text or flags. Missing text is empty, and flags with gaps are 1, 0 and NaN."""
    if column_type(column) == "text":
        return np.asarray(column.fillna(""), str)
    return np.asarray(column.to_numpy(float, na_value=np.nan) if column.hasnans else column)
