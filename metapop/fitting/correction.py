"""From a survey count to birds (Prowse 2023, 2.2.3)."""

import numpy as np
import pandas as pd

from metapop.arrays import Array, Parameter, ratio
from metapop.errors import warn
from metapop.fitting.settings import CalibrationStudy
from metapop.observations.counts import COUNT, SPECIES, keyed_rows
from metapop.readers.estimates import amounts, need_amount
from metapop.readers.files import InputFile
from metapop.readers.series import REGION, YEAR, year_column
from metapop.readers.tables import read_table

ESTIMATE = ("estimate", "absolute_estimate", "abundance", "population")


def correction_factor(estimate: Parameter, count: Parameter, survey_multiplier: Parameter) -> Array:
    """Birds present for each bird counted, once the count is scaled to the whole region.

    A count of zero gives no factor.
    """
    return ratio(estimate, count * survey_multiplier)


def read_estimates(file: InputFile, study: CalibrationStudy, counts: pd.DataFrame) -> pd.DataFrame:
    """Absolute estimates, each with the survey's count for that year and the factor between them."""
    table = read_table(file, [*YEAR, *REGION, *SPECIES, *ESTIMATE])
    table, estimates = keyed_rows(table.without_totals(year_column(table)), study)
    estimates["estimate"] = amounts(table, need_amount(table, *ESTIMATE), whole=True)
    table.refuse(estimates.estimate.isna().to_numpy(), need_amount(table, *ESTIMATE), "is missing. Fill it in.")
    estimates["count"] = estimates.merge(counts, how="left")["count"]
    own = table.find(*COUNT)
    if own is not None:
        given = pd.Series(table.numbers(own, missing=True, counts=True))
        estimates["count"] = given.fillna(estimates["count"])
    table.refuse(
        estimates["count"].isna().to_numpy(),
        year_column(table),
        "has no survey count for this species and region. Add a count column, or remove the row.",
    )
    multipliers = np.array([study.regions[region].survey_multiplier for region in estimates.region])
    factors = correction_factor(estimates.estimate.to_numpy(), estimates["count"].to_numpy(), multipliers)
    zeros = int(np.isnan(factors).sum())
    if zeros:
        warn(f"{table.label}: {zeros} estimates are for years with a count of zero, and give no correction factor.")
    return estimates.assign(correction_factor=factors)
