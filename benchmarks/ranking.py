"""10,000 Latin-hypercube rows for the Black Duck, against plain replicates, LightGBM and R's gbm."""

import tempfile
from pathlib import Path

import lightgbm
import numpy as np

import metapop
from benchmarks.sweep import SETTINGS
from benchmarks.timing import rscript, seconds, show
from metapop.execution.runner import Runner
from metapop.harvest.sweep import outputs
from metapop.ranking.analysis import sample
from sensitivity import trees

TREES = 2000


def run() -> None:
    study = metapop.load_study("victoria", SETTINGS | {"replicates": 10_000, "harvest.rates": 0.2})
    plain = seconds(lambda: metapop.run_study(study, workers=2))
    rows = seconds(lambda: sample(study, outputs, Runner(2)))
    show("10,000 rows, with their design, checks and repeats", rows, "s")
    show("rows / plain replicates", rows / plain, "times", "target at most 1.5")

    samples = sample(study, outputs, Runner(2))["samples"]
    x, y = samples.loc[:, "harvest.rate":"dummy"], samples["VIC.min_pct_k"]

    def fit() -> trees.Booster:
        return trees.Booster(trees.binned(x.to_numpy()), y.to_numpy(), 1).grow(TREES)

    ours, influence = seconds(fit), fit().relative_influence
    settings = {"num_leaves": 3, "bagging_fraction": 0.75, "bagging_freq": 1, "min_data_in_leaf": 10}
    settings |= {"learning_rate": 0.01, "max_bin": trees.BINS, "num_threads": 1, "force_row_wise": True, "verbose": -1}
    general = seconds(lambda: lightgbm.train(settings, lightgbm.Dataset(x.to_numpy(), y.to_numpy()), TREES))
    show(f"LightGBM / metapop, {TREES:,} trees on one core", general / ours, "times")
    with tempfile.TemporaryDirectory() as folder:
        x.assign(y=y).to_csv(runs := Path(folder, "runs.csv"), index=False)
        theirs, *their_influence = map(float, rscript(Path(__file__).with_name("gbm.R"), runs, TREES).split())
    show(f"gbm / metapop, {TREES:,} trees on one core", theirs / ours, "times", "target 10")
    gap = np.abs(influence - their_influence).max()
    show("largest difference from gbm's influence", gap, "points", "target at most 2")
    if gap > 2:
        raise SystemExit("The influences disagree with gbm's.")
