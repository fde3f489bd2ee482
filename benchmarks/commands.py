"""Whole default commands, in units of one vectorised R sweep of 1,000 replicates."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import metapop
from benchmarks.timing import rscript, seconds, show

TARGETS = {"describe": 0.7, "run": 4, "season": 15, "quota": 15, "sensitivity": 25}


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        metapop.load_study("victoria").spei.to_csv(spei := Path(folder, "spei.csv"))
        unit = seconds(partial(rscript, Path(__file__).with_name("sweep.R"), "vector", 1000, spei))
        show("the unit", unit, "s")
        for name, target in TARGETS.items():
            command = [sys.executable, "-m", "metapop", name, "victoria"]
            took = seconds(
                partial(subprocess.run, command, cwd=folder, check=True, capture_output=True), 3 if target < 1 else 1
            )
            show(f"metapop {name} victoria, {took:.1f} s", took / unit, "units", f"at most {target}")
