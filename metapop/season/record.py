"""Past seasons beside what followed them."""

import pandas as pd

from metapop.errors import warn
from metapop.season.inputs import Inputs


def record(inputs: Inputs) -> pd.DataFrame:
    """Each past quota beside the harvest, and the count of the spring that followed."""
    seasons, totals = pd.concat([inputs.seasons, inputs.later]), inputs.survey.groupby("year").estimate.sum()
    counts = seasons["count"].combine_first(totals.set_axis(totals.index + 1))
    table = seasons[["bag_limit", "season_days", "quota", "harvest"]].assign(
        harvest_over_quota=seasons.harvest / seasons.quota.where(seasons.quota > 0),
        count_before=counts,
        harvest_rate=seasons.harvest / counts,
        count_after=counts.reindex(seasons.index + 1).to_numpy(),
        used_in_fit=seasons.index.isin(inputs.usable.index),
        excluded=seasons.exclude,
        second_hand=seasons.second_hand,
        incomplete=seasons.incomplete | (seasons.index - 1).isin(inputs.incomplete_springs),
    )
    return table.reset_index()


def odd_seasons(left_out: pd.DataFrame) -> list[str]:
    odd = left_out[(left_out.harvest < left_out.lower / 1.25) | (left_out.harvest > left_out.upper * 1.25)]
    notes = [
        f"The harvest of {row.year} is far from what the other seasons predict. If it was no ordinary year, add "
        f"--exclude {row.year}."
        for row in odd.itertuples()
    ]
    for note in notes:
        warn(note)
    return notes
