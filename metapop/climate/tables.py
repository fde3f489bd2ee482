"""How many fewer birds each scenario holds and yields, how sure that is, and why it is not surer."""

import warnings
from collections.abc import Mapping
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.climate.doubt import SOURCES, Change, variances
from metapop.climate.twins import METRICS, Futures, compared, shown_place, simulate
from metapop.execution.runner import Runner
from metapop.futures.settings import QuotaStudy
from metapop.harvest.outcomes import treatments
from metapop.harvest.settings import shown_rate
from metapop.model.climate import calendar, periods, spans
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.summaries import tidy

LIMITS = [0.5, 0.025, 0.975]
CHANGE = ["change_pct", "lower", "upper"]
WAIT = ["years_to_recover", "years_lower", "years_upper"]
# Birds have recovered once they are back to this share of their twins.
RECOVERED = 0.9


class Pair(NamedTuple):
    species: str
    scenario: str
    recorded: Futures
    changed: Futures


def climate_tables(study: QuotaStudy, runner: Runner) -> dict[str, pd.DataFrame]:
    if not compared(study):
        return {}
    by_species = simulate(study, runner)
    pairs = _pairs(study, by_species)
    tables = {"futures": [_futures(study, pair) for pair in pairs]}
    climates = [pair for pair in pairs if study.scenarios[pair.scenario].changes_climate]
    if climates:
        together = [
            pair for pair in _pairs(study, {ALL: _summed(by_species)}) if study.scenarios[pair.scenario].changes_climate
        ]
        tables["futures_together"] = [_futures(study, pair) for pair in together]
        tables["uncertainty"] = [_uncertainty(study, pair) for pair in climates]
        tables["birds_by_year"] = [_by_year(study, pair) for pair in climates]
        every = [*climates, *together] if len(by_species) > 1 else climates
        tables["climate_models"] = [_by_model(study, pair) for pair in every if _model_count(study, pair) > 1]
        tables["recovery"] = [_recovery(study, pair) for pair in every if study.scenarios[pair.scenario].passes]
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}


def _pairs(study: QuotaStudy, by_species: Mapping[str, list[Futures]]) -> list[Pair]:
    return [
        Pair(species, scenario, recorded, changed)
        for species, (recorded, *others) in by_species.items()
        for scenario, changed in zip(compared(study), others, strict=True)
    ]


def _summed(by_species: Mapping[str, list[Futures]]) -> list[Futures]:
    """Future by future, since all species meet the same weather."""
    sums = []
    for each in zip(*by_species.values(), strict=True):
        parts = [np.sum([getattr(futures, name) for futures in each], axis=0) for name in ("means", "yearly", "again")]
        sums.append(Futures(parts[0], parts[1], parts[2], each[0].replicate))
    return sums


def _limits(values: Array) -> Array:
    """The median and 95% limits over the futures, on a new last axis. Where there are no birds there is no change."""
    limits, missing = np.quantile(values, LIMITS, axis=-1), np.isnan(values)
    gaps = missing.any(axis=-1) & ~missing.all(axis=-1)
    if gaps.any():  # skipping gaps is slow
        limits[:, gaps] = np.nanquantile(values[gaps], LIMITS, axis=-1)
    return np.moveaxis(limits, 0, -1)


def _percent(changed: Array, recorded: Array) -> Array:
    return np.asarray(100 * (ratio(changed, recorded) - 1))


def _futures(study: QuotaStudy, pair: Pair) -> pd.DataFrame:
    paired, tested = _percent(pair.changed.means, pair.recorded.means), treatments(study)
    limits, before = _limits(paired), np.median(pair.recorded.means, axis=-1)
    if study.run.percent_only:
        before = before * np.nan
    more = np.stack([before, before * limits[..., 0] / 100, *_spreads(study, pair, paired)], axis=-1)
    axes = {
        "metric": METRICS[: len(paired)],
        "treatment": tested.index,
        "region": HuntedBirds(study).places,
        "period": range(paired.shape[-2]),
    }
    columns = [*CHANGE, "baseline_birds", "change_birds", "sd_between_members", "sd_within_members"]
    table = tidy(axes, np.concatenate([limits, more], axis=-1).astype(float), columns)
    table = table.join(tested, "treatment").join(spans(study, pair.scenario), "period")
    table = table.assign(species=pair.species, scenario=pair.scenario).dropna(subset="change_pct")
    return table[
        ["species", "scenario", "harvest_rate", "region", "metric", "first_year", "last_year", *columns, "plan"]
    ]


