"""Helpers that several test files share."""

from pathlib import Path

import numpy as np
import pytest

from metapop.engine.agents import Metapopulation
from metapop.engine.streams import Streams
from metapop.readers.files import InputFile

DATA = Path(__file__).parents[2] / "shared" / "data"
FORMAT_1 = Path(__file__).with_name("fixtures") / "format-1"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the producers' data files are not beside the checkout")

SMALL = {"replicates": 20, "run.species": "black-duck", "run.scenarios": "baseline", "harvest.rates": [0, 0.3]}
QUOTA = {
    "replicates": 200,
    "run.species": "black-duck",
    "run.burn_in": 20,
    "quota.rules": "proportional",
    "quota.what_ifs": False,
}


def flags(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


def in_memory(content, name="table.csv"):
    return InputFile(name, name, content if isinstance(content, bytes) else content.encode())


def value(table, column="mean", **where):
    for key, wanted in where.items():
        table = table[table[key] == wanted]
    (found,) = table[column]
    return found


def small_model(birds, capacities, processes, replicates=1, years=1, seed=0):
    """Regions a, b, ... with the given (age, sex) cohorts and constant capacities."""
    names = "abcdefghij"[: len(birds)]
    return Metapopulation(
        {name: np.tile(np.array(each, np.int64), (replicates, 1, 1)) for name, each in zip(names, birds, strict=True)},
        {name: {"capacity": np.full((years, replicates), float(k))} for name, k in zip(names, capacities, strict=True)},
        processes,
        Streams(seed),
    )


def assert_mean(sample, expected, errors=4.5):
    sample = np.asarray(sample, dtype=float)
    assert abs(sample.mean() - expected) <= errors * sample.std(ddof=1) / np.sqrt(len(sample)) + 1e-9
