"""One quota over several regions: each one's own risk, and each party's part."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.execution.runner import Runner
from metapop.futures.beliefs import drawn_studies
from metapop.futures.regional import marking_hunted, regional_chances
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import proportional
from metapop.futures.trial import Trial
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import Model, Models

Chunks = Sequence[Mapping[str, Array]]


def regional_risks(models: Models[QuotaStudy], rates: Mapping[str, float], runner: Runner) -> pd.DataFrame:
    """At each species' constant share."""
    cases = [(name, model) for name in rates for model in models.weighted().having(name)]
    groups = [
        [partial(_simulate, study, name, chunk, rates[name]) for study, chunk in drawn_studies(model.study, name)]
        for name, model in cases
    ]
    results = list(zip(cases, runner.map_groups(groups, list, "Each region"), strict=True))
    tables = [
        regions_table(models.study, name, [(model, chunks) for (species, model), chunks in results if species == name])
        for name in rates
    ]
    return pd.concat(tables, ignore_index=True)


def regions_table(
    study: QuotaStudy, species: str, by_model: Sequence[tuple[Model[QuotaStudy], Chunks]]
) -> pd.DataFrame:
    """Over the models that have each region, by their weights."""
    parts = []
    for model, chunks in by_model:
        sums = {name: np.sum([chunk[name] for chunk in chunks], axis=0) for name in chunks[0]}
        chances = regional_chances(model.study, quota_aims(study), sums, model.study.replicates)
        parts.append(chances.assign(weight=1.0) * model.weight)
    total = pd.concat(parts).groupby("region", sort=False).sum(min_count=1)
    table = total.div(total.pop("weight"), axis=0).reset_index()
    return marking_hunted(study, table.assign(species=species)[["species", *table]])


def shares_table(study: QuotaStudy, quotas: Mapping[str, float]) -> pd.DataFrame:
    rows = [
        (species, party, share, np.floor(share * birds + 1e-6))
        for species, birds in quotas.items()
        for party, share in HuntedBirds(study).shares.items()
    ]
    return pd.DataFrame(rows, columns=["species", "party", "share", "quota_birds"])


def _simulate(study: QuotaStudy, species: str, chunk: Chunk, rate: float) -> dict[str, Array]:
    trial = Trial(study, species, chunk, by_region=True)
    return trial.regional_misses(trial.run(proportional, rate))
