"""Helpers that several test files share."""

import contextlib
import io
from pathlib import Path

import numpy as np
import pytest
import tomlkit

import metapop
from metapop.engine.agents import Metapopulation
from metapop.engine.streams import Streams
from metapop.execution.chunks import Chunk
from metapop.futures.past import Past
from metapop.futures.pool import Pool, trial_of
from metapop.futures.project import at_share
from metapop.model.assembly import Assembly
from metapop.readers.files import InputFile
from metapop.report.terminal import print_answer
from metapop.results import page_of

DATA = Path(__file__).parents[2] / "shared" / "data"
FORMAT_1 = Path(__file__).with_name("fixtures") / "format-1"
RELEASE_2 = FORMAT_1.with_name("format-2") / "23ed983"
RELEASE_3 = FORMAT_1.with_name("format-3") / "4dab102"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the producers' data files are not beside the checkout")

SMALL = {"replicates": 20, "run.species": "black-duck", "run.scenarios": "baseline", "harvest.rates": [0, 0.3]}
# The advice of format 3: a constant share, held to the strict standard.
STRICT = {"quota.standard": "strict", "quota.taper": False}
SHORT_QUOTA = {
    "models": {},
    "replicates": 200,
    "run.species": "black-duck",
    "run.burn_in": 20,
    "quota.rules": "proportional",
    "quota.what_ifs": False,
}
QUOTA = SHORT_QUOTA | STRICT


def flags(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


def first_screen(results):
    """What the terminal shows, on one line."""
    with contextlib.redirect_stdout(io.StringIO()) as terminal:
        print_answer(page_of(results))
    return " ".join(terminal.getvalue().split())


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


def bird(folder, species=None, regions="a", **tables):
    """A study of the shrike's mean matrix, with these changes. None takes a key away."""
    usual = {
        "stages": ["young", "adult"],
        "transitions": [[0, 0], [0.55, 0.55]],
        "fecundity": [[0.39, 0.54], [0, 0]],
        "start": {"a": [10, 10]},
    }
    entry = {key: value for key, value in (usual | (species or {})).items() if value is not None}
    document = {"model": "metapopulation", "replicates": 200, "run": {"years": 10}, "species": {"x": entry}}
    path = Path(folder or "", "study.toml")
    path.write_text(tomlkit.dumps(document | {"regions": {name: {} for name in regions}} | tables))
    return metapop.load_study(path)


def birds_by_year(study, rate=0.0, replicates=4000):
    """Shaped (region, year, replicate)."""
    assembly = Assembly(study, "x", study.main_scenario, Chunk(0, replicates))
    return at_share(Past(assembly, assembly.burn_in()), rate, None).take_history("abundance")


def trial(study, species, vulnerability=None, by_region=False):
    """The first chunk of futures of these species in one bag, under the study's own model."""
    pool = Pool(species, vulnerability=None if vulnerability is None else np.array([vulnerability], float))
    world = dict.fromkeys(species, study)
    return trial_of(world, next(pool.draws(world)), by_region=by_region)
