"""A study's sensitivity analysis: design, simulate, analyse."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, warn
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.ranking.factors import FACTORS, sample_of
from metapop.study.base import Study
from metapop.study.limits import CHUNK
from metapop.study.rows import Rows
from sensitivity import Design, analyse
from sensitivity.analysis import repeat_rows, stack
from sensitivity.designs import designs_for

# Given a study whose parameters may be arrays, a species and a chunk: each output, by replicate.
RowModel = Callable[[Any, str, Chunk], Mapping[str, Array]]

# Past every chunk of the design itself.
_REPEAT_OFFSET = 10**12
_MOST_COPIED = 10_000_000


def sample(study: Study, model: RowModel, runner: Runner) -> dict[str, pd.DataFrame]:
    # Every species' ranges are checked before any is simulated.
    designs = {species: sample_of(study, species) for species in study.chosen_species}
    samples, repeats, ranges = [], [], []
    for species, design in designs.items():
        sound = design.values[design.problems == ""]
        outputs = simulate(design.parts_with(sound.index), model, runner, f"Simulating {species}")
        again = design.parts_with(repeat_rows(sound).index)
        repeated = simulate(again, model, replace(runner, bar=None), "", _REPEAT_OFFSET)
        repeats.append(_labelled(species, repeated[outputs.columns]))
        samples.append(_labelled(species, design.values.join(outputs).assign(problem=design.problems.astype(str))))
        ranges += [(species, name, distribution) for name, distribution in design.ranges.items()]
    table = stack(samples)
    last = [*repeats[0].columns[2:], "problem"]
    return {
        "samples": table[[*table.columns.drop(last), *last]],
        "repeats": stack(repeats),
        "ranges": pd.DataFrame(ranges, columns=["species", "parameter", "distribution"]),
    }


def simulate(parts: list[Rows], model: RowModel, runner: Runner, label: str, offset: int = 0) -> pd.DataFrame:
    """By run id, the outputs that all the parts have. Another `offset` gives other random numbers."""
    chunks = [chunk for rows in parts for chunk in rows.parts(CHUNK)]
    tasks = [partial(_simulate, model, chunk, offset + index * CHUNK) for index, chunk in enumerate(chunks)]
    return pd.concat(runner.map(tasks, label), join="inner").sort_index()


def rank(study: Study, tables: dict[str, pd.DataFrame], runner: Runner) -> dict[str, pd.DataFrame]:
    """Analyse the tables of `sample` by the study's method, one output a task."""
    tasks = list(_analyses(study, tables))
    constant = [name for name in tables["repeats"].columns[2:] if tables["samples"][name].nunique() <= 1]
    if not tasks:
        raise InputError(
            f"every output is constant or missing ({', '.join(constant)}), so nothing can be ranked. "
            "Give ranges under which the birds survive."
        )
    # Each worker would need its own copies of a very large sample.
    parts = list(
        (replace(runner, workers=1) if tables["samples"].size > _MOST_COPIED else runner).map(tasks, "Analysing")
    )
    return {name: stack(part[name] for part in parts) for name in parts[0]}


def _simulate(model: RowModel, rows: Rows, start: int) -> pd.DataFrame:
    return pd.DataFrame(model(rows.varied(), rows.species, Chunk(start, len(rows.values))), index=rows.values.index)


def _analyses(study: Study, tables: dict[str, pd.DataFrame]) -> Iterator[partial[dict[str, pd.DataFrame]]]:
    kind, names = designs_for(study.sensitivity.method)[0], list(tables["repeats"].columns[2:])
    for species, rows in tables["samples"].groupby("species", sort=False):
        rows = rows.set_index("run")
        rows = rows[rows.problem == ""] if (rows.problem != "").any() else rows
        inputs = rows.drop(columns=["species", "problem", *names]).dropna(axis=1, how="all")
        design = Design(kind, inputs.astype({name: "category" for name in FACTORS if name in inputs}))
        repeats = tables["repeats"][tables["repeats"].species == species].set_index("run")
        for name in names:
            if rows[name].nunique() > 1:
                yield partial(_analyse, study, species, design, rows[name], repeats[name])
            else:
                state = "missing" if np.isnan(rows[name].iloc[0]) else "constant"
                warn(f"{name} of {species} is {state} in every run and is not ranked. Vary parameters that act on it.")


def _analyse(
    study: Study, species: str, design: Design, output: pd.Series, repeats: pd.Series
) -> dict[str, pd.DataFrame]:
    settings = study.sensitivity
    tables = analyse(design, output, settings.method, repeats=repeats, folds=settings.folds, seed=study.seed).tables()
    for table in tables.values():
        table.insert(0, "species", species)
    return tables


def _labelled(species: str, table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index()
    table.insert(0, "species", species)
    return table
