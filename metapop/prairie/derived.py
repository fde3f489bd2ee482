"""What a prairie study implies before anything is simulated."""

import numpy as np
import pandas as pd

from metapop.engine.harvest import holling_rate
from metapop.engine.survival import survival_line
from metapop.environment.capacity import capacity_from_ponds
from metapop.prairie.study import PrairieStudy


def unit_table(study: PrairieStudy) -> dict[str, pd.DataFrame]:
    record = study.calibration(study.records[0])
    columns = {
        "mean_count": record.mallards.mean(),
        "fewest_ponds": record.ponds.min(),
        "most_ponds": record.ponds.max(),
    }
    young = {name: unit.hen_success * unit.brood_size for name, unit in study.regions.items()}
    return {"units": pd.DataFrame(columns).assign(young_per_hen=young).rename_axis("region").reset_index()}


def unit_curves(study: PrairieStudy, name: str) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame]:
    """K by ponds, then each cohort's harvest rate and each sex's survival by birds, from the engine's own formulas."""
    unit, bounds = study.regions[name], (study.survival.lowest, study.survival.highest)
    line = unit.capacity
    ponds, birds = (
        np.linspace(0, top, 200) for top in (1.1 * study.records[0].ponds[name].max(), max(line.ceiling, 1))
    )
    capacity = capacity_from_ponds(ponds, (line.ponds_at_floor, line.floor), (line.ponds_at_ceiling, line.ceiling))
    harvest = {cohort: holling_rate(birds, each.maximum, each.half_saturation) for cohort, each in unit.harvest}
    survival = {sex: survival_line(birds / 1e6, s.intercept, s.fall_per_million, *bounds) for sex, s in unit.survival}
    return pd.Series(capacity, ponds), pd.DataFrame(harvest, birds), pd.DataFrame(survival, birds)
