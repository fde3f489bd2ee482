"""What one choice would bring: its verdict, its numbers and its picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.arrays import Array, ratio
from metapop.errors import quietly
from metapop.execution.runner import Runner
from metapop.futures.limits import levels_of
from metapop.futures.pool import Pool, trial_of
from metapop.futures.report.aims import aim_sentence
from metapop.futures.risk import Risk, critical_by_aim, yearly_chances
from metapop.futures.settings import quota_aims
from metapop.futures.strategy import TAPERED, Strategy, strategies_for
from metapop.model.hunted import HuntedBirds, with_counts_of_hunted
from metapop.model.rivals import models_of
from metapop.report import style, words
from metapop.report.maps import shade_regions
from metapop.season.settings import SeasonStudy
from metapop.summaries import STATISTICS, over_replicates

# Few enough to answer at once.
REPLICATES = 500


@dataclass(frozen=True, eq=False)
class Outlook:
    study: SeasonStudy
    verdict: str
    safe: bool
    aims: list[str]
    numbers: dict[str, str]
    unit: str
    birds: Array
    """In the hunted region: statistics by year."""
    unhunted: Array
    """The median of the same futures without the hunting, by year."""
    floor: float
    changes: pd.Series
    """By region, the percent by which the hunting changes the average numbers."""


class _Shown(NamedTuple):
    """Of one model's futures. Birds are shaped (year, replicate)."""

    birds: Array
    unhunted: Array
    bag: Array
    floor: Array
    changes: pd.Series
    risks: dict[str, Risk]
    own_risk: float


def _simulate(study: SeasonStudy, strategy: Strategy) -> _Shown:
    species, aims = study.chosen_species[0], quota_aims(study)
    pool, rate = Pool([species]), strategy.rate
    trial = trial_of({species: study}, next(pool.draws({species: study})), by_region=True)
    (past,), paths, unhunted = trial.pasts, trial.run(strategy), trial.unhunted
    critical = critical_by_aim(aims, {0.0: trial.margins(Strategy(), unhunted), rate: trial.margins(strategy, paths)})
    # Without a scale, numbers are shown against the usual ones.
    scale = ratio(100, past.in_birds(past.usual_census), 0) if study.run.percent_only else 1
    means = paths.regions[species].mean(axis=(1, 2)), unhunted.regions[species].mean(axis=(1, 2))
    floor = np.broadcast_to(trial.yardsticks[species].levels["floor"], paths.birds[species].shape)
    return _Shown(
        past.in_birds(paths.birds[species][0]) * scale,
        past.in_birds(unhunted.birds[species][0]) * scale,
        paths.bags[species] * scale,
        past.in_birds(floor[0]) * scale,
        pd.Series(100 * ratio(*means) - 100, list(study.regions)),
        {name: Risk.of(aim, critical[name]) for name, aim in aims.items()},
        float(yearly_chances(aims["floor"], critical["floor"], 0).max()),
    )


def _drawn(by_model: Sequence[Array], weights: Sequence[float]) -> Array:
    """Each future from one of the models, in proportion to their weights."""
    ends = np.rint(np.cumsum([0, *weights]) * min(values.shape[-1] for values in by_model)).astype(int)
    return np.hstack([values[:, start:end] for values, (start, end) in zip(by_model, pairwise(ends), strict=True)])


