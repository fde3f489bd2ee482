"""The agents, taken through the years of a survey with the weather and the bags that those years had."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.agents import Metapopulation, Process, Subregion
from metapop.engine.census import census
from metapop.engine.harvest import ProportionalHarvest
from metapop.engine.management import lognormal_error
from metapop.execution.chunks import Chunk
from metapop.fitting.settings import CalibrationStudy
from metapop.model.assembly import Assembly
from metapop.model.climate import under_recorded_climate
from metapop.model.hunted import HuntedBirds
from metapop.model.scenarios import SPEI
from metapop.study.varying import with_values

BAG_YEARS = 5


@dataclass(frozen=True)
class Record:
    """One species' survey. Each table has a row for every year and a column for every region, and may have gaps."""

    count: pd.DataFrame
    standard_error: pd.DataFrame
    harvest: pd.DataFrame

    @classmethod
    def of(cls, study: CalibrationStudy, species: str, counts: pd.DataFrame) -> "Record":
        rows = counts[counts.species == species].reindex(columns=["year", "region", *cls.__dataclass_fields__])
        if study.species[species].survey.drop_zero_counts:
            rows["count"] = rows["count"].where(rows["count"] > 0)
        seen = rows.year[rows["count"].notna()]
        last = rows.year[rows["count"].notna() | rows.harvest.notna()].max()
        absent = [name for name, capacity in study.species[species].capacity.items() if capacity.absent]
        tables = (
            rows[~rows.region.isin(absent)].pivot(index="year", columns="region", values=name)
            for name in cls.__dataclass_fields__
        )
        return cls(*(each.reindex(range(seen.min(), last + 1), columns=list(study.regions)) for each in tables))

    @property
    def years(self) -> pd.Index:
        return self.count.index

    @cached_property
    def counted(self) -> list[str]:
        return [region for region in self.count if self.count[region].notna().any()]

    @cached_property
    def least(self) -> float:
        """Added before taking logarithms: 1 if a count is zero, or the smallest count if that is less."""
        lowest = self.count.where(self.count > 0).min(axis=None)
        return float(np.fmin(lowest, 1)) if (self.count == 0).any(axis=None) else 0.0

    def logs(self, counts: Array) -> Array:
        return np.asarray(np.log10(np.maximum(counts + self.least, 1e-9 * self._largest)))

    def counts(self, logs: Array) -> Array:
        return np.asarray(np.maximum(10**logs - self.least, 0))

    @cached_property
    def log_count(self) -> Array:
        return self.logs(self.count.to_numpy(float))

    @cached_property
    def log_error(self) -> Array:
        """The stated standard errors, as SDs in log10. A count without one takes its region's mean."""
        cv = self.standard_error / self.count.where(self.count > 0)
        return np.asarray(np.sqrt(np.log1p(cv.fillna(cv.mean()).fillna(0).to_numpy(float) ** 2)) / np.log(10))

    @cached_property
    def bags(self) -> dict[str, Array]:
        """For the regions that have any. A year without one takes the mean of the last few that are known."""
        known = {region: bags.dropna() for region, bags in self.harvest.items() if bags.notna().any()}
        usual = {region: bags.rolling(BAG_YEARS, 1).mean().reindex(self.years) for region, bags in known.items()}
        return {region: self.harvest[region].fillna(each.ffill().bfill()).to_numpy() for region, each in usual.items()}

    def suspects(self) -> Iterator[tuple[str, int]]:
        """Counts that leap from their neighbours over threefold, and by far more than the region's usually do."""
        for region, logs in pd.DataFrame(self.log_count, self.years, self.count.columns)[self.counted].items():
            logs = logs.dropna()
            leap = (logs - logs.rolling(5, 1, center=True).median()).abs()
            yield from ((region, year) for year in logs.index[leap > max(0.5, 6 * logs.diff().abs().median())])

    @cached_property
    def _largest(self) -> float:
        return float(np.fmax(self.count.max(axis=None), 1e-100))


@dataclass(frozen=True)
class RecordedHarvest(ProportionalHarvest):
    """The bags that were taken, shaped (year, replicate), in the regions that have them."""

    bags: Mapping[str, Array] = field(kw_only=True)

    def bag(self, region: Subregion) -> Array | None:
        return self.bags[region.name][region.model.year] if region.name in self.bags else super().bag(region)


@dataclass(frozen=True)
class History(Assembly[CalibrationStudy]):
    record: Record = field(kw_only=True)
    span: range = field(kw_only=True)
    """The rows of the record that it covers."""

    @classmethod
    def of(
        cls, study: CalibrationStudy, species: str, record: Record, chunk: Chunk, span: range | None = None
    ) -> "History":
        span = span or range(len(record.years))
        study = under_recorded_climate(study, study.main_scenario)
        study = with_values(study, {("run", "burn_in"): 0, ("run", "years"): len(span)})
        return cls(
            study, species, study.main_scenario, chunk, study.species[species].year_effects, record=record, span=span
        )

    def resampled(self, driver: str = SPEI) -> Array:
        """As recorded. Only a year beyond the record is drawn from it."""
        known = self.study.records[driver].reindex(self.record.years[self.span]).to_numpy().T[..., None]
        if np.isnan(known).any():
            return np.where(np.isnan(known), super().resampled(driver), known)
        return np.broadcast_to(known, (len(known), *self._shape))

    def model(self, *after_census: Process) -> Metapopulation:
        """Before its first year. Without a first count to go by, the birds start as the study has them."""
        species, year = self.study.species[self.species], self._hunted_as_recorded()
        year[year.index(census) + 1 : 0] = after_census
        model = self.start(year)
        first = species.survey.first_count
        if first is not None and self.span[0] == 0:
            expected = sum(
                each.census * scale
                for each, scale in zip(model.subregions, self.scales, strict=True)
                if each.name in self.record.counted
            )
            for region in model.subregions:
                region.census = np.minimum(region.census * ratio(first, expected, otherwise=0), 1e12)
                birds = species.starting(region.census, self.conditions.means[region.name], self.chunk.size)
                region.birds = np.asfortranarray(birds)
        return model

    @cached_property
    def scales(self) -> Array:
        """Shaped (region, replicate)."""
        scales = (count_scale(self.study, self.species, region) for region in self.study.regions)
        return np.array([np.broadcast_to(scale, self.chunk.size) for scale in scales])

    def _hunted_as_recorded(self) -> list[Process]:
        cv = self.study.calibration.bag_cv if self.study.calibration else 0.0
        rng = self.chunk.streams(self.study.seed).within(self.species)("bags")
        bags = {
            region: each[self.span, None] * lognormal_error(cv, rng.standard_normal(self._shape))
            for region, each in self.record.bags.items()
        }
        return [
            RecordedHarvest(each.rates, each.crippling_loss, each.vulnerability, bags=bags)
            if isinstance(each, ProportionalHarvest)
            else each
            for each in self.year(HuntedBirds(self.study).past_rate)
        ]


def count_scale(study: CalibrationStudy, species: str, region: str) -> Parameter:
    """Birds counted for each bird present."""
    bird = study.species[species]
    if region in bird.survey.count_scale:
        return bird.survey.count_scale[region]
    capacity = bird.capacity.get(region)
    if capacity is None or capacity.birds is not None:
        return 1 / study.regions[region].survey_multiplier
    return ratio(1, study.regions[region].survey_multiplier * capacity.correction_factor, otherwise=0)
