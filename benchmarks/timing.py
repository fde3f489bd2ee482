"""What the benchmarks share."""

import shutil
import subprocess
import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of several tries."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turn(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """The best of each, tried in turn. A shared machine's speed drifts, and so it drifts for all of them alike."""
    times = [[seconds(work, 1) for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def rscript(*arguments: object) -> str:
    if not shutil.which("Rscript"):
        raise SystemExit("This benchmark needs R. On Debian: apt-get install r-base-core r-cran-gbm")
    return subprocess.run(["Rscript", *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def show(what: str, value: float, unit: str, target: str = "") -> None:
    print(f"  {what:62}{value:9.2f} {unit:7}{target}")