def outlook(study: SeasonStudy) -> Outlook:
    """The first species, rule and rate of a study, in the closed loop of `metapop quota`."""
    with quietly():
        study = with_counts_of_hunted(study)
    species, rate = study.chosen_species[0], study.harvest.rates[0]
    rivals = models_of(study, reported=False)
    levels = levels_of(rivals, [Pool([species])], Runner(1)) if TAPERED in study.quota.rules else {}
    models = rivals.changed({("replicates",): min(study.replicates, REPLICATES)}).having(species)
    strategy, weights = (
        next(iter(strategies_for(study, species, levels, {}).values())),
        [model.weight for model in models],
    )
    shown = [_simulate(model.study, replace(strategy, rate=rate)) for model in models]
    risks = {name: Risk.weighted([each.risks[name] for each in shown], weights) for name in quota_aims(study)}
    birds, bag = _drawn([each.birds for each in shown], weights), _drawn([each.bag for each in shown], weights)
    unhunted = _drawn([each.unhunted for each in shown], weights)
    floor = _drawn([each.floor for each in shown], weights)
    changes = pd.DataFrame([each.changes for each in shown]).reindex(columns=list(study.regions))
    unit, place = "% of usual" if study.run.percent_only else "Birds", HuntedBirds(study).name
    numbers = {
        f"{unit} in {place}, on average": words.number(birds.mean()),
        f"{unit} bagged a year": words.number(bag.mean()),
    }
    for name, aim in quota_aims(study).items():
        label = f"Chance of meeting the {name} aim ({words.rate(aim.probability)} needed)"
        numbers[label] = words.chance(risks[name].chance(rate).value)
    if quota_aims(study)["floor"].is_extra:
        own_risk = np.average([each.own_risk for each in shown], weights=weights)
        numbers["Chance below the floor even unhunted"] = words.chance(float(own_risk))
    limit = 0 if study.quota.target else 1
    return Outlook(
        study,
        _verdict(study, risks, rate),
        all(risks[name].chance(rate)[limit] >= aim.probability for name, aim in quota_aims(study).items()),
        [aim_sentence(study, name, aim) for name, aim in quota_aims(study).items()],
        numbers,
        f"{unit} in {place}",
        over_replicates(birds),
        np.median(unhunted, axis=1),
        float(np.median(floor)),
        changes.mul(weights, axis=0).sum(min_count=1) / changes.notna().mul(weights, axis=0).sum(),
    )


def _verdict(study: SeasonStudy, risks: dict[str, Risk], rate: float) -> str:
    def missed(rate: float, limit: int) -> str:
        names = [name for name, aim in quota_aims(study).items() if risks[name].chance(rate)[limit] < aim.probability]
        return words.series(f"the {name} aim" for name in names) if names else ""

    if study.quota.target:
        reached, kept = (risks[name].chance(rate).value >= aim.probability for name, aim in quota_aims(study).items())
        floor = "" if kept else ", and misses the floor aim"
        return f"{words.rate(rate)} {'is likely' if reached else 'is too low'} to reach the target{floor}."
    aims = missed(0, 0)
    if aims:
        return f"No rate is safe here: even without hunting, the birds miss {aims}."
    aims = missed(rate, 2)
    if aims:
        return f"{words.rate(rate)} is too high: it misses {aims}."
    aims = missed(rate, 1)
    if aims:
        return f"{words.rate(rate)} is too near the limit of {aims} to tell. metapop quota can settle it."
    return f"{words.rate(rate)} is safe: it meets {words.series(f'the {name} aim' for name in risks)}."


def picture(view: Outlook, top: float) -> Figure:
    """`top` is the same for both choices, so that they can be compared by eye."""
    places = view.study.map if len(view.changes) > 1 else None
    figure = Figure(figsize=(6.6, 2.5), layout="constrained")
    axis, *others = figure.subplots(1, 1 + bool(places), squeeze=False, width_ratios=[5, 3][: 1 + bool(places)])[0]
    years = np.arange(1, len(view.birds) + 1)
    style.fan(axis, years, dict(zip(STATISTICS, view.birds.T, strict=True)))
    axis.plot(years, view.unhunted, color="black", linewidth=1, label="without hunting")
    axis.axhline(view.floor, label="floor", **style.GUIDE)
    axis.set(xlabel="Years from now", ylabel=view.unit, ylim=(0, top))
    axis.legend(loc="upper right", ncols=2)
    style.count_axis(axis.yaxis)
    if places:
        shade_regions(figure, others, places, [view.changes], "Change from hunting (%)", reach=80)
    return figure
