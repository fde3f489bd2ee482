"""Checks on tables of runs. One missing value would turn every index into NaN."""

import numpy as np
import pandas as pd

from sensitivity.errors import SensitivityError

MOST_LEVELS = 30


def join_runs(runs: pd.Index, outputs: pd.DataFrame | pd.Series, whole: bool) -> pd.DataFrame:
    """The outputs in the order of `runs`. With `whole`, every run must have one."""
    if isinstance(outputs, pd.Series):
        outputs = outputs.to_frame("output" if outputs.name is None else outputs.name)
    if not isinstance(outputs, pd.DataFrame):
        raise SensitivityError("give the outputs as a pandas Series or DataFrame, indexed by the design's run ids.")
    for ids, problem in (
        (outputs.index[outputs.index.duplicated()], "appears twice in the outputs"),
        (outputs.index.difference(runs), "is in the outputs but not in the design"),
        (runs.difference(outputs.index) if whole else [], "has no output"),
    ):
        if len(ids):
            raise SensitivityError(f"run {ids[0]} {problem}. Index the outputs by the design's run ids, once each.")
    return numeric(outputs.sort_index(), "output")


def with_factors(inputs: pd.DataFrame) -> pd.DataFrame:
    """Numbers, TRUE and FALSE as 1 and 0, and words as the levels of a factor."""
    factors = inputs.select_dtypes(exclude=["number", "bool"])
    for name, column in factors.items():
        if column.isna().any():
            raise SensitivityError(f"the input {name} is missing in run {column.isna().idxmax()}. Mend that run.")
        if not is_factor(column):
            raise SensitivityError(
                f"the input {name} is not numeric, and has too many different values for a factor. Remove it, or code "
                "it as numbers."
            )
    return pd.concat([numeric(inputs.drop(columns=factors.columns), "input"), factors.astype(str)], axis=1)[
        inputs.columns
    ]


def is_factor(column: pd.Series) -> bool:
    """A column that is declared as one may have any number of levels."""
    return isinstance(column.dtype, pd.CategoricalDtype) or bool(column.nunique() <= min(MOST_LEVELS, len(column) / 10))


def ordered_levels(inputs: pd.DataFrame, output: pd.Series) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Each factor as 0, 1, 2... in the order of its levels' mean output, so that their names do not matter."""
    factors = inputs.select_dtypes(exclude="number")
    levels = {name: list(output.groupby(column).mean().sort_values().index) for name, column in factors.items()}
    inputs = inputs.copy() if levels else inputs
    for name, order in levels.items():
        inputs[name] = pd.Categorical(inputs[name], order).codes.astype(float)
    return inputs, levels


def numeric(table: pd.DataFrame, role: str) -> pd.DataFrame:
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise SensitivityError(f"the {role} {name} is not numeric. Remove it, or code it as numbers.")
        failed = table.index[~np.isfinite(column.to_numpy(dtype=float, na_value=np.nan))]
        if len(failed):
            raise SensitivityError(
                f"the {role} {name} is missing or infinite in {len(failed):,} of {len(table):,} runs, first in run "
                f"{failed[0]}. Mend those runs, or narrow the ranges that make them fail."
            )
    return table.astype(float)
