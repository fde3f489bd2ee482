"""Closed-loop trials of one species, for one chunk of replicates."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, ratio
from metapop.engine.agents import Metapopulation, Process
from metapop.engine.management import SetQuota, lognormal_error
from metapop.execution.chunks import Chunk
from metapop.futures.beliefs import survey_cv
from metapop.futures.regional import regional_misses
from metapop.futures.risk import Margins
from metapop.futures.settings import QuotaStudy, quota_aims
from metapop.futures.strategy import QuotaRule, proportional
from metapop.futures.yardstick import Yardstick
from metapop.model.assembly import Assembly, forget
from metapop.model.climate import under_recorded_climate
from metapop.model.hunted import HuntedBirds
from metapop.model.posterior import USUAL_YEARS

Paths = dict[str, Array]


class Measures(NamedTuple):
    """Of the hunted birds and their bag, over the years."""

    yield_share: float
    """The mean bag, as a share of the usual birds."""
    closed_share: float
    variability: float
    mean_bag: float
    pct_of_unhunted: float


@dataclass(frozen=True)
class Trial:
    study: QuotaStudy
    """Its parameters may differ from one replicate to the next."""
    species: str
    chunk: Chunk
    long_runs: dict[Hashable, Array] = field(default_factory=dict, compare=False)
    """See `Assembly`."""
    by_region: bool = False
    """Whether its paths keep every region's birds."""

    def run(self, rule: QuotaRule, rate: float) -> Paths:
        """The birds in the hunted region and in all, and the hunted region's bag and quota."""
        errors, scale = self.study.quota.errors, self.scale
        usual, rates = self.usual * self.bias * scale, np.full(self.chunk.size, rate)
        setting = SetQuota(
            self.hunted.regions,
            lambda count, spei: rule(count * scale, usual, spei, rates) / scale,
            self.bias,
            survey_cv(self.study, self.species),
            errors.missed_surveys,
            errors.harvest_bias,
            errors.harvest_cv,
            interval=errors.survey_interval or 1,
        )
        return self.paths(self.assembly.future(self.today, self.year(setting)))

    def paths(self, model: Metapopulation) -> Paths:
        paths = {"harvest": self.hunted.record_in(model, "harvest"), "abundance": self.hunted.birds_in(model)}
        paths["quota"] = np.array(model.regions[self.hunted.home].history["quota"])
        if self.by_region:
            paths["regions"] = model.take_history("abundance")
        forget(model)
        return paths

    def outcome(self, rule: QuotaRule, rate: float) -> tuple[Margins, Array]:
        trials = self.climates
        return self.judged(
            [each.unhunted if rule is proportional and not rate else each.run(rule, rate) for each in trials]
        )

    def judged(self, paths: Sequence[Paths]) -> tuple[Margins, Array]:
        """From the paths under each of `climates`: each aim's birds to spare, and Measures by replicate."""
        spare = [each.yardstick.margins(path["abundance"]) for each, path in zip(self.climates, paths, strict=True)]
        margins = {
            name: np.concatenate([each[name] for each in (spare[:1] if aim.fixed else spare)])
            for name, aim in quota_aims(self.study).items()
        }
        bag, closed = paths[0]["harvest"], paths[0]["quota"] <= 0
        mean, swing = bag.mean(axis=0), np.abs(np.diff(bag, axis=0)).sum(axis=0) / max(len(bag) - 1, 1)
        left = ratio(paths[0]["abundance"][0].mean(axis=0), self.unhunted["abundance"][0].mean(axis=0), otherwise=1)
        measures = ratio(mean, self.usual, 0), closed.mean(axis=0), ratio(swing, mean, 0), mean * self.scale, 100 * left
        return margins, np.array(measures)

    def regional_misses(self, paths: Paths) -> dict[str, Array]:
        return regional_misses(self.yardstick, self.unhunted["regions"], paths["regions"])

    @cached_property
    def hunted(self) -> HuntedBirds:
        return HuntedBirds(self.study)

    @property
    def climates(self) -> list["Trial"]:
        """A level that moves with the climate can be easier to meet in a worse one, so the recorded one counts too."""
        return [self, *self._recorded]

    @property
    def floor_birds(self) -> Array:
        return self.in_birds(self.yardstick.levels["floor"][0].mean(axis=0))

    @cached_property
    def assembly(self) -> Assembly[QuotaStudy]:
        spread = self.study.species[self.species].year_effects * self.study.quota.errors.year_effects
        return Assembly(self.study, self.species, self.study.main_scenario, self.chunk, spread, self.long_runs)

    @cached_property
    def today(self) -> Metapopulation:
        """The birds after years of hunting at the past rate."""
        past = SetQuota(self.hunted.regions, lambda count, _: self.hunted.past_rate * count, self.bias)
        return self.assembly.today(self.assembly.year(past, None, self.study.quota.mortality_before_harvest))

    @cached_property
    def unhunted(self) -> Paths:
        return self.run(proportional, 0.0)

    @cached_property
    def yardstick(self) -> Yardstick:
        per_counted = 1 / (self.scale * self._counted_share)
        return Yardstick(self.assembly, quota_aims(self.study), self.unhunted["abundance"], per_counted)

    @cached_property
    def bias(self) -> Array:
        """Birds counted for each bird present, in every year of a replicate."""
        errors, rng = self.study.quota.errors, self.chunk.streams(self.study.seed).within(self.species)("survey bias")
        return errors.survey_bias * lognormal_error(errors.survey_bias_cv, rng.standard_normal(self.chunk.size))

    @cached_property
    def usual_census(self) -> Array:
        """Over the last years of past hunting."""
        return self.hunted.total({name: self._usual_census(name) for name in self.hunted.regions})

    def _usual_census(self, name: str) -> Array:
        posterior, region = self.study.species[self.species].posterior, self.today.regions[name]
        if posterior:
            return posterior.state("usual", name, self.chunk)
        return np.asarray(np.mean(region.history["abundance"][-USUAL_YEARS:] or [region.census], axis=0))

    @property
    def usual(self) -> Array:
        """The birds that are usually present at the time of the count."""
        return np.asarray(self.usual_census * self._counted_share)

    @cached_property
    def scale(self) -> Array:
        """Real birds for each of the model's. It makes every replicate's usual count the user's."""
        given = self.study.species[self.species].survey.usual_count
        return ratio(given, self.usual * self.bias, otherwise=1) if given else np.ones(self.chunk.size)

    def in_birds(self, census: Array) -> Array:
        """A census of the model's, as the real birds present at the time of the count."""
        return np.asarray(census * self.scale * self._counted_share)

    @cached_property
    def _counted_share(self) -> Array:
        return self.study.species[self.species].counted_share(self.study.harvest.timing)

    @cached_property
    def _recorded(self) -> list["Trial"]:
        study, scenario = self.study, self.study.main_scenario
        changed = not study.quota.capacity_aim and study.scenarios[scenario].changes_climate
        return [replace(self, study=under_recorded_climate(study, scenario))] if changed else []

    def year(self, setting: SetQuota) -> list[Process]:
        return self.assembly.year(setting, self.study.harvest.plan, self.study.quota.mortality_before_harvest)
