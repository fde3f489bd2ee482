"""What one choice would bring, this spring and in the long run. Its verdict and its words are the season's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.explore.choices import Choice
from metapop.explore.meeting import Meeting
from metapop.futures.exploring import respond_in
from metapop.futures.response import Response
from metapop.futures.settings import quota_aims
from metapop.futures.strategy import Strategy
from metapop.futures.trial import Paths, Trial
from metapop.model.names import marked_name
from metapop.report import words
from metapop.season.candidates import outcomes, strategy_of
from metapop.season.offer import offer_by, offer_of
from metapop.season.report.choices import outcome_columns
from metapop.season.report.wording import bag_sentences, forecast, risk_words, rules, verdict_words, with_closed
from metapop.season.setting import Setting
from metapop.season.verdicts import (
    BELOW,
    MEETS,
    UNCLEAR,
    Judgement,
    advice_judgement,
    judged,
    one_judgement,
    this_spring,
)
from metapop.summaries import over_replicates


@dataclass(frozen=True, eq=False)
class LongRun:
    """It does not depend on this spring's counts. Birds are of all species."""

    strategy: Strategy
    response: Response
    birds: Array
    """The hunted birds: statistics by year."""
    unhunted: Array
    """Their mean in the same futures without the hunting, by year."""
    regions: pd.DataFrame
    """Mean birds, with a row for each year and a column for each region."""
    unhunted_regions: pd.DataFrame


@dataclass(frozen=True)
class Outlook:
    season: str
    verdict: str
    meets: bool
    risks: list[str]
    numbers: dict[str, str]


@lru_cache(maxsize=16)
def long_run(meeting: Meeting, choice: Choice) -> LongRun:
    setting, futures = meeting.setting, meeting.futures(choice.world)
    strategy = strategy_of(setting, choice.candidate) if choice.candidate else advice_judgement(setting).strategy
    # One chunk of each model's futures is enough for a picture.
    trials = [chunks[0] for chunks in futures.trials.values()]
    weights = [model.weight for model in futures.models.rivals if model.name in futures.trials]
    hunted, unhunted = [trial.run(strategy) for trial in trials], [trial.unhunted for trial in trials]
    return LongRun(
        strategy,
        respond_in(futures.trials, futures.models, strategy),
        over_replicates(_mixed(list(map(_hunted_birds, trials, hunted)), weights)),
        _mixed(list(map(_hunted_birds, trials, unhunted)), weights).mean(axis=1),
        *(_by_region(trials, paths, weights) for paths in (hunted, unhunted)),
    )


def outlook(meeting: Meeting, choice: Choice, future: LongRun, counts: pd.Series) -> Outlook:
    setting = supposing(meeting.setting, counts)
    if choice.world == meeting.world:
        judgement = one_judgement(setting, future.strategy, future.response)
    else:
        judgement = judged(setting, future.strategy, future.response, as_modelled=False)
    numbers = {name: cell for name, (cell,) in outcome_columns(pd.DataFrame([outcomes(judgement)])).items()}
    verdict, risks = _verdict(setting, judgement), _risks(judgement)
    return Outlook(
        _this_season(setting, choice, future.strategy), verdict, this_spring(judgement) == MEETS, risks, numbers
    )


def supposing(setting: Setting, counts: pd.Series) -> Setting:
    if counts.equals(setting.inputs.spring.estimate):
        return setting
    return replace(setting, basis=setting.basis.supposing(counts, setting.inputs.closed))


def _this_season(setting: Setting, choice: Choice, strategy: Strategy) -> str:
    basis, study, candidate = setting.basis, setting.inputs.study, choice.candidate
    if candidate and candidate.bag_limit:
        kept = basis.options.under(candidate.bag_limit, candidate.days or setting.inputs.lengths[-1], 0)
        bag = forecast(kept.expected_harvest, np.nan)
        return f"{rules(kept.bag_limit, kept.season_days)}, whatever the count. Hunters would bag about {bag}."
    offer = offer_by(basis, strategy) if candidate else offer_of(basis, setting.advice)
    if not offer.quota > 0:
        return "No season."
    quota = f"{words.whole(offer.quota)} birds"
    if not basis.hunters:
        return f"A quota of {quota}{with_closed(study, offer.closed)}."
    found = basis.options.recommended(offer.quota)
    if not found.bag_limit:
        return f"No season, because even the tightest rules would pass the quota of {quota}."
    start = f"{rules(found.bag_limit, found.season_days)}{with_closed(study, offer.closed)}. The quota is {quota}."
    return " ".join(
        [start, *bag_sentences(setting.inputs.season, found.bag_limit, found.expected_harvest, offer.quota)]
    )


def _verdict(setting: Setting, judgement: Judgement) -> str:
    study = setting.inputs.study
    if this_spring(judgement) == BELOW:
        return "Every species is at or below its limit."
    verdict = f"This {verdict_words(study, judgement.overall)}"
    if judgement.open_below_limit:
        names = words.series(marked_name(study, name) for name in judgement.open_below_limit)
        return f"{verdict}: it leaves the {names} open at or below the limit."
    return f"{verdict}."


def _risks(judgement: Judgement) -> list[str]:
    lines = []
    for name, aim in quota_aims(judgement.response.study).items():
        risk, accepted = risk_words(judgement.risk(name)), words.rate(1 - aim.probability)
        lines.append(f"Risk to the {name} aim: {risk}, where {accepted} is accepted.")
    if judgement.overall == UNCLEAR:
        lines.append("That is too near for these futures to tell. More replicates could.")
    return lines


def _hunted_birds(trial: Trial, paths: Paths) -> Array:
    return np.asarray(sum(past.in_birds(paths.birds[past.species][0]) for past in trial.pasts))


def _mixed(by_model: Sequence[Array], weights: Sequence[float]) -> Array:
    """Each future from one of the models, in proportion to their weights."""
    ends = np.rint(np.cumsum([0, *weights]) / sum(weights) * by_model[0].shape[-1]).astype(int)
    return np.hstack([values[:, start:end] for values, (start, end) in zip(by_model, pairwise(ends), strict=True)])


def _by_region(trials: Sequence[Trial], paths: Sequence[Paths], weights: Sequence[float]) -> pd.DataFrame:
    """Each region is averaged over the models that have it."""
    tables = []
    for trial, own, weight in zip(trials, paths, weights, strict=True):
        by_species = [
            pd.DataFrame(past.in_birds(own.regions[past.species]).mean(axis=-1).T, columns=list(past.study.regions))
            for past in trial.pasts
        ]
        tables.append((weight, pd.concat(by_species).groupby(level=0).sum()))
    birds = pd.concat([weight * table for weight, table in tables]).groupby(level=0).sum()
    return birds / pd.DataFrame([pd.Series(weight, table.columns) for weight, table in tables]).sum()
