"""From a survey count to birds (Prowse 2023, 2.2.3)."""

import numpy as np
import pandas as pd

from metapop.arrays import Array, Parameter, ratio
from metapop.errors import InputError, listing, warn
from metapop.fitting.settings import CalibrationStudy
from metapop.observations.headings import COUNT, estimates_table
from metapop.observations.table import PLACE, Reading, read_observations
from metapop.readers.files import InputFile


def correction_factor(estimate: Parameter, count: Parameter, survey_multiplier: Parameter) -> Array:
    """Birds present for each bird counted, once the count is scaled to the whole region.

    A count of zero gives no factor.
    """
    return ratio(estimate, count * survey_multiplier)


def read_estimates(file: InputFile, study: CalibrationStudy, counts: pd.DataFrame) -> pd.DataFrame:
    """Absolute estimates, each with the survey's count for that year and the factor between them."""
    reading = Reading(absolute=True, plain=True, beside={"count": COUNT})
    seen = read_observations(estimates_table(file, study), study, reading).dropna(subset="value").set_index(PLACE)
    birds, own = seen[seen.measure == "birds"], seen.value[seen.measure == "count"]
    if birds.empty:
        raise InputError(f"{file.label} has no estimates. Fill them in.")
    count = own.reindex(birds.index).fillna(counts.set_index(PLACE)["count"].reindex(birds.index))
    if count.isna().any():
        year, region, species = count.isna().idxmax()
        cure = "Add a count column, or remove the row." if region in study.regions else "Give each region's estimate."
        raise InputError(f"{file.label}: {year} has no survey count for {species} in {region}. {cure}")
    estimates = pd.DataFrame({"estimate": birds.value, "count": count}).reset_index()
    multipliers = np.array([study.regions[region].survey_multiplier for region in estimates.region])
    factors = correction_factor(estimates.estimate.to_numpy(), estimates["count"].to_numpy(), multipliers)
    zeros = int(np.isnan(factors).sum())
    if zeros:
        warn(f"{file.label}: {zeros} estimates are for years with a count of zero, and give no correction factor.")
    missed = birds.incomplete & ~birds.groupby(["region", "species"]).incomplete.transform("all")
    if birds.incomplete.any():
        years = listing(estimates.year[birds.incomplete.to_numpy()].unique())
        warn(f"{file.label}: the incomplete estimates of {years} give a factor only where there is no other year.")
    return estimates.assign(correction_factor=np.where(missed, np.nan, factors))
