"""What each survey would see of the agents, at its own place in their year."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit, logit

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.agents import Metapopulation, Process
from metapop.engine.census import census
from metapop.engine.common import PRESENCE, SURVIVAL, drivers, factor
from metapop.engine.harvest import ProportionalHarvest
from metapop.engine.projection import Projection
from metapop.engine.state import State, state_of
from metapop.engine.survival import Survival
from metapop.fitting.history import History
from metapop.fitting.record import Series
from metapop.model.posterior import LUCK
from metapop.model.species import SurveyErrors


@dataclass(frozen=True)
class Look:
    """A process that changes nothing by chance."""

    act: Callable[[Metapopulation], None]

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        self.act(model)


@dataclass
class Observer:
    """The replicate axis holds every member of every draw. Arrays that it gives are shaped (draw, member, series)."""

    history: History
    members: int
    spared: Array | None = None
    """By region and replicate, the share of the oldest birds that the last season left."""
    counted: State = field(default_factory=dict)
    """At the last year's census."""
    _seen: dict[int, Array] = field(default_factory=dict)

    def year(self, weigh: Callable[[Metapopulation], None]) -> list[Process]:
        """With `weigh` at the census, so that the luck after it is fresh, or else after the year's last survey."""
        year, series = self.history.processes, self.history.record.series
        after_census = year.index(census) + 1
        season = next(index for index, each in enumerate(year) if isinstance(each, ProportionalHarvest))
        places = {"before-breeding": 0, "census": after_census, "after-season": season + 1}
        looks = [(after_census, Look(self._keep_counted))]
        if any(each.kind.measures == "survival" for each in series):
            looks += [(season, Look(self._before_season)), (season + 1, Look(self._after_season))]
        last = after_census
        for index, each in enumerate(series):
            place = year.index(self._deaths) if each.kind.measures == "survival" else places[each.kind.when]
            looks.append((place, self._look_for(index, each)))
            last = max(last, place)
        looks.append((after_census if last == after_census else len(year), Look(weigh)))
        processes: list[Process] = []
        for place in range(len(year) + 1):
            processes += [*(look for at, look in looks if at == place), *year[place : place + 1]]
        return processes

    def expected(self) -> Array:
        """This year's values, scaled and without error."""
        by_series = np.array([self._seen[index] for index in range(len(self._seen))])
        return by_series.T.reshape(-1, self.members, len(by_series))

    def errors(self, year: int) -> Array:
        """Their SDs, shaped (draw, series)."""
        return np.asarray(np.hypot(self._counting_errors, self.history.record.stated_errors[year]))

    def log_chances_of_zeros(self, expected: Array, year: int) -> Array:
        """Of seeing none or of seeing some, as it turned out. The odds of none halve as the birds double."""
        record, chances = self.history.record, np.zeros_like(expected)
        for index, series in enumerate(record.series):
            if series.has_zeros and not np.isnan(series.values.iloc[year]):
                typical = self._by_draw(self._errors_of(series).zero_chance.get(series.region, 0.01))[:, None]
                log_odds = logit(typical) - np.log(10) * (expected[..., index] - np.log10(series.typical))
                chances[..., index] = log_expit(log_odds if record.zeros[year, index] else -log_odds)
        return chances

    def _look_for(self, index: int, series: Series) -> Look:
        scale = self.history.scale(series)

        def look(model: Metapopulation) -> None:
            value = self._value(model, series)
            self._seen[index] = series.scaled(value * scale if series.of_birds else expit(logit(value) + np.log(scale)))

        return Look(look)

    def _value(self, model: Metapopulation, series: Series) -> Array:
        regions = [model.regions[name] for name in series.members]
        if series.of_birds:
            at_census = series.kind.when == "census"
            birds = [
                (region.census if at_census else region.abundance) * factor(region, PRESENCE) for region in regions
            ]
            return np.asarray(sum(birds))
        if series.kind.measures == "survival":
            spared = dict(
                zip(model.regions, np.ones(len(model.regions)) if self.spared is None else self.spared, strict=True)
            )
            chances = [self._deaths.of_oldest(region) * spared[region.name] for region in regions]
            birds = [region.abundance + 1e-9 for region in regions]
            return np.asarray(sum(chance * size for chance, size in zip(chances, birds, strict=True)) / sum(birds))
        species = self.history.study.species[self.history.species]
        weights = species.exposure() if series.kind.in_bag else None
        by_stage = np.sum(sum(region.birds for region in regions) * (1 if weights is None else weights), axis=2)
        young = np.isin(species.stage_names, series.kind.young or species.stage_names[:1])
        return ratio(by_stage[:, young].sum(axis=1), by_stage.sum(axis=1), otherwise=0)

    def _keep_counted(self, model: Metapopulation) -> None:
        if model.year == self.history.years - 1:
            self.counted = state_of(model)
            if self.history.is_struck_across_census:
                self.counted[LUCK,] = drivers(model, SURVIVAL).T

    def _before_season(self, model: Metapopulation) -> None:
        self._oldest = model.birds[:, -1].sum(axis=1).T

    def _after_season(self, model: Metapopulation) -> None:
        self.spared = ratio(model.birds[:, -1].sum(axis=1).T, self._oldest, otherwise=1)

    @cached_property
    def _deaths(self) -> Survival | Projection:
        return next(each for each in self.history.processes if isinstance(each, Survival | Projection))

    @cached_property
    def _counting_errors(self) -> Array:
        series = self.history.record.series
        return np.array([self._by_draw(self._errors_of(each).counting_error.get(each.region, 0)) for each in series]).T

    def _errors_of(self, series: Series) -> SurveyErrors:
        return self.history.study.species[self.history.species].errors_of(series.survey)

    def _by_draw(self, value: Parameter) -> Array:
        return np.broadcast_to(value, self.history.chunk.size)[:: self.members]
