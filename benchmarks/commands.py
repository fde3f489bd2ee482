"""Whole default commands, in units of one vectorised R sweep of 1,000 replicates."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import in_turn, r_sweep, show

TARGETS = {"describe": 0.7, "run": 4, "season": 5, "season --survey seven.csv": 12, "quota": 10, "sensitivity": 10}
# Invented.
SEVEN_SPECIES = """year,species,estimate,lower,upper
2025,Pacific Black Duck,700000,560000,870000
2025,Grey Teal,800000,640000,1000000
2025,Chestnut Teal,400000,300000,530000
2025,Australian Wood Duck,1300000,1050000,1600000
2025,Australian Shelduck,300000,210000,430000
2025,Hardhead,50000,31000,80000
2025,Pink-eared Duck,20000,12000,33000
"""


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "seven.csv").write_text(SEVEN_SPECIES)
        unit = r_sweep(folder)
        for words, target in TARGETS.items():
            command = [sys.executable, "-m", "metapop", *words.split(), "victoria"]
            took, units = in_turn(partial(subprocess.run, command, cwd=folder, check=True, capture_output=True), unit)
            show(f"{words} victoria, {took:.1f} s / {units:.2f} s", took / units, "units", f"at most {target}")
