"""The draws that a fit to counts has left in a study."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from metapop.arrays import Array
from metapop.engine.state import BIRDS, CENSUS, State
from metapop.errors import InputError, quietly
from metapop.execution.chunks import Chunk
from metapop.readers.files import InputFile
from metapop.readers.tables import read_table
from metapop.study.fields import File, Settings
from metapop.study.keys import Key, join_key, split_key

# The usual count is the mean of these last years, whether they were simulated or calibrated.
USUAL_YEARS = 10
LUCK = "survival_luck"


class Prior(Settings):
    keys: list[str]
    """They all take one value."""
    kind: str
    values: list[float]


class Remembered(Settings):
    """The form of one replicate's part of an entry of region.state."""

    shape: list[int]
    kind: Literal["bool", "int64", "float64"]


class Posterior(Settings):
    draws: File
    """A row for each draw: the parameters under their keys, and the birds after the last year."""
    values: dict[str, float] = Field(default_factory=dict)
    """Those that the study was written with, to tell how far each has been changed since."""
    failed: bool = False
    """Whether the fit missed any of its checks."""
    season_to_come: bool = False
    """Whether the birds are those of the last count, so that each future begins with that year's season."""
    counts: File | None = None
    """All that it was fitted to. This and the keys below let a later fit carry on from it."""
    forecasts: File | None = None
    priors: list[Prior] = Field(default_factory=list)
    log_evidence: float | None = None
    evidence_error: float | None = None
    remembered: dict[str, Remembered] | None = None
    """What the user's processes had in region.state after the last year, by its columns in the draws."""

    @cached_property
    def table(self) -> pd.DataFrame:
        return _read_draws(self.draws, tuple(self.values))

    @cached_property
    def columns(self) -> dict[str, Array]:
        """pandas is slow to give one."""
        return dict(zip(self.table, self.table.to_numpy().T, strict=True))

    def column(self, name: str, chunk: Chunk) -> Array:
        """Replicates take the draws in turn."""
        if name not in self.columns:
            raise InputError(
                f"{self.draws.label} has no column '{name}'. If the regions or stages have changed, calibrate again."
            )
        return np.asarray(self.columns[name][(chunk.start + np.arange(chunk.size)) % len(self.table)])

    def about(self, key: Key, value: float, chunk: Chunk) -> Array | None:
        """The draws, moved as far as the value has been. None for a value beyond them all, which stands alone.

        Dropping them for any change would drop the doubt too, and a worse value could then give bolder advice.
        """
        name = join_key(key)
        change, draws = value - self.values[name], self.columns[name]
        lowest, highest = draws.min(), draws.max()
        if change and not lowest <= value <= highest:
            return None
        return np.asarray((self.column(name, chunk) + change).clip(lowest, highest))

    def state(self, part: str, region: str, chunk: Chunk) -> Array:
        return self.column(state_name(part, region), chunk)

    def survival_luck(self, regions: Sequence[str], chunk: Chunk) -> Array | None:
        """In the year of the last count, if a catastrophe can have struck it."""
        if state_name(LUCK, regions[0]) not in self.table:
            return None
        return np.transpose([self.state(LUCK, region, chunk) for region in regions])

    def last_state(self, regions: Sequence[str], cohorts: tuple[int, ...], chunk: Chunk) -> State:
        """What each replicate's futures start from."""
        birds = [self._array(("birds", region), cohorts, chunk) for region in regions]
        state: State = {
            BIRDS: np.stack(birds, axis=-1).clip(0).astype(np.int64),
            CENSUS: np.transpose([self.state("census", region, chunk) for region in regions]),
        }
        for name, form in (self.remembered or {}).items():
            state[split_key(name)] = self._array(split_key(name), form.shape, chunk).astype(form.kind)
        return state

    def _array(self, key: Key, shape: Sequence[int], chunk: Chunk) -> Array:
        columns = [self.column(join_key((*key, *map(str, place))), chunk) for place in np.ndindex(*shape)]
        return np.stack(columns, axis=1).reshape(-1, *shape)


def as_columns(key: Key, values: Array) -> dict[str, Array]:
    """For the table of draws, from an array whose first axis is the draw."""
    numbers = values.astype(int) if values.dtype == bool else values
    return {join_key((*key, *map(str, place))): numbers[:, *place] for place in np.ndindex(values.shape[1:])}


def state_name(part: str, region: str) -> str:
    """`part` is census, usual or LUCK."""
    return join_key((part, region))


@lru_cache(maxsize=16)
def _read_draws(file: InputFile, keys: tuple[str, ...]) -> pd.DataFrame:
    """A study is checked anew for each of its rival models, and its draws need be read only once."""
    with quietly():  # it is ours, and not the user's
        table = read_table(file, list(keys))
    for key in keys:
        table.need(key)
    return pd.DataFrame({name: table.numbers(column) for column, name in enumerate(table.header) if name})
