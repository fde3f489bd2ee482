"""The view of `season` and `quota`: each spring's estimates of the hunted birds."""

import numpy as np
import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.model.hunted import HuntedBirds
from metapop.observations.headings import ESTIMATE, estimates_table
from metapop.observations.settings import ObservedStudy
from metapop.observations.table import Reading, added, read_observations
from metapop.readers.estimates import find_amount
from metapop.readers.files import InputFile
from metapop.summaries import Z_95

COLUMNS = ["year", "species", "estimate", "lower", "upper"]


def read_survey(file: InputFile, study: ObservedStudy) -> pd.DataFrame:
    """COLUMNS and `incomplete`. The 95% limits are as given or else, for a lognormal error, from the standard error."""
    table, hunted = estimates_table(file, study), HuntedBirds(study)
    seen = read_observations(table, study, Reading(absolute=True, spring=True))
    if find_amount(table, *ESTIMATE) is None and any(study.regions[r].survey_multiplier != 1 for r in hunted.regions):
        warn(f"{file.label}: its counts are taken to be of all the birds, so no survey multiplier is applied.")
    survey = _of_hunted_regions(seen, hunted, file.label)
    spread = np.exp(Z_95 * np.sqrt(np.log1p((survey.error / survey.value.clip(lower=1)) ** 2)))
    survey = survey.fillna({"lower": survey.value / spread, "upper": survey.value * spread})
    survey = survey.rename(columns={"value": "estimate"})[[*COLUMNS, "incomplete"]]
    return survey.sort_values("year", kind="stable", ignore_index=True)


def _of_hunted_regions(seen: pd.DataFrame, hunted: HuntedBirds, label: str) -> pd.DataFrame:
    """Their sum. A spring that lacks one of them has missed birds."""
    ours = seen[seen.region.isin([*hunted.regions, hunted.place])]
    if seen.year.max() not in set(ours.year):
        raise InputError(f"{label} has no estimate of {seen.year.max()} for {hunted.name}, where the birds are hunted.")
    if len(ours) < len(seen):
        warn(f"{label}: left out {listing(seen.region.drop(ours.index).unique())}. The quota is for {hunted.name}.")
    gaps = set()
    for (year, species), regions in ours.groupby(["year", "species"]).region:
        absent = [name for name, capacity in hunted.study.species[species].capacity.items() if capacity.absent]
        lacking = [name for name in hunted.regions if name not in {*regions, *absent}]
        if lacking and hunted.place not in set(regions):
            gaps.add(year)
            warn(f"{label} has no {species} for {listing(lacking)} in {year}, so that spring is taken as incomplete.")
    survey = added(ours, ["year", "species"])
    return survey.assign(incomplete=survey.year.isin({*gaps, *survey.year[survey.incomplete]}))
