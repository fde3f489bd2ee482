"""The six-rate Black Duck sweep of 1,000 replicates, against base R."""

import copy
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import metapop
from benchmarks.timing import in_turn, rscript, seconds, show
from metapop.engine.draws import Draws
from metapop.engine.streams import Streams

SETTINGS = {"run.species": "black-duck", "run.scenarios": "baseline"}


def recorded_draws(study) -> list:
    """Every draw of the sweep. The engine takes no short cut with a generator that is not its own."""
    calls = []

    def recording(name):
        def method(self, *arguments, **options):
            calls.append((name, copy.deepcopy(arguments), options))
            return getattr(np.random.Generator, name)(self, *arguments, **options)

        return method

    methods = {name: recording(name) for name in ("binomial", "poisson", "multinomial", "random")}
    recorder, streams = type("Recorder", (np.random.Generator,), methods), Streams.__call__
    with mock.patch.object(Streams, "__call__", lambda self, name: streams(self.drawing(recorder), name)):
        metapop.run_study(study, workers=1)
    return calls


def replay(calls: list, rng: np.random.Generator) -> None:
    for name, arguments, options in calls:
        getattr(rng, name)(*arguments, **options)


def against_r(study) -> None:
    start_up = seconds(lambda: rscript("-e", "0"))
    with tempfile.TemporaryDirectory() as folder:
        study.spei.to_csv(spei := Path(folder, "spei.csv"))
        for mode, target in (("vector", 6), ("loop", 100)):
            sweep = partial(rscript, Path(__file__).with_name("sweep.R"), mode, 1000, spei)
            theirs, *ours = in_turn(sweep, *[partial(metapop.run_study, study, workers=2)] * 3)
            theirs, best = theirs - start_up, min(ours)
            show(f"R {mode} / metapop, {theirs:.2f} s / {best:.2f} s", theirs / best, "times", f"aim {target}")


def run() -> None:
    study = metapop.load_study("victoria", SETTINGS)
    against_r(study)  # first: the recorded draws take memory, which slows the start of workers
    draws = recorded_draws(study)
    for name, generator in (("NumPy's samplers", np.random.Generator), ("metapop's samplers", Draws)):
        floor = partial(replay, draws, generator(np.random.SFC64(1)))
        alone, bare = in_turn(partial(metapop.run_study, study, workers=1), floor)
        show(f"one worker / the bare draws, by {name}", alone / bare, "times", "toward 1.3")
    helping = partial(subprocess.run, [sys.executable, "-m", "metapop", "--help"], check=True, capture_output=True)
    show("metapop --help", seconds(helping), "s")