def _spreads(study: QuotaStudy, pair: Pair, paired: Array) -> Array:
    """SDs of the change between an ensemble's members, and within them."""
    members = _runs(study, pair)
    groups = [paired[..., members == name] for name in dict.fromkeys(members)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        within = np.mean([np.nanvar(group, axis=-1, ddof=1) for group in groups], axis=0)
        between = np.var([np.nanmean(group, axis=-1) for group in groups], axis=0, ddof=1)
    return np.asarray(np.sqrt([(between - within * len(groups) / len(members)).clip(0), within]))


def _runs(study: QuotaStudy, pair: Pair) -> Array:
    """The name of the climate model's run that each future met."""
    ensemble, futures = study.projections.get(pair.scenario), pair.changed.replicate
    return np.array(ensemble.members_of(futures) if ensemble else [""] * len(futures))


def _model_count(study: QuotaStudy, pair: Pair) -> int:
    return len(study.projections[pair.scenario].models) if pair.scenario in study.projections else 1


def _shown(study: QuotaStudy, futures: Futures) -> Array:
    """Birds by period and future."""
    rate, place = study.harvest.rates.index(shown_rate(study)), HuntedBirds(study).places.index(shown_place(study))
    return np.asarray(futures.means[0, rate, place], dtype=float)


def _uncertainty(study: QuotaStudy, pair: Pair) -> pd.DataFrame:
    """Shares of the variance in the log of the change."""
    changed, recorded = pair.changed, pair.recorded
    change = Change(
        _log_change(changed.yearly, recorded.yearly),
        _log_change(_shown(study, changed), _shown(study, recorded)),
        _log_change(changed.again, recorded.again),
    )
    parts = variances(change, changed.replicate % _model_count(study, pair), _runs(study, pair), periods(study))
    shares = ratio(parts, parts.sum(axis=0)).T[..., None]
    table = tidy({"period": range(len(shares)), "source": SOURCES}, shares, ["share"])
    table = table.join(spans(study, pair.scenario), "period").assign(species=pair.species, scenario=pair.scenario)
    return table[["species", "scenario", "first_year", "last_year", "source", "share"]]


def _log_change(changed: Array, recorded: Array) -> Array:
    return np.asarray(np.log((changed + 1) / (recorded + 1)))


def _by_model(study: QuotaStudy, pair: Pair) -> pd.DataFrame:
    paired, models, parts = (
        _percent(_shown(study, pair.changed), _shown(study, pair.recorded)),
        study.projections[pair.scenario].models,
        [],
    )
    for index, (name, runs) in enumerate(models.items()):
        own = paired[:, pair.changed.replicate % len(models) == index]
        if own.size:
            labels = {"species": pair.species, "scenario": pair.scenario, "climate_model": name, "runs": len(runs)}
            years = spans(study, pair.scenario)
            parts.append(pd.DataFrame(labels, years.index).join(years).join(pd.DataFrame(_limits(own), columns=CHANGE)))
    return pd.concat(parts)


def _by_year(study: QuotaStudy, pair: Pair) -> pd.DataFrame:
    """Without a scale, birds are a percentage of their usual numbers."""
    unit = np.median(pair.recorded.yearly) / 100 if study.run.percent_only else 1
    birds, recorded = (_limits(ratio(each.yearly, unit)).round(1) for each in (pair.changed, pair.recorded))
    table = pd.DataFrame({"species": pair.species, "scenario": pair.scenario, "year": calendar(study, pair.scenario)})
    table[["birds", "lower", "upper", "recorded_birds", "recorded_lower", "recorded_upper"]] = np.hstack(
        [birds, recorded]
    ).astype(float)
    quartiles = np.quantile(ratio(pair.changed.yearly, unit), [0.25, 0.75], axis=-1)
    table[["lower_quartile", "upper_quartile"]] = quartiles.T.round(1).astype(float)
    return table


def _recovery(study: QuotaStudy, pair: Pair) -> pd.DataFrame:
    """A row for each drought. Years to recover count from its end.

    They are infinite if the run ends first, or if the next drought begins.
    """
    years, shares = calendar(study, pair.scenario), ratio(pair.changed.yearly, pair.recorded.yearly, otherwise=1)
    falls, droughts, rows = _limits(100 * (shares - 1)), study.scenarios[pair.scenario].dry_spans(years.start), []
    for drought, following in zip_longest(droughts, droughts[1:]):
        first, last, stop = drought[0] - 1, drought[-1] - 1, following[0] - 1 if following else len(years)
        lowest = first + int(falls[first:stop, 0].argmin())
        is_back = shares[last:stop] >= RECOVERED
        is_back[: max(lowest - last, 0)] = False
        waited = np.where(is_back.any(axis=0), is_back.argmax(axis=0), np.inf)
        rows.append(
            {"species": pair.species, "scenario": pair.scenario}
            | {"lowest_year": years[lowest], "last_dry_year": years[last]}
            | dict(zip(CHANGE, falls[lowest].tolist(), strict=True))
            | dict(zip(WAIT, np.quantile(waited, LIMITS, method="nearest").tolist(), strict=True))
            | {"first_dry_year": years[first], "next_dry_year": years[stop] if following else np.nan}
        )
    return pd.DataFrame(rows)
