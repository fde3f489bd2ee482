"""All that was seen of one species: its surveys and its bags, year by year."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from metapop.arrays import Array
from metapop.fitting.settings import CalibrationStudy
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.observations.evidence import KEYS, VALUES
from metapop.observations.settings import SurveyKind
from metapop.study.fields import TOTAL

# A share of 0 or 1 has no logit.
LEAST_SHARE = 0.005
# An unknown bag is like the mean of so many known ones before it, give or take at least this much in logs.
BAG_YEARS, UNKNOWN_BAG_SD = 5, 0.4


@dataclass(frozen=True)
class Series:
    """One survey of one place."""

    survey: str
    region: str
    members: list[str]
    """The regions that it covers."""
    kind: SurveyKind
    values: pd.Series
    """For every year of the record, with gaps."""
    standard_errors: pd.Series
    lag: int = 0
    """The years after its own in which the model has finished with a value."""

    @property
    def of_birds(self) -> bool:
        return self.kind.measures == "birds"

    @property
    def has_zeros(self) -> bool:
        return self.of_birds and bool((self.values == 0).any())

    @cached_property
    def typical(self) -> float:
        return float(np.fmax(self.values[self.values > 0].median(), 1e-100)) if (self.values > 0).any() else 1.0

    def scaled(self, values: Array) -> Array:
        """On the scale on which errors are normal: log10 for birds, and logits for a share."""
        if self.of_birds:
            return np.asarray(np.log10(np.maximum(values, 1e-9 * self.typical)))
        return np.asarray(logit(np.clip(values, LEAST_SHARE, 1 - LEAST_SHARE)))

    def unscaled(self, scaled: Array) -> Array:
        return np.asarray(10**scaled if self.of_birds else expit(scaled))

    @cached_property
    def observed(self) -> pd.Series:
        """Scaled. A count of zero has a chance of its own, and is missing here."""
        values = self.values.where(self.values > 0) if self.of_birds else self.values
        return pd.Series(self.scaled(values.to_numpy(float)), values.index)

    @cached_property
    def stated_error(self) -> pd.Series:
        """Scaled. A value without one takes the mean of those before it, or else the first."""
        if self.of_birds:
            cv = self.standard_errors / self.values.where(self.values > 0)
            errors = np.sqrt(np.log1p(cv**2)) / np.log(10)
        else:
            share = self.values.clip(LEAST_SHARE, 1 - LEAST_SHARE)
            errors = self.standard_errors / (share * (1 - share))
        return errors.fillna(errors.expanding().mean()).bfill().fillna(0)

    def suspects(self) -> Iterator[int]:
        """The years whose counts leap from their neighbours over threefold, and by far more than is usual."""
        if self.of_birds:
            logs = np.log10(self.values.dropna().clip(lower=self.typical / 1000))
            leap = (logs - logs.rolling(5, 1, center=True).median()).abs()
            yield from logs.index[leap > max(0.5, 6 * logs.diff().dropna().abs().median())]


@dataclass(frozen=True)
class Bags:
    """Those of one place, for every year of the record."""

    members: list[str]
    birds: pd.Series
    cv: pd.Series

    @cached_property
    def like(self) -> pd.Series:
        """What an unknown bag is taken to be like. Missing if no open season's is known."""
        known = self.birds[self.birds > 0]
        return known.rolling(BAG_YEARS, 1).mean().reindex(self.birds.index).ffill().bfill()


@dataclass(frozen=True)
class Record:
    rows: pd.DataFrame
    """KEYS and VALUES, as they were given."""
    years: pd.Index
    series: list[Series]
    bags: dict[str, Bags]
    totals: pd.DataFrame
    """Rows like the first, of all species together."""

    @classmethod
    def of(cls, study: CalibrationStudy, species: str, counts: pd.DataFrame) -> "Record":
        bird = study.species[species]
        rows, totals = (counts[counts.species == name].reindex(columns=[*KEYS, *VALUES]) for name in (species, ALL))
        rows["survey"] = rows.survey.astype(object).fillna("")
        absent = [name for name, capacity in bird.capacity.items() if capacity.absent]
        used = rows[~rows.region.isin(absent)]
        of_birds = used.survey.map(lambda name: study.survey_kind(name).measures == "birds").astype(bool)
        dropped = of_birds & (used["count"] == 0) & bird.survey.drop_zero_counts
        seen, bagged = used[used["count"].notna() & ~dropped], used.dropna(subset="harvest")
        # In a stage matrix, the deaths that follow a count are drawn with the next year's.
        survival = seen.survey.map(lambda name: study.survey_kind(name).measures == "survival").astype(bool)
        lags = (survival & (not bird.luck_spans_census)).astype(int)
        years = pd.RangeIndex(seen.year.min(), max([*(seen.year + lags), *bagged.year, *totals.year]) + 1, name="year")
        series = []
        for (survey, region), own in seen.groupby(["survey", "region"], sort=False):
            by_year, members = own.set_index("year").reindex(years), members_of(study, region)
            values = by_year["count"], by_year.standard_error
            series.append(Series(survey, region, members, study.survey_kind(survey), *values, int(lags[own.index[0]])))
        bags = {}
        for region, own in bagged.groupby("region", sort=False):
            by_year = own.drop_duplicates("year").set_index("year").reindex(years)
            if by_year.harvest.notna().any():
                bags[region] = Bags(members_of(study, region), by_year.harvest, by_year.harvest_cv)
        return cls(rows, years, series, bags, totals)

    @property
    def with_totals(self) -> pd.DataFrame:
        return pd.concat([self.rows, self.totals]) if len(self.totals) else self.rows

    @property
    def counts(self) -> list[Series]:
        """The series of birds."""
        return [series for series in self.series if series.of_birds]

    @cached_property
    def main(self) -> dict[str, Series]:
        """By place, the series of the survey with the most counts. Wide priors are centred on its first ones."""
        sizes = pd.Series([series.values.count() for series in self.counts], [series.survey for series in self.counts])
        survey = sizes.groupby(level=0, sort=False).sum().idxmax()
        return {series.region: series for series in self.counts if series.survey == survey}

    @property
    def last_count(self) -> int:
        return int(max(series.values.last_valid_index() for series in self.counts))

    @property
    def season_to_come(self) -> bool:
        """Whether the last year has its count, and no bag yet in a place that has had them."""
        after = [series for series in self.series if series.kind.when == "after-season"]
        last = [*(bags.birds.iloc[-1] for bags in self.bags.values()), *(series.values.iloc[-1] for series in after)]
        return bool(self.bags) and bool(np.isnan(last).all())

    @cached_property
    def observed(self) -> Array:
        """Shaped (year, series), in the year in which the model meets each value. So are the next two."""
        return np.array([series.observed.shift(series.lag) for series in self.series]).T

    @cached_property
    def stated_errors(self) -> Array:
        return np.array([series.stated_error.shift(series.lag).bfill() for series in self.series]).T

    @cached_property
    def zeros(self) -> Array:
        return np.array([(series.values == 0) & series.of_birds for series in self.series]).T

    def continued(self, years: int, bags: dict[str, Bags]) -> "Record":
        """With more years, in which nothing is seen."""
        return replace(self, years=pd.RangeIndex(self.years[0], self.years[-1] + years + 1), series=[], bags=bags)


def members_of(study: CalibrationStudy, place: str) -> list[str]:
    if place in study.regions:
        return [place]
    return list(study.regions) if place == TOTAL else HuntedBirds(study).regions
