"""The model beside the surveys."""

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.decide.tempering import Found
from metapop.execution.chunks import Chunk
from metapop.fitting.history import History
from metapop.fitting.priors import FIRST_COUNTS
from metapop.fitting.record import Record, Series
from metapop.fitting.settings import CalibrationStudy

UNGUIDED_REPLICATES = 200
PLACE = ["survey", "region", "year"]
FORECAST = ["forecast", "forecast_lower", "forecast_upper"]


def band(name: str, draws: Array) -> dict[str, Array]:
    """The median and 95% limits over the first axis."""
    names = (name, f"{name}_lower", f"{name}_upper")
    return dict(zip(names, np.quantile(draws, [0.5, 0.025, 0.975], axis=0), strict=True))


def hindcast_table(study: CalibrationStudy, species: str, record: Record, census: Array, fitted: Array) -> pd.DataFrame:
    """`census` is shaped (draw, year, region), and `fitted`, which is scaled, (draw, year, series)."""
    parts = []
    for index, series in enumerate(record.series):
        birds = census[..., np.isin(list(study.regions), series.members)].sum(axis=-1)
        bags = record.bags.get(series.region)
        seen = {
            "count": series.values,
            "standard_error": series.standard_errors,
            "harvest": bags.birds if bags else np.nan,
        }
        shown = pd.DataFrame(band("fitted", series.unscaled(fitted[..., index])), record.years).shift(-series.lag)
        part = pd.DataFrame({"species": species, "region": series.region, "year": record.years} | seen, record.years)
        parts.append(
            part.join(shown).assign(**band("birds", birds), survey=series.survey, measures=series.kind.measures)
        )
    return pd.concat(parts, ignore_index=True)


def unguided_hindcast(study: CalibrationStudy, species: str, record: Record) -> pd.DataFrame:
    """The study as it stands, under the recorded weather. The counts do not steer it."""
    history = History.of(study, species, record, Chunk(0, UNGUIDED_REPLICATES))
    model = history.model()
    model.advance(len(record.years))
    census, regions = model.take_history("abundance").T, list(study.regions)
    fitted = [
        series.scaled(census[..., regions.index(series.region)] * history.scale(series)) for series in record.series
    ]
    return hindcast_table(study, species, record, census, np.stack(fitted, axis=-1)).drop(
        columns=["survey", "measures"]
    )


def forecasts_table(study: CalibrationStudy, record: Record, found: Found) -> pd.DataFrame:
    """PLACE and FORECAST, for the last years of the record that were forecast. Groups of regions have rows too."""
    samples, means = found["sample"], found["forecast"].mean(axis=0)
    years, parts = record.years[-len(means) :], []

    def part(series: Series, samples: Array, mean: Array) -> pd.DataFrame:
        columns = {
            name: series.unscaled(values) for name, values in (band("forecast", samples) | {"forecast": mean}).items()
        }
        table = pd.DataFrame({"survey": series.survey, "region": series.region, "year": years - series.lag} | columns)
        # The priors have seen the first counts, so those are not forecasts.
        seen = series.values.notna().cumsum().reindex(table.year).fillna(0).to_numpy()
        return table[seen > FIRST_COUNTS] if series.of_birds else table

    for index, series in enumerate(record.series):
        parts.append(part(series, samples[..., index], means[:, index]))
    for group in groups(study, record):
        columns = [
            index
            for index, each in enumerate(record.series)
            if each.survey == group.survey and each.region in group.members
        ]
        sums = np.log10(np.sum(10 ** samples[..., columns], axis=-1))
        # The samples' own chance is taken out by their mean's known error.
        known = np.log10(
            np.sum(10 ** means[:, columns], axis=-1) / np.sum(10 ** samples[..., columns].mean(axis=0), axis=-1)
        )
        parts.append(part(group, sums, sums.mean(axis=0) + known))
    return pd.concat(parts, ignore_index=True)


def groups(study: CalibrationStudy, record: Record) -> list[Series]:
    """The main survey's sum over each group of regions, in the years that counted them all."""
    sums = []
    for name in dict.fromkeys(region.group for region in study.regions.values() if region.group):
        members = [key for key, region in study.regions.items() if region.group == name and key in record.main]
        own = [record.main[key] for key in members]
        if own:
            total = pd.concat([series.values for series in own], axis=1).sum(axis=1, skipna=False)
            sums.append(Series(own[0].survey, name, members, own[0].kind, total, total * np.nan))
    return sums
