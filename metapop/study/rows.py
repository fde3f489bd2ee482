"""One run for each row of a design. The rows ride the replicate axis."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.streams import Chunk
from metapop.execution.runner import Runner
from metapop.study.base import Study
from metapop.study.keys import Key
from metapop.study.limits import CHUNK
from metapop.study.varying import Variable, refusals, with_values

# Given a study whose parameters may be arrays, a species and a chunk: each output, by replicate.
RowModel = Callable[[Any, str, Chunk], Mapping[str, Array]]


@dataclass(frozen=True)
class Rows:
    """Rows of parameter values for one species of a study."""

    study: Study
    species: str
    variables: Mapping[str, Variable]
    values: pd.DataFrame

    def problems(self) -> pd.Series:
        """Why each row makes no sense, or "" if it does."""
        problems = pd.Series("", index=self.values.index, dtype=object)
        for name, variable in self.variables.items():
            column = self.values[name].to_numpy(int if variable.whole else float)
            for key in variable.keys:
                for bad, reason in refusals(self.study, key, column):
                    problems[bad & (problems == "")] = f"{name} is out of range (at its extreme: {reason})"
        for rows in Rows(self.study, self.species, self.variables, self.values[problems == ""]).parts(50_000):
            for bad, reason in rows.varied().conflicts(self.species):
                problems[rows.values.index[np.broadcast_to(bad, len(rows.values))]] = reason
        return problems

    def simulate(self, model: RowModel, runner: Runner, label: str, offset: int = 0) -> pd.DataFrame:
        """The outputs by run id. Another `offset` gives other random numbers."""
        parts = list(self.parts(CHUNK))
        tasks = [partial(_simulate, model, rows, offset + index * CHUNK) for index, rows in enumerate(parts)]
        return pd.concat(runner.map(tasks, label)).sort_index()

    def parts(self, size: int) -> Iterator["Rows"]:
        """A whole number shapes the model, so rows share a part only if they agree on all of those."""
        whole = [name for name, variable in self.variables.items() if variable.whole]
        for _, group in self.values.groupby(whole) if whole else [(None, self.values)]:
            for start in range(0, len(group), size):
                yield Rows(self.study, self.species, self.variables, group.iloc[start : start + size])

    def varied(self) -> Study:
        return with_values(self.study, self.by_key())

    def by_key(self) -> dict[Key, Any]:
        values: dict[Key, Any] = {}
        for name, variable in self.variables.items():
            column = self.values[name].to_numpy()
            values |= dict.fromkeys(variable.keys, int(column[0]) if variable.whole else np.ascontiguousarray(column))
        return values


def _simulate(model: RowModel, rows: Rows, start: int) -> pd.DataFrame:
    return pd.DataFrame(model(rows.varied(), rows.species, Chunk(start, len(rows.values))), index=rows.values.index)
