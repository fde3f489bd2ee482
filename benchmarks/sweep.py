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
from benchmarks.timing import rscript, seconds, show
from metapop.engine.draws import Draws

SETTINGS = {"run.species": "black-duck", "run.scenarios": "baseline"}


def recorded_draws(study) -> list:
    """Every call that the sweep makes to its generators."""
    calls = []

    def recording(name):
        real = getattr(Draws, name)

        def method(self, *arguments, **options):
            calls.append((name, copy.deepcopy(arguments), options))
            return real(self, *arguments, **options)

        return method

    with mock.patch.multiple(
        Draws, **{name: recording(name) for name in ("binomial", "poisson", "multinomial", "random")}
    ):
        metapop.run_study(study, workers=1)
    return calls


def replay(calls: list, rng: np.random.Generator) -> None:
    for name, arguments, options in calls:
        getattr(rng, name)(*arguments, **options)


def run() -> None:
    study = metapop.load_study("victoria", SETTINGS)
    ours = seconds(lambda: metapop.run_study(study, workers=2), repeats=7)
    show("metapop, two workers, from study to tables", ours, "s")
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
        for mode, repeats, target in (("vector", 3, "3, toward 6"), ("loop", 1, "50, toward 100")):
            theirs = (
                seconds(partial(rscript, Path(__file__).with_name("sweep.R"), mode, 1000, spei), repeats) - start_up
            )
            show(f"R {mode}, less R's start-up", theirs, "s")
            show(f"R {mode} / metapop", theirs / ours, "times", f"target {target}")
