"""The whole of `metapop run` on invented wetlands: three stages, 100 years, 1,000 replicates, two workers."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import r_sweep, seconds, show, watched

STUDY = """\
format = 4
model = "metapopulation"
run = { burn_in = 0, years = 100 }
map.points = "patches.csv"

[species.frog]
stages = ["young", "juvenile", "adult"]
transitions = [[0, 0, 0], ["first_year", 0, 0], [0, 0.5, 0.7]]
fecundity = [[0, 0, 3], [0, 0, 0], [0, 0, 0]]
rates.first_year = 0.3
yearly.first_year = 0.08
capacity = "capacity.csv"
density = { form = "ceiling", stages = ["juvenile", "adult"] }
dispersal = { site_fidelity = 9, distance_scale_km = 20, greatest_km = 100 }
correlation = { regions = 0.9, distance_km = 100, power = 0.8 }
"""


def wetlands(count: int, folder: Path) -> Path:
    """One to every 400 square kilometres, so that each has about as many neighbours in a land of any size."""
    rng, index = np.random.default_rng(0), pd.RangeIndex(count, name="region")
    pd.DataFrame(rng.uniform(0, 20 * count**0.5, (count, 2)), index, ["x_km", "y_km"]).to_csv(folder / "patches.csv")
    pd.DataFrame({"capacity": rng.lognormal(np.log(500), 0.7, count).round()}, index).to_csv(folder / "capacity.csv")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, times = Path(name), {}
        for count in (30, 300, 3000):
            study, unit = wetlands(count, folder), seconds(r_sweep(folder))
            command = [sys.executable, "-m", "metapop", "run", study, "--workers", 2, "--out", folder / str(count)]
            _, times[count], memory = watched(command)
            aim = "at most 12" if count == 300 else ""
            show(f"{count:,} patches, {times[count]:.1f} s / {unit:.2f} s", times[count] / unit, "units", aim)
        show("time, 3,000 / 300 patches", times[3000] / times[300], "times", "at most 15")
        show("  peak memory at the larger size", memory, "GB", "under 2")
