"""What each scenario does to the weather, measured on the first chunk of replicates."""

import numpy as np
import pandas as pd

from metapop.execution.chunks import chunks
from metapop.futures.standards import StudyWithAims
from metapop.model.assembly import Assembly
from metapop.model.habitat import fitted_range
from metapop.model.scenarios import SPEI
from metapop.summaries import STATISTICS, over_replicates, tidy


def climate_tables(study: StudyWithAims) -> dict[str, pd.DataFrame]:
    """`climate` is for SPEI, and `drivers` for the others."""
    tables = {name: _table(study, name) for name in study.records}
    climate = {}
    if SPEI in tables:
        climate["climate"] = tables.pop(SPEI)
    if tables:
        climate["drivers"] = pd.concat(tables, names=["driver"]).reset_index(0).reset_index(drop=True)
    return climate


def _table(study: StudyWithAims, driver: str) -> pd.DataFrame:
    """Yearly values, their mean change from the resampled record, and the share outside the range that was seen."""
    future = np.s_[:, study.run.burn_in :]
    lowest, highest = np.array([fitted_range(study, region, driver) for region in study.regions]).T[..., None, None]
    values = []
    for scenario in study.chosen_scenarios:
        assembly = Assembly(study, study.chosen_species[0], scenario, chunks(study.replicates, len(study.regions))[0])
        drawn = assembly.weather[driver][future]
        change, outside = (
            drawn.mean(-1) - assembly.resampled(driver)[future].mean(-1),
            (drawn < lowest) | (drawn > highest),
        )
        values.append(np.dstack([over_replicates(drawn), change, outside.mean(axis=-1)]))
    axes = {"scenario": study.chosen_scenarios, "region": list(study.regions), "year": range(1, study.run.years + 1)}
    return tidy(axes, np.array(values).round(5), [*STATISTICS, "change", "share_outside_fit"])
