"""Changes in the weather that were fitted to a climate model's runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.environment.futures import with_decades, with_variance
from metapop.errors import InputError
from metapop.readers.files import InputFile
from metapop.readers.series import REGION, YEAR, year_column
from metapop.readers.tables import fold, read_table


@dataclass(frozen=True)
class Pathway:
    """Each is shaped (region, year, 1)."""

    mean_change: Array
    variance_factor: Array
    decade_sd: Array | None = None
    """Of the runs' ten-year means about the fitted mean, before the variance changes."""

    def changed(self, weather: Array, record: pd.DataFrame) -> Array:
        """`weather` is resampled from the record, and shaped (region, year, replicate)."""
        if self.decade_sd is not None:
            weather = with_decades(weather, record.to_numpy(), self.decade_sd)
        return with_variance(weather, record.mean().to_numpy()[:, None, None], self.variance_factor) + self.mean_change


def read_pathway(file: InputFile, regions: Sequence[str], years: range) -> Pathway:
    """On a straight line between the years given."""
    table = read_table(file, [*YEAR, *REGION, "mean_change", "variance_factor"])
    names, given = list(map(fold, table.names(table.need(*REGION)))), table.years(year_column(table))
    table.refuse_duplicates(zip(names, given.tolist(), strict=True), "row for")
    columns = [table.numbers(table.need(name)) for name in ("mean_change", "variance_factor")]
    table.refuse(np.abs(columns[0]) > 5, table.need("mean_change"), "is too large a change in SPEI.")
    table.refuse((columns[1] < 0) | (columns[1] > 25), table.need("variance_factor"), "must be from 0 to 25.")
    if table.find("decade_sd") is not None:
        columns.append(table.numbers(table.need("decade_sd")))
        table.refuse((columns[2] < 0) | (columns[2] > 5), table.need("decade_sd"), "must be from 0 to 5.")
    by_region = []
    for region in regions:
        rows = np.array(sorted(np.flatnonzero(np.equal(names, fold(region))), key=given.__getitem__), dtype=int)
        if not len(rows) or given[rows[0]] > years[0] or given[rows[-1]] < years[-1]:
            raise InputError(
                f"{table.label} must cover {years[0]} to {years[-1]} for {region}. Add rows, or change run.years."
            )
        by_region.append([np.interp(years, given[rows], values[rows]) for values in columns])
    return Pathway(*np.swapaxes(by_region, 0, 1)[..., None])
