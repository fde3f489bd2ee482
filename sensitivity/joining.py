"""Checks on tables of runs. One missing value would turn every index into NaN."""

import numpy as np
import pandas as pd

from sensitivity.errors import SensitivityError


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
