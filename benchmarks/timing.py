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


def rscript(*arguments: object) -> str:
    if not shutil.which("Rscript"):
        raise SystemExit("This benchmark needs R. On Debian: apt-get install r-base-core r-cran-gbm")
    return subprocess.run(["Rscript", *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def show(what: str, value: float, unit: str, target: str = "") -> None:
    print(f"  {what:62}{value:9.2f} {unit:7}{target}")
