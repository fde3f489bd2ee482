"""The birds up to today, simulated once and shared by all the futures that follow."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from metapop.arrays import Array, ratio
from metapop.engine.agents import Metapopulation
from metapop.engine.management import SetQuota
from metapop.execution.chunks import Chunk
from metapop.futures.beliefs import survey_bias, year_effect_sd
from metapop.futures.settings import QuotaStudy
from metapop.model.assembly import Assembly, forget
from metapop.model.climate import under_recorded_climate
from metapop.model.hunted import HuntedBirds
from metapop.model.posterior import USUAL_YEARS
from metapop.model.study import ModelStudy

S = TypeVar("S", bound=ModelStudy, covariant=True)


@dataclass(frozen=True)
class Past(Generic[S]):
    """Of one species, in one chunk of replicates."""

    assembly: Assembly[S]
    """It also says what the futures will meet. A scenario changes the climate only after today."""
    today: Metapopulation

    @property
    def study(self) -> S:
        return self.assembly.study

    @property
    def species(self) -> str:
        return self.assembly.species

    def under_recorded_climate(self) -> Self:
        recorded = under_recorded_climate(self.study, self.assembly.scenario)
        return replace(self, assembly=replace(self.assembly, study=recorded))


@dataclass(frozen=True)
class CountedPast(Past[QuotaStudy]):
    """One whose birds were counted, and hunted at the past rate."""

    bias: Array
    """Birds counted for each bird present, in every year of a replicate."""
    usual_census: Array
    """Of the hunted birds, over the last years."""

    @property
    def usual(self) -> Array:
        """The model's birds that are usually present at the time of the count."""
        return np.asarray(self.usual_census * self._counted_share)

    @cached_property
    def scale(self) -> Array:
        """Real birds for each of the model's. It makes every replicate's usual count the user's."""
        given = self.study.species[self.species].survey.usual_count
        return ratio(given, self.usual * self.bias, otherwise=1) if given else np.ones(len(self.bias))

    def in_birds(self, census: Array) -> Array:
        """A census of the model's, as the real birds present at the time of the count."""
        return np.asarray(census * self.scale * self._counted_share)

    @cached_property
    def _counted_share(self) -> Array:
        return self.study.species[self.species].counted_share(self.study.harvest.timing)


def counted_past(study: QuotaStudy, species: str, chunk: Chunk, long_runs: dict[Hashable, Array]) -> CountedPast:
    """The study's parameters may differ from one replicate to the next. For `long_runs`, see `Assembly`."""
    hunted, bias = HuntedBirds(study), survey_bias(study, species, chunk)
    assembly = Assembly(study, species, study.main_scenario, chunk, year_effect_sd(study, species), long_runs)
    past_quota = SetQuota(hunted.regions, hunted.past_rate * bias)
    today = assembly.today(assembly.year(past_quota, None, study.quota.mortality_before_harvest))
    usual = hunted.total({name: _usual_census(assembly, today, name) for name in hunted.regions})
    forget(today)
    return CountedPast(assembly, today, bias, usual)


def _usual_census(assembly: Assembly[QuotaStudy], today: Metapopulation, name: str) -> Array:
    posterior, region = assembly.study.species[assembly.species].posterior, today.regions[name]
    if posterior:
        return posterior.state("usual", name, assembly.chunk)
    return np.asarray(np.mean(region.history["abundance"][-USUAL_YEARS:] or [region.census], axis=0))
