"""What a study implies before anything is simulated."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array, Parameter
from metapop.engine.common import FEMALE
from metapop.engine.matrices import fastest_growth, growth_rate, sensitivities, stable_stages
from metapop.errors import warn
from metapop.model.habitat import carrying_capacity
from metapop.model.life_cycle import doubts
from metapop.model.movement import dispersal_of
from metapop.model.scaled import ScaledSpecies
from metapop.model.species import Species
from metapop.model.study import ModelStudy
from metapop.study.fields import TOTAL

# The relative change in a rate from which its elasticity is worked out.
NUDGE = 1e-6


class Elasticity(NamedTuple):
    kind: str
    name: str
    value: Parameter
    elasticity: float


def derived_tables(study: ModelStudy) -> dict[str, pd.DataFrame]:
    """Where a species' rates are the same in every region, its rows are for the region "total"."""
    parts: dict[str, list[pd.DataFrame]] = {
        name: [] for name in ("rates", "capacity", "growth", "stages", "elasticities")
    }
    for name in study.chosen_species:
        species = study.species[name]
        if isinstance(species, ScaledSpecies):
            parts["rates"].append(_scaled_rates(study, name, species))
        if species.capacity:
            parts["capacity"].append(_capacities(study, name))
        for region in study.regions if species.regional else [TOTAL]:
            for doubt in doubts(species, region):
                warn(f"species.{name}{'' if region == TOTAL else f', in {region}'}: {doubt}")
            for table_name, table in _matrix_tables(species, region, study.harvest.crippling_loss).items():
                table.insert(0, "region", region)
                table.insert(0, "species", name)
                parts[table_name].append(table)
    filled = {name: [table for table in tables if len(table)] for name, tables in parts.items()}
    return {name: pd.concat(tables, ignore_index=True) for name, tables in filled.items() if tables}


def _scaled_rates(study: ModelStudy, name: str, species: ScaledSpecies) -> pd.DataFrame:
    demography, dispersal = species.demography(), dispersal_of(study, name)
    row = {
        "species": name,
        "unscaled_growth": float(demography.unscaled_growth),
        "max_clutch_size": float(demography.max_clutch_size),
        "juvenile_share": demography.stable_ages[0],
        "most_leaving": dispersal.mobility if dispersal else 0.0,
        # Beyond this, even the fastest growth cannot replace the kill.
        "collapse_rate": -np.expm1(-species.max_growth_rate) / (1 + study.harvest.crippling_loss),
    }
    return pd.DataFrame([row | {f"survival_{age}": value for age, value in enumerate(demography.survival)}])


def _capacities(study: ModelStudy, name: str) -> pd.DataFrame:
    fits = study.species[name].capacity
    at_zero = [carrying_capacity(study, name, region, np.zeros(1))[0] for region in fits]
    return pd.DataFrame(
        {
            "species": name,
            "region": list(fits),
            "capacity_at_spei_0": np.nan if study.run.percent_only else at_zero,
            "slope": [np.nan if fit.absent else fit.slope for fit in fits.values()],
        }
    )


def _matrix_tables(species: Species, region: str, crippling_loss: float) -> dict[str, pd.DataFrame]:
    rates = species.mean_rates(region)
    matrix = np.add(*_female_matrices(species, rates).values())
    survival, age = float(species.adult_survival(rates)), species.breeding_age(rates)
    fastest = fastest_growth(min(survival, 1), age)
    growth = {
        "growth_rate": float(growth_rate(matrix)),
        "adult_survival": survival,
        "first_breeding_age": age,
        "fastest_growth_rate": fastest,
        "potential_take": 0.0 if np.isnan(age) else (fastest - 1) / 2 / (1 + crippling_loss),
    }
    stages = {
        "stage": species.stage_names,
        "stable_share": stable_stages(matrix),
        "reproductive_value": stable_stages(matrix.T),
    }
    return {
        "growth": pd.DataFrame([growth]),
        "stages": pd.DataFrame(stages),
        "elasticities": pd.DataFrame(_elasticities(species, rates)),
    }


def _female_matrices(species: Species, rates: Mapping[str, Parameter]) -> dict[str, Array]:
    transitions, fecundity = species.matrices(rates)
    return {"transitions": transitions[..., FEMALE], "fecundity": fecundity}


def _elasticities(species: Species, rates: dict[str, Parameter]) -> list[Elasticity]:
    """Of each entry of the matrices, and then of each named rate."""
    parts, stages = _female_matrices(species, rates), species.stage_names
    matrix = np.add(*parts.values())
    growth = float(growth_rate(matrix))
    effects = sensitivities(matrix) / (growth if growth > 0 else np.nan)
    rows = []
    for kind, part in parts.items():
        for origin, to in np.argwhere(part.T):
            entry = part[to, origin]
            rows.append(Elasticity(kind, f"{stages[origin]} → {stages[to]}", entry, entry * effects[to, origin]))
    for name in species.named_rates:
        nudged = _female_matrices(species, rates | {name: rates[name] * (1 + NUDGE)})
        change = (np.add(*nudged.values()) - matrix) / NUDGE
        rows.append(Elasticity("rate", name, rates[name], (change * effects).sum()))
    return rows
