"""The schemas of the Bayesian fits. Each names a table and its priors."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from metapop.errors import InputError, listing, suggest, warn
from metapop.readers.series import YEAR, distinct_years
from metapop.readers.tables import fold, read_table
from metapop.study.base import Study
from metapop.study.fields import REGULATIONS, File, Positive, Proportion, Settings

STANDARD_ERROR = ("standard_error", "se", "sd")
FEWEST_COUNTS = 6


class LogNormal(Settings):
    median: Positive
    log_sd: Annotated[float, Field(gt=0, le=3)]


class LogisticPriors(Settings):
    growth_rate: LogNormal = LogNormal(median=0.3, log_sd=0.7)
    capacity: LogNormal | None = None
    """By default, about one and a half times the greatest count."""
    harvest_scaling: LogNormal = LogNormal(median=1, log_sd=0.5)
    process_sd: LogNormal = LogNormal(median=0.1, log_sd=0.6)
    observation_scale: LogNormal = LogNormal(median=1, log_sd=0.3)
    """The real error of a count, as a multiple of its stated standard error."""


class Sampler(Settings):
    chains: Annotated[int, Field(ge=2, le=32)] = 4
    warm_up: Annotated[int, Field(ge=1, le=100_000)] = 1000
    draws: Annotated[int, Field(ge=4, le=100_000)] = 1000


class LogisticFit(Study):
    NOT_PARAMETERS = ("sampler",)

    table: File
    harvest_rate: Proportion | None = None
    """Assumed in every year, for a table without harvests."""
    priors: LogisticPriors = LogisticPriors()
    sampler: Sampler = Sampler()

    @cached_property
    def series(self) -> pd.DataFrame:
        """population, standard_error, harvest and harvest_rate for every year, in millions. Counts may be missing."""
        table = read_table(self.table, [*YEAR, "population", *STANDARD_ERROR, "harvest", "harvest_rate"])
        years = distinct_years(table)
        given = [name for name in ("harvest", "harvest_rate") if table.find(name) is not None]
        if len(given) + (self.harvest_rate is not None) != 1:
            raise InputError(
                f"{table.label}: give one of a harvest column, a harvest_rate column or --set harvest_rate=0.1."
            )
        columns = {
            "population": table.need("population", "estimate", "count"),
            "standard_error": table.need(*STANDARD_ERROR),
        }
        columns |= {name: table.need(name) for name in given}
        series = pd.DataFrame({name: table.numbers(column, missing=True) for name, column in columns.items()}, years)
        counted = series.population.notna()
        for name, bad, problem in (
            ("population", series.population <= 0, "is no population. Write NA for a year without a count."),
            ("standard_error", counted & ~(series.standard_error > 0), "is no standard error. Give one above 0."),
            ("standard_error", series.standard_error > 2 * series.population, "dwarfs the count. Use the same units."),
            *(
                (
                    name,
                    (series[name] < 0) | (series[name] > 3 * series.population.max()),
                    "is no harvest. Use the count's units.",
                )
                for name in given
                if name == "harvest"
            ),
            *(
                (name, (series[name] < 0) | (series[name] > 1), "is not a proportion. Write 10% as 0.1.")
                for name in given
                if name != "harvest"
            ),
        ):
            table.refuse(bad.to_numpy(), columns[name], problem)
        if counted.sum() < FEWEST_COUNTS:
            raise InputError(f"{table.label} has {counted.sum()} counts. At least {FEWEST_COUNTS} are needed.")
        series = series.reindex(range(years[counted].min(), years.max() + 1)).rename_axis("year")
        if given and (unknown := series[given[0]].iloc[:-1].isna()).any():
            raise InputError(
                f"{table.label} has no {given[0]} for {unknown.idxmax()}. Only the last year may lack one."
            )
        # No duck population is a thousand million, so such numbers are birds.
        if series.population.max() > 1000:
            series[series.columns.drop("harvest_rate", errors="ignore")] /= 1e6
        absent = {"harvest": 0.0, "harvest_rate": self.harvest_rate or 0.0}
        return series.assign(**{name: value for name, value in absent.items() if name not in series}).fillna(absent)

    @property
    def capacity_prior(self) -> LogNormal:
        return self.priors.capacity or LogNormal(median=1.5 * float(self.series.population.max()), log_sd=0.6)

    @model_validator(mode="after")
    def _read_now(self) -> Self:
        _ = self.series
        return self


class Normal(Settings):
    mean: Annotated[float, Field(ge=-2, le=2)]
    sd: Annotated[float, Field(gt=0, le=2)]


class RatePrior(Settings):
    """`mean` is a harvest rate for closed and liberal seasons, and a multiple of the liberal rate for the others."""

    mean: Annotated[float, Field(gt=0, le=2)]
    sd: Annotated[float, Field(gt=0, le=2)]
    yearly_sd: Annotated[float, Field(gt=0, le=1)]


class RatePriors(Settings):
    weight_in_years: Positive = 6.0
    """The standard deviations are those of one year, and the priors count as this many."""
    closed: RatePrior
    restrictive: RatePrior
    moderate: RatePrior
    liberal: RatePrior
    framework: Normal


class HarvestRateFit(Study):
    table: File
    stock: Literal["midcontinent-mallard", "eastern-mallard"]
    extended_from: int = 2002
    """The first year of extended framework dates, in moderate and liberal seasons."""
    added: File | None = None
    """More years, in the same columns."""
    priors: RatePriors

    @cached_property
    def years(self) -> pd.DataFrame:
        """A year in `added` replaces the same year in `table`."""
        parts: list[pd.DataFrame] = []
        for file in filter(None, (self.table, self.added)):
            table = read_table(file, [*YEAR, "regulation", "harvest_rate", *STANDARD_ERROR])
            years, season = distinct_years(table), table.need("regulation")
            names = [fold(name) for name in table.names(season)]
            table.refuse(~np.isin(names, REGULATIONS), season, f"is no regulation. {suggest('', REGULATIONS)}")
            part = pd.DataFrame({"year": years, "regulation": names})
            for name, column in {
                "harvest_rate": table.need("harvest_rate"),
                "standard_error": table.need(*STANDARD_ERROR),
            }.items():
                part[name] = values = table.numbers(column)
                most = 1 if name == "harvest_rate" else 0.2
                table.refuse((values < 0) | (values > most), column, f"is not from 0 to {most}. Write 1% as 0.01.")
            if parts and (again := sorted(set(part.year) & set(parts[0].year))):
                warn(f"{table.label} replaces the rate of {listing(again)}.")
            parts.append(part)
        return pd.concat(parts).drop_duplicates("year", keep="last").sort_values("year", ignore_index=True)

    @model_validator(mode="after")
    def _read_now(self) -> Self:
        _ = self.years
        return self
