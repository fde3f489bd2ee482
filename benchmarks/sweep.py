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


def run() -> None:
    study = metapop.load_study("victoria", SETTINGS)
    alone = seconds(lambda: metapop.run_study(study, workers=1))
    show("metapop, one worker", alone, "s")
    draws = recorded_draws(study)
    for name, generator in (("NumPy's samplers", np.random.Generator), ("metapop's samplers", Draws)):
        floor = seconds(partial(replay, draws, generator(np.random.SFC64(1))))
        show(f"one worker / the bare draws, by {name}", alone / floor, "times", "toward 1.3")
    helping = seconds(
        lambda: subprocess.run([sys.executable, "-m", "metapop", "--help"], check=True, capture_output=True)
    )
    show("metapop --help", helping, "s")
    start_up = seconds(lambda: rscript("-e", "0"))
    with tempfile.TemporaryDirectory() as folder:
        study.spei.to_csv(spei := Path(folder, "spei.csv"))
        for mode, rounds, tries, target in (("vector", 7, 1, 6), ("loop", 2, 4, 100)):
            sweep = partial(rscript, Path(__file__).with_name("sweep.R"), mode, 1000, spei)
            theirs, *ours = in_turn(sweep, *[partial(metapop.run_study, study, workers=2)] * tries, rounds=rounds)
            times = f"{theirs - start_up:.2f} s / {min(ours):.2f} s"
            show(
                f"R {mode} / metapop on two workers, {times}", (theirs - start_up) / min(ours), "times", f"aim {target}"
            )
