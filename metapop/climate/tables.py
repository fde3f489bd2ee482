"""How many fewer birds each scenario holds and yields, how sure that is, and why it is not surer."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.climate.twins import METRICS, Futures, compared, shown_place, simulate
from metapop.execution.runner import Runner
from metapop.futures.settings import QuotaStudy
from metapop.harvest.outcomes import treatments
from metapop.harvest.settings import periods, shown_rate
from metapop.model.climate import calendar
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.summaries import tidy

LIMITS = [0.5, 0.025, 0.975]
CHANGE = ["change_pct", "lower", "upper"]
SOURCES = ("climate_model", "weather", "birds")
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


def _spans(study: QuotaStudy, scenario: str) -> pd.DataFrame:
    return pd.DataFrame(
        np.array(periods(study)) + study.first_year_of(scenario) - 1, columns=["first_year", "last_year"]
    )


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
    table = table.join(tested, "treatment").join(_spans(study, pair.scenario), "period")
    table = table.assign(species=pair.species, scenario=pair.scenario).dropna(subset="change_pct")
    return table[
        ["species", "scenario", "harvest_rate", "region", "metric", "first_year", "last_year", *columns, "plan"]
    ]


def _spreads(study: QuotaStudy, pair: Pair, paired: Array) -> Array:
    """SDs of the change between an ensemble's members, and within them."""
    ensemble = study.projections.get(pair.scenario)
    members = np.array(ensemble.members_of(pair.changed.replicate) if ensemble else [""] * paired.shape[-1])
    groups = [paired[..., members == name] for name in dict.fromkeys(members)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        within = np.mean([np.nanvar(group, axis=-1, ddof=1) for group in groups], axis=0)
        between = np.var([np.nanmean(group, axis=-1) for group in groups], axis=0, ddof=1)
    return np.asarray(np.sqrt([(between - within * len(groups) / len(members)).clip(0), within]))


def _model_count(study: QuotaStudy, pair: Pair) -> int:
    return len(study.projections[pair.scenario].models) if pair.scenario in study.projections else 1


def _shown(study: QuotaStudy, futures: Futures) -> Array:
    """Birds by period and future."""
    rate, place = study.harvest.rates.index(shown_rate(study)), HuntedBirds(study).places.index(shown_place(study))
    return np.asarray(futures.means[0, rate, place], dtype=float)


def _uncertainty(study: QuotaStudy, pair: Pair) -> pd.DataFrame:
    """Shares of the variance in the log of the change. Two runs that differ only in luck share all the rest."""
    once = np.log((_shown(study, pair.changed) + 1) / (_shown(study, pair.recorded) + 1))
    again = np.log((pair.changed.again + 1) / (pair.recorded.again + 1))
    weather, mean = np.mean((once - again) ** 2, axis=1) / 2, (once + again) / 2
    models = pair.changed.replicate % _model_count(study, pair)
    groups = [mean[:, models == model] for model in np.unique(models)]
    within = np.mean([group.var(axis=1) for group in groups], axis=0)
    # The models' means differ a little by chance alone.
    between = np.var([group.mean(axis=1) for group in groups], axis=0) - within * (len(groups) - 1) / len(models)
    variances = np.array([between, weather, within - weather / 2]).clip(0)
    shares = ratio(variances, variances.sum(axis=0)).T[..., None]
    table = tidy({"period": range(len(weather)), "source": SOURCES}, shares, ["share"]).join(
        _spans(study, pair.scenario), "period"
    )
    return table.assign(species=pair.species, scenario=pair.scenario)[
        ["species", "scenario", "first_year", "last_year", "source", "share"]
    ]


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
            spans = _spans(study, pair.scenario)
            parts.append(pd.DataFrame(labels, spans.index).join(spans).join(pd.DataFrame(_limits(own), columns=CHANGE)))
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
    """Years to recover count from the end of the drought, and are infinite if the run ends first."""
    years, shares = calendar(study, pair.scenario), ratio(pair.changed.yearly, pair.recorded.yearly, otherwise=1)
    end = max(spell.within_run(years.start)[-1] for spell in study.scenarios[pair.scenario].spells.values())
    falls = _limits(100 * (shares - 1))
    lowest = int(falls[:, 0].argmin())
    back = np.vstack([shares[end - 1 :] >= RECOVERED, np.ones(shares.shape[1], bool)])
    back[: max(lowest + 1 - end, 0)] = False
    waited = np.where(back[:-1].any(axis=0), back.argmax(axis=0), np.inf)
    row = {
        "species": pair.species,
        "scenario": pair.scenario,
        "lowest_year": years[lowest],
        "last_dry_year": years[end - 1],
    }
    row |= dict(zip(CHANGE, falls[lowest].tolist(), strict=True))
    names = ("years_to_recover", "years_lower", "years_upper")
    return pd.DataFrame([row | dict(zip(names, np.quantile(waited, LIMITS, method="nearest").tolist(), strict=True))])
