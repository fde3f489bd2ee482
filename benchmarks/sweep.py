"""The six-rate Black Duck sweep of 1,000 replicates, against base R."""

import tempfile
from functools import partial
from pathlib import Path

import metapop
from benchmarks.timing import rscript, seconds, show

SETTINGS = {"run.species": "black-duck", "run.scenarios": "baseline"}


def run() -> None:
    study = metapop.load_study("victoria", SETTINGS)
    ours = seconds(lambda: metapop.run_study(study, workers=2), repeats=7)
    show("metapop, two workers, from study to tables", ours, "s")
    show("metapop, one worker", seconds(lambda: metapop.run_study(study, workers=1)), "s")
    start_up = seconds(lambda: rscript("-e", "0"))
    with tempfile.TemporaryDirectory() as folder:
        study.spei.to_csv(spei := Path(folder, "spei.csv"))
        for mode, repeats, target in (("vector", 3, "3, toward 6"), ("loop", 1, "50, toward 100")):
            theirs = (
                seconds(partial(rscript, Path(__file__).with_name("sweep.R"), mode, 1000, spei), repeats) - start_up
            )
            show(f"R {mode}, less R's start-up", theirs, "s")
            show(f"R {mode} / metapop", theirs / ours, "times", f"target {target}")
