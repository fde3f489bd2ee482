"""Whole default commands, in units of one vectorised R sweep of 1,000 replicates."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import metapop
from benchmarks.timing import in_turn, rscript, show

TARGETS = {"describe": 0.7, "run": 4, "season": 5, "quota": 10, "sensitivity": 15}


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        metapop.load_study("victoria").spei.to_csv(spei := Path(folder, "spei.csv"))
        unit = partial(rscript, Path(__file__).with_name("sweep.R"), "vector", 1000, spei)
        for name, target in TARGETS.items():
            command = [sys.executable, "-m", "metapop", name, "victoria"]
            took, units = in_turn(partial(subprocess.run, command, cwd=folder, check=True, capture_output=True), unit)
            show(f"metapop {name} victoria, {took:.1f} s / {units:.2f} s", took / units, "units", f"at most {target}")
