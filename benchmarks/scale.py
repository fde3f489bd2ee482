"""Time and peak memory as a study grows. Each case is a fresh process, with two workers."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import metapop
from benchmarks.sweep import SETTINGS
from benchmarks.timing import show, watched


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


def work(case: str, size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_study, rank_parameters = metapop.run_study, metapop.rank_parameters
        run_study("victoria", SETTINGS | {"replicates": 1}, workers=1)  # so that imports are not timed
        start = time.perf_counter()
        if case == "rows":
            rank_parameters("victoria", SETTINGS, samples=size, workers=2).save(Path(folder, "out"))
        elif case == "regions":
            run_study("template", landscape(size, Path(folder)), workers=2)
        else:
            run_study("victoria", SETTINGS | {case: size}, workers=2)
        print(time.perf_counter() - start)


def measure(case: str, size: int) -> tuple[float, float]:
    """Seconds without the imports, and GB."""
    printed, _, memory = watched([sys.executable, "-m", __name__, case, str(size)])
    return float(printed), memory


def run() -> None:
    for case, usual in (("replicates", 1000), ("run.years", 50), ("regions", 100)):
        (before, _), (after, memory) = measure(case, usual), measure(case, 10 * usual)
        show(f"time, {case} {10 * usual:,} / {usual:,}", after / before, "times", "at most about 10")
        show("  peak memory at the larger size", memory, "GB")
    seconds, memory = measure("rows", 1_000_000)
    show("a million sensitivity rows: simulated, analysed and saved", seconds, "s")
    show("  peak memory", memory, "GB", "target under 2")


if __name__ == "__main__":
    work(sys.argv[1], int(sys.argv[2]))
