"""What a study implies before anything is simulated."""

from typing import Any

import numpy as np
import pandas as pd

from metapop.engine.common import FEMALE
from metapop.engine.matrices import fastest_growth, growth_rate, sensitivities, stable_stages
from metapop.harvest.scaled import ScaledSpecies
from metapop.harvest.species import Species
from metapop.harvest.study import HarvestStudy
from metapop.study.fields import TOTAL

COLUMNS = {
    "capacity": ["capacity_at_spei_0", "slope"],
    "growth": ["growth_rate", "adult_survival", "first_breeding_age", "fastest_growth_rate", "potential_take"],
    "stages": ["stage", "stable_share", "reproductive_value"],
    "elasticities": ["kind", "name", "value", "elasticity"],
}


def derived_tables(study: HarvestStudy) -> dict[str, pd.DataFrame]:
    """Where a species' rates are the same in every region, its rows are for the region "total"."""
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in COLUMNS}
    for name in study.chosen_species:
        species = study.species[name]
        for region, fit in species.capacity.items():
            at_zero = np.nan if study.run.percent_only else study.capacity(name, region, np.zeros(1))[0]
            rows["capacity"].append((name, region, at_zero, np.nan if fit.absent else fit.slope))
        for region in study.regions if species.regional else [TOTAL]:
            for table, found in _analysis(species, region, study.harvest.crippling_loss).items():
                rows[table] += [(name, region, *row) for row in found]
    scaled = [
        _scaled(study, name, each)
        for name in study.chosen_species
        if isinstance(each := study.species[name], ScaledSpecies)
    ]
    tables = {
        name: pd.DataFrame(rows[name], columns=["species", "region", *COLUMNS[name]]) for name in rows if rows[name]
    }
    return ({"rates": pd.DataFrame(scaled)} if scaled else {}) | tables


def _scaled(study: HarvestStudy, name: str, species: ScaledSpecies) -> dict[str, Any]:
    demography, dispersal = species.demography(), study.dispersal(name)
    return {
        "species": name,
        "unscaled_growth": float(demography.unscaled_growth),
        "max_clutch_size": float(demography.max_clutch_size),
        "juvenile_share": demography.stable_ages[0],
        "most_leaving": dispersal.mobility if dispersal else 0.0,
        # Beyond this, even the fastest growth cannot replace the kill.
        "collapse_rate": -np.expm1(-species.max_growth_rate) / (1 + study.harvest.crippling_loss),
    } | {f"survival_{age}": value for age, value in enumerate(demography.survival)}


def _analysis(species: Species, region: str, crippling_loss: float) -> dict[str, list[tuple[Any, ...]]]:
    def parts(**changes: Any) -> dict[str, Any]:
        transitions, fecundity = species.matrices(rates | changes)
        return {"transitions": transitions[..., FEMALE], "fecundity": fecundity}

    rates, stages = species.mean_rates(region), species.stage_names
    matrix = np.add(*parts().values())
    growth, effects = float(growth_rate(matrix)), sensitivities(matrix)
    effects = effects / growth if growth > 0 else np.nan * effects
    elasticities = [
        (kind, f"{stages[origin]} → {stages[to]}", part[to, origin], part[to, origin] * effects[to, origin])
        for kind, part in parts().items()
        for origin, to in zip(*np.nonzero(part.T), strict=True)
    ]
    for name in getattr(species, "rates", ()):
        change = (np.add(*parts(**{name: rates[name] * (1 + 1e-6)}).values()) - matrix) / 1e-6
        elasticities.append(("rate", name, rates[name], (change * effects).sum()))
    survival, age = float(species.adult_survival(rates)), species.breeding_age()
    fastest = fastest_growth(min(survival, 1), age)
    return {
        "growth": [(growth, survival, age, fastest, (fastest - 1) / 2 / (1 + crippling_loss))],
        "stages": list(zip(stages, stable_stages(matrix), stable_stages(matrix.T), strict=True)),
        "elasticities": elasticities,
    }
