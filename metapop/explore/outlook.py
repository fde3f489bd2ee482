"""What one choice would bring: its verdict, its numbers and its picture."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.arrays import Array, ratio
from metapop.engine.agents import Metapopulation
from metapop.model.hunted import HuntedBirds
from metapop.quota.beliefs import drawn_studies
from metapop.quota.rules import proportional, rules_for
from metapop.quota.settings import quota_aims
from metapop.quota.trial import Paths, Trial
from metapop.report import style, words
from metapop.report.maps import shade_regions
from metapop.safety.report.aims import aim_sentence
from metapop.safety.risk import Risk, critical_by_aim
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


class _Mapped(Trial):
    def paths(self, model: Metapopulation) -> Paths:
        means = np.array([np.mean(region.history["abundance"]) for region in model.subregions])
        return super().paths(model) | {"regions": means}


def outlook(study: SeasonStudy) -> Outlook:
    """The first species, rule and rate of a study, in the closed loop of `metapop quota`."""
    species, rate = study.chosen_species[0], study.harvest.rates[0]
    drawn, chunk = drawn_studies(study.model_copy(update={"replicates": min(study.replicates, REPLICATES)}), species)[0]
    trial, rule = _Mapped(drawn, species, chunk), next(iter(rules_for(study, species, {}).values()))
    paths, *recorded = (each.run(rule, rate) for each in trial.climates)
    margins = {0.0: trial.outcome(proportional, 0.0)[0], rate: trial.judged([paths, *recorded])[0]}
    critical = critical_by_aim(quota_aims(study), margins)
    risks = {name: Risk.of(aim, critical[name]) for name, aim in quota_aims(study).items()}
    # Without a scale, numbers are shown against the usual ones.
    percent = study.run.percent_only
    unit, scale = ("% of usual", ratio(100, trial.in_birds(trial.usual_census), 0)) if percent else ("Birds", 1)
    birds, unhunted = (trial.in_birds(each["abundance"][0]) * scale for each in (paths, trial.unhunted))
    floor = trial.in_birds(np.broadcast_to(trial.yardstick.levels["floor"], paths["abundance"].shape)[0]) * scale
    place = HuntedBirds(study).name
    numbers = {
        f"{unit} in {place}, on average": words.number(birds.mean()),
        f"{unit} bagged a year": words.number((paths["harvest"] * trial.scale * scale).mean()),
    }
    for name, aim in quota_aims(study).items():
        label = f"Chance of meeting the {name} aim ({words.rate(aim.probability)} needed)"
        numbers[label] = words.chance(risks[name].chance(rate).value)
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
        pd.Series(100 * ratio(paths["regions"], trial.unhunted["regions"]) - 100, list(study.regions)),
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
