"""The view of `fit`: yearly counts by species and region."""

import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.observations.headings import is_located
from metapop.observations.settings import ObservedStudy
from metapop.observations.table import PLACE, Reading, in_order, read_observations
from metapop.readers.tables import Table


def read_counts(table: Table, study: ObservedStudy) -> pd.DataFrame:
    """PLACE and `count`. The fit weighs all counts alike, so one that missed birds is left out."""
    seen = read_observations(table, study, Reading(sightings=is_located(table), plain=True))
    if seen.incomplete.all():
        raise InputError(f"every count in {table.label} is marked incomplete. Remove that column to fit them.")
    if seen.incomplete.any():
        warn(f"{table.label}: left out the incomplete counts of {listing(seen.year[seen.incomplete].unique())}.")
    return in_order(seen[~seen.incomplete], study).rename(columns={"value": "count"})[[*PLACE, "count"]]
