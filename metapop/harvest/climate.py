"""What each scenario does to the weather, measured on the first chunk of replicates."""

import numpy as np
import pandas as pd

from metapop.execution.chunks import chunks
from metapop.harvest.assembly import Assembly
from metapop.harvest.study import HarvestStudy
from metapop.summaries import STATISTICS, over_replicates, tidy


def climate_table(study: HarvestStudy) -> pd.DataFrame:
    """Yearly SPEI, its mean change from the resampled record, and the share outside the range K was fitted on."""
    future = np.s_[:, study.run.burn_in :]
    lowest, highest = np.array([study.fitted_range(region) for region in study.regions]).T[..., None, None]
    values = []
    for scenario in study.chosen_scenarios:
        assembly = Assembly(study, study.chosen_species[0], scenario, chunks(study.replicates)[0])
        spei = assembly.spei[future]
        change, outside = spei - assembly.resampled()[future], (spei < lowest) | (spei > highest)
        values.append(np.dstack([over_replicates(spei), change.mean(axis=-1), outside.mean(axis=-1)]))
    axes = {"scenario": study.chosen_scenarios, "region": list(study.regions), "year": range(1, study.run.years + 1)}
    return tidy(axes, np.array(values).round(5), [*STATISTICS, "change", "share_outside_fit"])
