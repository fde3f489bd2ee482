"""A pool's futures under a strategy, held against their unhunted twins, for one chunk of replicates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, ratio
from metapop.futures.beliefs import survey_cv
from metapop.futures.past import CountedPast
from metapop.futures.project import Agency, project
from metapop.futures.risk import Margins
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.standards import Aim
from metapop.futures.strategy import Strategy
from metapop.futures.yardstick import Yardstick
from metapop.model.assembly import forget
from metapop.model.hunted import HuntedBirds

# In a chance. Exact counts move one by a few points.
NEAR = 0.15


class Paths(NamedTuple):
    """The last two axes of every array are the year and the replicate. Mappings are by species."""

    birds: Mapping[str, Array]
    """The model's census, of the hunted birds and then of all."""
    bags: Mapping[str, Array]
    """In real birds. So are the counts and the quota."""
    counts: Mapping[str, Array]
    quota: Array
    all_open: Array
    """Whether every species is hunted."""
    regions: Mapping[str, Array]
    """Every region's census, if it was asked for."""


class Measures(NamedTuple):
    """Of one species' hunted birds and their bag, over the years."""

    yield_share: float
    """The mean bag, as a share of the usual birds."""
    closed_share: float
    """Of the years, those in which any species of the pool is closed."""
    variability: float
    """Of the pool's whole bag."""
    mean_bag: float
    pct_of_unhunted: float


@dataclass(frozen=True)
class Trial:
    pasts: Sequence[CountedPast]
    vulnerability: Array
    """Shaped (species, replicate)."""
    by_region: bool = False

    @property
    def study(self) -> QuotaStudy:
        return self.pasts[0].study

    def run(self, strategy: Strategy) -> Paths:
        if strategy.takes_nothing:
            return self.unhunted
        return self._simulated(strategy)

    @cached_property
    def unhunted(self) -> Paths:
        return self._simulated(Strategy())

    @cached_property
    def yardsticks(self) -> dict[str, Yardstick]:
        return {
            past.species: Yardstick(
                past.assembly, quota_aims(self.study), self.unhunted.birds[past.species], 1 / past.in_birds(np.ones(1))
            )
            for past in self.pasts
        }

    def margins(self, strategy: Strategy, paths: Paths, aims: Mapping[str, Aim] | None = None) -> Margins:
        """For each aim, the birds to spare in these paths of the strategy: (species, case, place, year, replicate).

        A level that moves with the climate can be easier to meet in a worse one, so the recorded one counts too.
        A median can be easier to keep up with poorer counts, which close the season by mistake, so exact ones count.
        """
        aims = aims or quota_aims(self.study)
        margins = self._margins(strategy, paths, aims)
        if self._recorded:
            recorded = self._recorded._margins(strategy, self._recorded.run(strategy), aims)
            for name, aim in aims.items():
                if not aim.fixed:
                    margins[name] = np.concatenate([margins[name], recorded[name]], axis=1)
        medians = {name: aim for name, aim in aims.items() if aim.is_mean and not aim.fixed}
        if self._errs(strategy) and any(_is_near(aim, margins[name]) for name, aim in medians.items()):
            exact = self._margins(strategy, self.run(replace(strategy, survey_error=0)), medians)
        else:  # it is not simulated, and counts as met
            exact = {name: np.abs(margins[name][:, :1]) for name in medians}
        return margins | {name: np.concatenate([margins[name], exact[name]], axis=1) for name in medians}

    def measures(self, paths: Paths) -> dict[str, Array]:
        """By species, each of Measures for every replicate."""
        measures, swings = {}, variability(np.sum(list(paths.bags.values()), axis=0))
        for past in self.pasts:
            bag, birds = paths.bags[past.species], paths.birds[past.species][0]
            measures[past.species] = np.array(
                [
                    ratio(bag.mean(axis=0), past.usual * past.scale, otherwise=0),
                    1 - paths.all_open.mean(axis=0),
                    swings,
                    bag.mean(axis=0),
                    percent_of_unhunted(birds, self.unhunted.birds[past.species][0]),
                ]
            )
        return measures

    def floor_birds(self, past: CountedPast) -> Array:
        return past.in_birds(self.yardsticks[past.species].levels["floor"][0].mean(axis=0))

    def _simulated(self, strategy: Strategy) -> Paths:
        agency = Agency(self.pasts, self.vulnerability, strategy)
        models, birds, bags, regions = project(self.pasts, agency), {}, {}, {}
        for past, model in zip(self.pasts, models, strict=True):
            hunted = HuntedBirds(past.study)
            birds[past.species] = hunted.birds_in(model)
            bags[past.species] = hunted.record_in(model, "harvest") * past.scale
            if self.by_region:
                regions[past.species] = model.take_history("abundance")
            forget(model)
        counts = dict(zip(birds, np.stack(agency.counts, axis=1), strict=True))
        quota = np.array([each.quota for each in agency.decisions])
        all_open = np.array([each.open.all(axis=0) for each in agency.decisions])
        if not strategy.by_effort:  # there, no bag means no birds
            all_open &= quota > 0
        return Paths(birds, bags, counts, quota, all_open, regions)

    def _errs(self, strategy: Strategy) -> bool:
        has_error = any(survey_cv(past.study, past.species) for past in self.pasts)
        return has_error and not (strategy.takes_nothing or strategy.by_effort)

    def _margins(self, strategy: Strategy, paths: Paths, aims: Mapping[str, Aim]) -> dict[str, Array]:
        by_species = []
        for name, yardstick in self.yardsticks.items():
            spare = replace(yardstick, aims=aims).margins(paths.birds[name])
            by_species.append({aim: np.abs(each) for aim, each in spare.items()} if name in strategy.waived else spare)
        return {aim: np.array([spare[aim] for spare in by_species]) for aim in by_species[0]}

    @cached_property
    def _recorded(self) -> "Trial | None":
        is_changed = any(past.study.scenarios[past.assembly.scenario].changes_climate for past in self.pasts)
        if self.study.quota.capacity_aim or not is_changed:
            return None
        return replace(self, pasts=[past.under_recorded_climate() for past in self.pasts])


def _is_near(aim: Aim, margins: Array) -> bool:
    """Whether the aim is so nearly met or missed, for some species and place, that exact counts could decide it."""
    chances = (margins >= 0).mean(axis=(-2, -1))
    return bool((np.abs(chances - aim.probability) < NEAR).any())


def variability(bag: Array) -> Array:
    """The mean change from one year to the next, over the mean bag."""
    swing = np.abs(np.diff(bag, axis=0)).sum(axis=0) / max(len(bag) - 1, 1)
    return ratio(swing, bag.mean(axis=0), otherwise=0)


def percent_of_unhunted(birds: Array, unhunted: Array) -> Array:
    return 100 * ratio(birds.mean(axis=0), unhunted.mean(axis=0), otherwise=1)
