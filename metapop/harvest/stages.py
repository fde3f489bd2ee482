"""The birds of each stage, year by year."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.engine.agents import Metapopulation
from metapop.futures.standards import StudyWithAims
from metapop.harvest.outcomes import Case, Outcome, treatments
from metapop.study.fields import TOTAL
from metapop.summaries import STATISTICS, over_replicates, tidy

BY_STAGE = "by stage"
BAND = ["mean", "lower", "upper"]
# A larger study has its stages only for all regions together.
MOST_ROWS = 2_000_000


@dataclass
class StageTally:
    """It sums up each census at once, since every stage of every year would not fit in memory."""

    by_region: bool
    years: list[Array] = field(default_factory=list)

    def __call__(self, model: Metapopulation) -> None:
        birds = model.birds.T.sum(axis=1)
        total = birds.sum(axis=0, keepdims=True)
        bands = over_replicates(np.concatenate([birds, total]) if self.by_region else total)
        self.years.append(len(model.birds) * bands[..., [STATISTICS.index(name) for name in BAND]])

    def sums(self) -> dict[str, Array]:
        """Shaped (place, stage, year, statistic), and weighted by the replicates so that chunks add up."""
        return {BY_STAGE: np.stack(self.years, axis=2)}


def stage_tally(study: StudyWithAims, species: str) -> StageTally | None:
    if study.run.percent_only or not study.species[species].reports_stages:
        return None
    return StageTally(len(_places(study)) > 1)


def stage_tables(study: StudyWithAims, pooled: Mapping[Case, Outcome]) -> dict[str, pd.DataFrame]:
    parts = []
    for case, outcome in pooled.items():
        axes = {"region": _places(study), "stage": study.species[case.species].stage_names}
        for tested, sums in zip(treatments(study).itertuples(), outcome.sums.get(BY_STAGE, ()), strict=False):
            first = {"species": [case.species], "scenario": [case.scenario], "harvest_rate": [tested.harvest_rate]}
            years = {"year": range(1, study.run.years + 1)}
            parts.append(tidy(first | axes | years, (sums / study.replicates).round(3), BAND).assign(plan=tested.plan))
    return {"by_stage": pd.concat(parts, ignore_index=True)} if parts else {}


def _places(study: StudyWithAims) -> list[str]:
    stages = sum(len(study.species[name].stage_names) for name in study.chosen_species)
    cases = stages * len(study.chosen_scenarios) * len(treatments(study))
    return [*study.regions, TOTAL] if cases * len(study.regions) * study.run.years <= MOST_ROWS else [TOTAL]
