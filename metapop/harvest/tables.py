"""A sweep's outcomes as tidy tables."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.futures import metrics
from metapop.futures.regional import marking_hunted, regional_chances
from metapop.futures.risk import Risk
from metapop.futures.standards import StudyWithAims, two_aims
from metapop.harvest.outcomes import Arrays, Case, Outcome, alike, treatments
from metapop.harvest.settings import extinction_thresholds, tests_rates
from metapop.harvest.stages import stage_tables
from metapop.model.habitat import has_capacity
from metapop.model.hunted import HuntedBirds
from metapop.summaries import STATISTICS, tidy, wilson_interval

Pooled = Mapping[Case, Outcome]
LIMITS = ["lower", "upper"]


def sweep_tables(study: StudyWithAims, pooled: Pooled) -> dict[str, pd.DataFrame]:
    tables = {"summary": _summary(study, pooled), "yearly": _yearly(study, pooled)}
    tables |= stage_tables(study, pooled)
    if has_capacity(study):
        tables["risk"] = _table(study, {}, _chances(study, pooled, "below K"), ["probability_below_floor", *LIMITS])
    if extinction_thresholds(study):
        tables["extinction"] = _extinction(study, pooled)
    if study.safety.target:
        reached = _table(study, {}, _chances(study, pooled, "on target"), ["probability", *LIMITS])
        tables["target"] = reached[reached.region == study.safety.target.region]
    if tests_rates(study):
        tables |= _aim_tables(study, pooled)
        if len(HuntedBirds(study).regions) > 1:
            tables["regions"] = _regions(study, pooled)
    return tables


def _regions(study: StudyWithAims, pooled: Pooled) -> pd.DataFrame:
    parts = {}
    for case, outcome in pooled.items():
        own = {
            name.removeprefix("regions "): sums for name, sums in outcome.sums.items() if name.startswith("regions ")
        }
        for index, rate in enumerate(study.harvest.rates):
            sums = {name: values[index] for name, values in own.items()}
            parts[*case, rate] = regional_chances(study, two_aims(study), sums, study.replicates)
    return marking_hunted(study, pd.concat(parts, names=[*Case._fields, "harvest_rate"]).reset_index())


def _table(
    study: StudyWithAims, axes: Mapping[str, Iterable[object]], values: Array, columns: Sequence[str]
) -> pd.DataFrame:
    """`values` are shaped (case, treatment, place, ...)."""
    tested = treatments(study)
    cells: dict[str, Iterable[object]] = {
        "species": study.chosen_species,
        "scenario": study.chosen_scenarios,
        "harvest_rate": tested.index,
        "region": HuntedBirds(study).places,
    }
    table = tidy({**cells, **axes}, values, columns)
    treatment = table.harvest_rate.to_numpy()
    table["harvest_rate"] = tested.harvest_rate.to_numpy()[treatment]
    if extinction_thresholds(study):
        table["plan"] = tested.plan.to_numpy()[treatment]
    return table


def _shown(study: StudyWithAims, by_case: list[Arrays]) -> Arrays:
    """By metric, with the cases on a first axis."""
    names = [name for name in by_case[0] if not (study.run.percent_only and name in metrics.BIRDS)]
    return {name: np.array([case[name] for case in by_case]) for name in names}


def _summary(study: StudyWithAims, pooled: Pooled) -> pd.DataFrame:
    shown = _shown(study, [outcome.replicates for outcome in pooled.values()])
    table = _table(study, {"metric": list(shown)}, np.stack(list(shown.values()), axis=-2), STATISTICS)
    return table.filter([*table.columns[:5], "mean", *LIMITS, "median", "plan"])


def _yearly(study: StudyWithAims, pooled: Pooled) -> pd.DataFrame:
    shown = _shown(study, alike([outcome.yearly for outcome in pooled.values()]))
    years = range(1 - study.run.burn_in, study.run.years + 1)
    bands = [values.round(3) if name in metrics.YEARLY else values for name, values in shown.items()]
    table = _table(study, {"metric": list(shown), "year": years}, np.stack(bands, axis=-3), STATISTICS)
    if set(shown) <= metrics.YEARLY:
        return table
    return table[table.metric.isin(metrics.YEARLY) | table["mean"].notna()].reset_index(drop=True)


def _chances(study: StudyWithAims, pooled: Pooled, name: str) -> Array:
    share = np.array([outcome.sums[name] for outcome in pooled.values()]) / study.replicates
    return np.stack([share, *wilson_interval(share, study.replicates)], axis=-1)


def _extinction(study: StudyWithAims, pooled: Pooled) -> pd.DataFrame:
    axes: dict[str, Iterable[object]] = {
        "threshold": extinction_thresholds(study),
        "year": range(1, study.run.years + 1),
    }
    table = _table(study, axes, _chances(study, pooled, "fallen"), ["probability", *LIMITS])
    return table[[*table.columns.drop(["harvest_rate", "plan"]), "harvest_rate", "plan"]]


def _aim_tables(study: StudyWithAims, pooled: Pooled) -> dict[str, pd.DataFrame]:
    chances, limits = [], []
    for case, outcome in pooled.items():
        for name, aim in two_aims(study).items():
            risk = Risk.counted(aim, outcome.sums[f"{name} missed"], study.replicates)
            limits.append((*case, name, risk.highest_rate(aim.probability)))
            lowest = outcome.sums[f"{name} lowest"] / study.replicates
            for rate, percent in zip(study.harvest.rates, lowest, strict=True):
                chances.append((*case, rate, name, *risk.chance(rate), percent))
    return {
        "aims": pd.DataFrame(
            chances, columns=[*Case._fields, "harvest_rate", "aim", "probability", *LIMITS, "lowest_pct"]
        ),
        "aim_rates": pd.DataFrame(limits, columns=[*Case._fields, "aim", "rate"]),
    }
