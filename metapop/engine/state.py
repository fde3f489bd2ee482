"""All that a model carries from one year to the next, as arrays whose first axis is the replicate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from metapop.arrays import Array
from metapop.errors import InputError

if TYPE_CHECKING:
    from mesa import Model

State = dict[tuple[str, ...], Array]
"""BIRDS, CENSUS, and each entry of `region.state` under (its kind, the region, its name)."""

BIRDS, CENSUS = ("birds",), ("last_census",)
# The kinds of entry. One number holds for all the replicates.
ARRAY, NUMBER = "state", "number"


def state_of(model: Model, replicates: Array | None = None) -> State:
    """A copy, of all the replicates or of those that are picked."""
    state: State = {BIRDS: model.birds, CENSUS: np.array([region.census for region in model.subregions]).T}
    for region in model.subregions:
        for name, value in region.state.items():
            values = _checked(name, value, len(model.birds))
            if values.ndim:
                state[ARRAY, region.name, name] = values
            else:
                state[NUMBER, region.name, name] = np.full(len(model.birds), values)
    return picked(state, np.arange(len(model.birds)) if replicates is None else replicates)


def picked(state: State, replicates: Array) -> State:
    # Transposed, so that replicates stay side by side in memory.
    return {key: values.T.take(replicates, axis=-1).T for key, values in state.items()}


def restore(model: Model, state: State) -> None:
    """The model takes these very arrays."""
    model.birds = np.asfortranarray(state[BIRDS])
    for region, census in zip(model.subregions, state[CENSUS].T, strict=True):
        region.census, region.state = census, {}
    for (kind, region_name, name), values in users_part(state).items():
        model.regions[region_name].state[name] = values if kind == ARRAY else values[0].item()


def users_part(state: State) -> State:
    return {key: values for key, values in state.items() if key[0] in (ARRAY, NUMBER)}


def _checked(name: Any, value: Any, replicates: int) -> Array:
    is_plain = isinstance(name, str) and isinstance(value, np.ndarray | np.generic | int | float)
    if not is_plain or np.shape(value)[:1] not in ((), (replicates,)) or np.asarray(value).dtype.kind not in "biuf":
        raise InputError(
            f"region.state[{name!r}] must be an array of numbers whose first axis is the replicate, under a name. "
            "Start it as np.zeros(len(region.birds))."
        )
    return np.asarray(value)
