"""Time and peak memory as a study grows. Each case is a fresh process, with two workers."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import tomlkit

import metapop
from benchmarks.sweep import SETTINGS
from benchmarks.timing import show


def landscape(regions: int, folder: Path) -> dict:
    """Invented regions, all alike but for their weather."""
    names = [f"r{index}" for index in range(regions)]
    weather = np.random.default_rng(0).normal(0, 0.3, (30, regions)).round(3)
    pd.DataFrame(weather, pd.RangeIndex(1991, 2021, name="year"), names).to_csv(folder / "spei.csv")
    return {
        "replicates": 1000,
        "run.scenarios": "baseline",
        "climate.spei": folder / "spei.csv",
        "regions": {name: {} for name in names},
        "harvest.region": names[0],
        "harvest.rates": 0.1,
        "species.goose.capacity": {name: {"intercept": 4, "slope": 0.3} for name in names},
    }


def lakes(side: int, folder: Path) -> Path:
    """An invented bird of four stages on a grid of lakes, about 50 km apart, with dispersal by distance."""
    names = [f"lake{index}" for index in range(10 * side)]
    places = {
        "longitude": np.arange(len(names)) % side / 2 + 10.25,
        "latitude": np.arange(len(names)) // side / 2 + 0.25,
    }
    pd.DataFrame(places, pd.Index(names, name="region")).to_csv(folder / "cells.csv")
    species = {
        "stages": ["first year", "second year", "third year", "adult"],
        "transitions": [[0, 0, 0, 0], [0.7, 0, 0, 0], [0, 0.8, 0, 0], [0, 0, 0.85, 0.85]],
        "fecundity": [[0, 0, 0.3, 0.6], *[[0] * 4] * 3],
        "capacity": dict.fromkeys(names, 500),
        "density": "beverton-holt",
        "dispersal": {"site_fidelity": 9, "distance_scale_km": 100},
    }
    study = {"model": "metapopulation", "run": {"burn_in": 0, "years": 100}, "map": {"cells": "cells.csv"}}
    (folder / "lakes.toml").write_text(
        tomlkit.dumps(study | {"regions": {x: {} for x in names}, "species": {"goose": species}})
    )
    return folder / "lakes.toml"


def work(case: str, size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_study, rank_parameters = metapop.run_study, metapop.rank_parameters
        run_study("victoria", SETTINGS | {"replicates": 1}, workers=1)  # so that imports are not timed
        start = time.perf_counter()
        if case == "rows":
            rank_parameters("victoria", SETTINGS, samples=size, workers=2).save(Path(folder, "out"))
        elif case == "lakes":
            run_study(lakes(size, Path(folder)), workers=2).save(Path(folder, "out"))
        elif case == "regions":
            run_study("template", landscape(size, Path(folder)), workers=2)
        else:
            run_study("victoria", SETTINGS | {case: size}, workers=2)
        print(time.perf_counter() - start)


def measure(case: str, size: int) -> tuple[float, float]:
    """Seconds, and the peak of all processes together in GB. Pages that they share count once."""
    child, peak = psutil.Popen([sys.executable, "-m", __name__, case, str(size)], stdout=subprocess.PIPE), 0
    while child.poll() is None:
        with suppress(psutil.Error):
            usage = [each.memory_full_info() for each in (child, *child.children(recursive=True))]
            peak = max(peak, sum(getattr(each, "pss", each.rss) for each in usage))
        time.sleep(0.1)
    return float(child.stdout.read()), peak / 2**30


def run() -> None:
    for case, usual in (("replicates", 1000), ("run.years", 50), ("regions", 100)):
        (before, _), (after, memory) = measure(case, usual), measure(case, 10 * usual)
        show(f"time, {case} {10 * usual:,} / {usual:,}", after / before, "times", "at most about 10")
        show("  peak memory at the larger size", memory, "GB")
    seconds, memory = measure("lakes", 25)
    show("250 regions, four stages, 100 years, 1,000 replicates, dispersal by distance", seconds, "s")
    show("  peak memory", memory, "GB", "target under 1")
    seconds, memory = measure("rows", 1_000_000)
    show("a million sensitivity rows: simulated, analysed and saved", seconds, "s")
    show("  peak memory", memory, "GB", "target under 2")


if __name__ == "__main__":
    work(sys.argv[1], int(sys.argv[2]))
