"""What is kept of each simulated future, and how the chunks are joined."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.futures.standards import StudyWithAims
from metapop.summaries import over_replicates

Arrays = dict[str, Array]


class Case(NamedTuple):
    species: str
    scenario: str


class Treatment(NamedTuple):
    harvest_rate: float
    """NaN for a plan."""
    plan: str


class Outcome(NamedTuple):
    """One chunk's results by metric, or those of all chunks."""

    replicates: Arrays
    """Shaped (treatment, place, replicate)."""
    yearly: Arrays
    """Shaped (treatment, place, year, statistic), burn-in included."""
    sums: Arrays
    """Counts and sums over the replicates."""


def treatments(study: StudyWithAims) -> pd.DataFrame:
    """Each tested rate and, after those, each plan."""
    rates = [Treatment(rate, "") for rate in study.harvest.rates]
    return pd.DataFrame([*rates, *(Treatment(np.nan, plan) for plan in study.plans)])


def managements(study: StudyWithAims) -> list[tuple[float, str | None]]:
    """The rate and the plan of each of the `treatments`."""
    return [(rate, study.harvest.plan) for rate in study.harvest.rates] + [(0.0, name) for name in study.plans]


def alike(parts: Sequence[Arrays]) -> list[Arrays]:
    """Yearly results with the same metrics. A user's process may record one in only some of them."""
    names = dict.fromkeys(name for part in parts for name in part)
    return [{name: part[name] if name in part else np.nan * part["abundance"] for name in names} for part in parts]


def bands_of(metrics: Arrays) -> Arrays:
    return {name: over_replicates(values) for name, values in metrics.items()}


def joined(join: Callable[[list[Array]], Array], parts: Sequence[Mapping[str, Array]]) -> Arrays:
    return {name: join([part[name] for part in parts]) for name in parts[0]}


def joined_outcomes(join: Callable[[list[Array]], Array], outcomes: Sequence[Outcome]) -> Outcome:
    replicates, yearly, sums = zip(*outcomes, strict=True)
    return Outcome(joined(join, replicates), joined(join, alike(yearly)), joined(join, sums))


def pool_scenarios(chunks: Iterable[Sequence[Outcome]], total: int) -> list[Outcome]:
    """Each chunk has an Outcome for every scenario. `total` is the number of replicates."""
    pools: dict[int, _Pool] = defaultdict(partial(_Pool, total))
    for outcomes in chunks:
        for scenario, outcome in enumerate(outcomes):
            pools[scenario].add(Outcome(*outcome))  # one from a checkpoint is a plain tuple
    return [pool.outcome() for pool in pools.values()]


@dataclass
class _Pool:
    """Yearly quantiles are averaged over the chunks, so no trajectory outlives its own."""

    total: int
    replicates: list[Arrays] = field(default_factory=list)
    yearly: Arrays = field(default_factory=dict)
    sums: Arrays = field(default_factory=dict)

    def add(self, chunk: Outcome) -> None:
        self.replicates.append(chunk.replicates)
        weight = chunk.replicates["mean_abundance"].shape[-1] / self.total
        weighted = {name: weight * values for name, values in chunk.yearly.items()}
        self.yearly = joined(partial(np.sum, axis=0), alike([self.yearly, weighted])) if self.yearly else weighted
        self.sums = {name: self.sums.get(name, 0) + values for name, values in chunk.sums.items()}

    def outcome(self) -> Outcome:
        end_to_end = partial(np.concatenate, axis=-1)
        replicates = joined(end_to_end, self.replicates)
        if "years_below_floor" in replicates:
            self.sums["below K"] = np.sign(replicates["years_below_floor"]).sum(axis=-1)
        return Outcome(bands_of(replicates), self.yearly, self.sums)
