"""One quota over several regions: each one's own risk, and each party's part."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.execution.runner import Runner
from metapop.futures.exploring import each_trial
from metapop.futures.pool import Pool
from metapop.futures.regional import marking_hunted, regional_chances, regional_misses
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import Strategy
from metapop.futures.trial import Trial
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Models


def regional_risks(models: Models[QuotaStudy], pools: Sequence[Pool], runner: Runner) -> pd.DataFrame:
    """At the rate of each pool's strategy. Each region is judged over the models that have it, by their weights."""
    models, tables = models.weighted(), []
    for pool in pools:
        by_model = each_trial(models, pool, partial(_misses, pool.strategy), runner, "Each region", by_region=True)
        for name in pool.species:
            parts = []
            for model in models.having(name):
                chunks = [chunk[name] for chunk in by_model[model.name]]
                sums = {key: np.sum([chunk[key] for chunk in chunks], axis=0) for key in chunks[0]}
                chances = regional_chances(model.study, quota_aims(models.study), sums, model.study.replicates)
                parts.append(chances.assign(weight=1.0) * model.weight)
            total = pd.concat(parts).groupby("region", sort=False).sum(min_count=1)
            table = total.div(total.pop("weight"), axis=0).reset_index()
            tables.append(table.assign(species=name)[["species", *table]])
    return marking_hunted(models.study, pd.concat(tables, ignore_index=True))


def shares_table(study: QuotaStudy, quotas: Mapping[str, float]) -> pd.DataFrame:
    rows = [
        (species, party, share, np.floor(share * birds + 1e-6))
        for species, birds in quotas.items()
        for party, share in HuntedBirds(study).shares.items()
    ]
    return pd.DataFrame(rows, columns=["species", "party", "share", "quota_birds"])


def _misses(strategy: Strategy, trial: Trial) -> dict[str, dict[str, Array]]:
    paths = trial.run(strategy)
    return {
        name: regional_misses(yardstick, trial.unhunted.regions[name], paths.regions[name])
        for name, yardstick in trial.yardsticks.items()
    }
