"""What a study implies before anything is simulated."""

import numpy as np
import pandas as pd

from metapop.harvest.study import HarvestStudy


def derived_tables(study: HarvestStudy) -> dict[str, pd.DataFrame]:
    rates, capacities = [], []
    for name in study.chosen_species:
        species = study.species[name]
        demography = species.demography()
        rates.append(
            {
                "species": name,
                "unscaled_growth": float(demography.unscaled_growth),
                "max_clutch_size": float(demography.max_clutch_size),
                "juvenile_share": demography.stable_ages[0],
                "most_leaving": study.dispersal(name).mobility,
                # Beyond this, even the fastest growth cannot replace the kill.
                "collapse_rate": -np.expm1(-species.max_growth_rate) / (1 + study.harvest.crippling_loss),
            }
            | {f"survival_{age}": value for age, value in enumerate(demography.survival)}
        )
        for region, fit in species.capacity.items():
            at_zero = np.nan if study.run.percent_only else study.capacity(name, region, np.zeros(1))[0]
            capacities.append((name, region, at_zero, np.nan if fit.absent else fit.slope))
    return {
        "rates": pd.DataFrame(rates),
        "capacity": pd.DataFrame(capacities, columns=["species", "region", "capacity_at_spei_0", "slope"]),
    }
