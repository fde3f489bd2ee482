"""What each future took the unknowns to be, and which field study would measure each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, suggest
from metapop.futures.beliefs import chunks_of, drawn_values, survey_bias
from metapop.futures.settings import QuotaStudy
from metapop.model.assembly import Assembly
from metapop.model.movement import moves
from metapop.study.keys import Key, covers, join_key, split_key
from metapop.study.varying import scalars

MODEL, DUMMY = "model", "dummy"
MOVES = "movement"
"""Whether the birds move at all, where models differ on that."""
BIAS = "quota.uncertainty.survey_bias"
VULNERABILITY = "vulnerability"
# A parameter belongs to the first group that covers it. A group without a name holds what no field study measures.
GROUPS = {
    "movement": [MOVES, "species.*.dispersal"],
    "crowding": ["species.*.density_curvature", "species.*.density"],
    "wounding": ["harvest.crippling_loss"],
    "drought": ["species.*.capacity.*.slope", "species.*.effects"],
    "capacity": ["species.*.capacity"],
    "survey_bias": [BIAS],
    VULNERABILITY: [VULNERABILITY, "species.*.vulnerability"],
    MODEL: [MODEL, "species.*.compensation"],
    "": [f"species.*.{table}" for table in ("survey", "surveys", "yearly", "year_effect_sd", "correlation", "start")]
    + ["species.*.presence"],
    "growth": ["species"],
}


def unknowns(study: QuotaStudy, species: str) -> pd.DataFrame:
    """A row for each replicate, and a column for each unknown, under its key."""
    parts = []
    for chunk, values in drawn_values(study, species, chunks_of(study)):
        columns: dict[str, Array] = {join_key(key): np.ravel(value) for key, value in values.items()}
        if study.species[species].error:
            means = next(iter(Assembly(study, species, study.main_scenario, chunk).conditions.means.values()))
            for name in study.species[species].error:
                columns[join_key(("species", species, "error", name))] = np.ravel(means[name])
        parts.append(pd.DataFrame(columns | {BIAS: survey_bias(study, species, chunk)}))
    table = pd.concat(parts, ignore_index=True)
    if not moves(study, species):
        table = table.drop(columns=[name for name in table if _usual_group(name) == "movement"])
    return table


def grouped(study: QuotaStudy, keys: Sequence[str]) -> dict[str, list[int]]:
    """For the usual groups and then the user's own, where their members stand in `keys`."""
    groups = {name: [at for at, key in enumerate(keys) if _usual_group(key) == name] for name in GROUPS if name}
    groups |= {key: [at for at, each in enumerate(keys) if each == key] for key in _own_keys(study) if key in keys}
    for name, members in (study.sensitivity.groups or {}).items():
        named = {at for member in members for at in groups.get(member, [])}
        patterns = [split_key(member) for member in members if member not in groups]
        groups[name] = sorted(named | {at for at, key in enumerate(keys) if _is_covered(split_key(key), patterns)})
    return groups


def check_groups(study: QuotaStudy, others: Sequence[str]) -> None:
    """`others` may have costs too."""
    names, keys = [*filter(None, GROUPS), *_own_keys(study)], [*scalars(study), split_key(BIAS)]
    for name, members in (study.sensitivity.groups or {}).items():
        if name in (DUMMY, *others):
            raise InputError(
                f"sensitivity.groups: '{name}' is the name of one of the report's own rows. Choose another."
            )
        for member in members:
            if member not in names and not any(covers(split_key(member), key) for key in keys):
                hint = suggest(member, [*names, *map(join_key, keys)])
                raise InputError(f"sensitivity.groups.{name}: '{member}' is neither a parameter nor a group. {hint}")
        names.append(name)
    for name in study.sensitivity.costs or {}:
        if name not in (*names, *others):
            raise InputError(f"sensitivity.costs: '{name}' is not an unknown. {suggest(name, [*names, *others])}")


def _own_keys(study: QuotaStudy) -> list[str]:
    """Each of a user's own parameters is a group of one."""
    return [join_key(("own", name)) for name in study.own or ()]


def _usual_group(key: str) -> str:
    parts = split_key(key)
    return next((name for name, patterns in GROUPS.items() if _is_covered(parts, list(map(split_key, patterns)))), "")


def _is_covered(key: Key, patterns: Sequence[Key]) -> bool:
    return any(covers(pattern, key) for pattern in patterns)
