"""What the benchmarks share."""

import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median

import psutil

import metapop


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median of several tries."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def in_turn(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """The median of each, tried in turn. A shared machine's speed drifts, and so it drifts for all of them alike."""
    times = [[seconds(work, 1) for work in works] for _ in range(rounds)]
    return [median(own) for own in zip(*times, strict=True)]


def watched(command: Sequence[object]) -> tuple[bytes, float, float]:
    """What it prints, its seconds, and the peak of all its processes together in GB. Shared pages count once."""
    start, peak = time.perf_counter(), 0
    child = psutil.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    while child.poll() is None:
        with suppress(psutil.Error):
            usage = [each.memory_full_info() for each in (child, *child.children(recursive=True))]
            peak = max(peak, sum(getattr(each, "pss", each.rss) for each in usage))
        time.sleep(0.25)
    if child.returncode:
        raise SystemExit(f"This failed: {' '.join(map(str, command))}")
    return child.stdout.read(), time.perf_counter() - start, peak / 2**30


def r_sweep(folder: str | Path) -> Callable[[], object]:
    """The unit of time: one vectorised sweep of 1,000 replicates in R."""
    metapop.load_study("victoria").spei.to_csv(spei := Path(folder, "spei.csv"))
    return partial(rscript, Path(__file__).with_name("sweep.R"), "vector", 1000, spei)


def rscript(*arguments: object) -> str:
    if not shutil.which("Rscript"):
        raise SystemExit("This benchmark needs R. On Debian: apt-get install r-base-core r-cran-gbm")
    return subprocess.run(["Rscript", *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def show(what: str, value: float, unit: str, target: str = "") -> None:
    print(f"  {what:62}{value:9.2f} {unit:7}{target}")
