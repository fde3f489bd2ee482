"""Rows of parameter values, drawn from a study's ranges. The rows ride the replicate axis."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapop.engine.streams import Streams
from metapop.errors import InputError, warn
from metapop.study.base import Study
from metapop.study.keys import Key
from metapop.study.varying import Variable, refusals, variables, with_values
from sensitivity.designs import designs_for, make_design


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


def design_rows(
    study: Study, species: str, method: str, samples: int | None, chosen: dict[str, Variable] | None = None
) -> tuple[Rows, pd.Series]:
    """The rows to simulate, and the problem of each."""
    rows = drawn_rows(study, species, method, samples, chosen or variables(study, species))
    problems = rows.problems()
    check_problems(problems, species, method)
    return rows, problems


def drawn_rows(study: Study, species: str, method: str, samples: int | None, chosen: Mapping[str, Variable]) -> Rows:
    if not chosen:
        raise InputError(
            f"no parameter of {species} has a range. Add some under [sensitivity.ranges], "
            'such as "harvest.crippling_loss" = { uniform = [0.1, 0.4] }.'
        )
    seed = int(Streams(study.seed).within(species)("design").integers(2**62))
    design = make_design({name: each.distribution for name, each in chosen.items()}, method, samples, seed)
    for name, variable in chosen.items():
        if variable.whole:
            design.inputs[name] = design.inputs[name].round()
    return Rows(study, species, chosen, design.inputs)


def check_problems(problems: pd.Series, species: str, method: str) -> None:
    bad, kind = problems[problems != ""], designs_for(method)[0]
    if bad.size:
        finding = f"{len(bad):,} of {len(problems):,} rows for {species} make no biological sense: {bad.mode()[0]}."
        if kind != "latin":
            raise InputError(f"{finding} A {kind} design needs every row. Narrow that range.")
        if len(bad) > len(problems) / 2:
            raise InputError(f"{finding} Narrow that range.")
        warn(f"{finding} They are not simulated.")
