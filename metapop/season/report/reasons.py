"""Why this number, what it rests on, and what would change it."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW
from metapop.futures.report.aims import level
from metapop.futures.standards import two_aims
from metapop.model.movement import moves
from metapop.model.rival_settings import ALL
from metapop.quota.report.worth import best_study
from metapop.report.page import Block, Picture, Row
from metapop.report.words import percent, whole
from metapop.season import ladder
from metapop.season.alternatives import CLOSE, LEAVE_OPEN, SLIGHT
from metapop.season.candidates import share_name
from metapop.season.report import figures, risks
from metapop.season.report.choices import has_candidates, model_words, without_immigration
from metapop.season.report.wording import Wording, rules
from metapop.season.settings import ADVICE
from metapop.season.verdicts import WAIVED
from metapop.season.vulnerability import PRIOR_SD
from metapop.summaries import Z_95, select

_CAUSES = {
    ladder.ERRORS: "neither the counts, the bag nor the birds' own rates are known exactly",
    ladder.MODELS: "we do not know which model of the birds is right",
    ladder.ONE_BAG: "one bag limit must suit the species that bears least",
    ladder.MIX: "the species that hunters favour are scarcer than usual",
    ladder.ADVICE: "the simulation has an error of its own",
}
# A vulnerability that keeps this share of its prior's spread has hardly been measured.
MOSTLY_PRIOR = 0.75


def why_this_number(text: Wording) -> list[Block]:
    steps = text.tables.get("ladder", pd.DataFrame())
    if steps.empty:
        return []
    costs = -steps.set_index("step").harvest_rate.diff().dropna()
    largest = [f"{_CAUSES[step]} ({100 * cost:.1f} points)" for step, cost in costs.nlargest(2).items() if cost > 0]
    sentence = (
        f"If everything were known but the weather and luck, the rate could be {percent(steps.harvest_rate.iloc[0])}."
    )
    if largest:
        sentence += f" The advised rate is lower chiefly because {', and because '.join(largest)}."
    caption = "Each bar adds one cause to those above it."
    shows = " ".join(f"{figures.STEPS[row.step]}: {percent(row.harvest_rate)}." for row in steps.itertuples())
    return [" ".join([sentence, *_limit(text)]), Picture("ladder", caption, partial(figures.ladder, text), shows)]


def what_would_change_it(text: Wording) -> list[str]:
    if text.season.status == TOO_FEW:
        return []
    measures = text.tables["alternatives"].groupby("measure", sort=False)
    lines = [_alternative(text, next(rows.itertuples()), text.names(rows.species)) for _, rows in measures]
    if len(text.tables.get("worth", ())):
        lines.append(best_study(text.study, text.tables["worth"]))
    return [*lines, *_models(text)]


def what_it_rests_on(text: Wording) -> list[str]:
    return [*_weighed(text), *_immigration(text), *_vulnerability(text), _climate(text), risks.forecast_of_bag(text)]


def _limit(text: Wording) -> list[str]:
    season = text.season
    aim = two_aims(text.study).get(season.binding)
    if not season.full_rate >= 0:
        return []
    if aim is None:
        return ["A higher share would give fewer birds." if season.binding == "yield" else "No higher share was tried."]
    return [
        f"The {text.names([season.limiting_species])} sets the advised rate: more would too often take the birds below "
        f"{level(text.study, aim)}."
    ]


def _alternative(text: Wording, row: Row, names: str) -> str:
    limit = text.settings.sub_limit
    if row.measure == LEAVE_OPEN:
        what = f"Leaving the {names} open"
    elif row.measure == CLOSE:
        what = f"Closing the {names} for good"
    elif row.share_kept >= 1 - SLIGHT:
        return f"A limit of {limit} {names} a day would allow no more, since few hunters shoot more anyway."
    else:
        what = (
            f"A limit of {limit} {names} within a daily bag of {row.under_bag_limit:.0f} would cut its take by "
            f"{1 - row.share_kept:.0%}, and"
        )
    next_limit = text.names([row.then_limited_by])
    if np.isnan(row.harvest_rate):
        return f"{what} would leave no season, because of the {next_limit}."
    advised = text.season.safe_quota_birds
    if row.measure != LEAVE_OPEN and row.quota_birds <= advised:
        reason = "it is still shot by mistake" if row.measure == CLOSE else "too few would be spared"
        if row.then_limited_by != row.species:
            reason = f"the bag would then fall on the other species, and the {next_limit} can bear no more"
        less = f"{1 - row.quota_birds / advised:.0%} less" if row.quota_birds < advised else "no more"
        return f"{what} would allow {less}, because {reason}."
    if row.bag_limit:
        fitting = f": {rules(row.bag_limit, row.season_days)}"
    else:
        fitting = ", too few for such a bag" if row.under_bag_limit > 0 else ", too few for a season"
    return f"{what} would allow {percent(row.harvest_rate)}, or {whole(row.quota_birds)} birds{fitting}."


def _models(text: Wording) -> list[str]:
    """What each model would allow for the open species together."""
    if len(text.study.models) < 2 or "models" not in text.tables or text.is_decided:
        return []
    species, models = text.tables["species"], text.tables["models"]
    models = models[(models.weight > 0) | models.harvest_rate.notna()].fillna({"harvest_rate": 0})
    held = models[~models.species.isin(species.species[species.verdict == WAIVED])]
    limiting = held.loc[held.groupby("model", sort=False).harvest_rate.idxmin()]
    lines = [
        f"The rate would be {percent(row.harvest_rate)} if this were right: {model_words(text.study, row.model)}"
        for row in limiting.itertuples()
    ]
    counting = limiting[limiting.weight > 0]
    if counting.harvest_rate.max() < text.season.full_rate and counting.species.nunique() > 1:
        lines.append(
            "The advice is a little higher than either, because a different species sets the limit in each, and each "
            "species' risk is averaged over the models."
        )
    return lines


def _weighed(text: Wording) -> list[str]:
    weights = {name: rival.weight for name, rival in text.study.models.items() if rival.weight}
    if len(weights) < 2:
        return []
    each = [
        f"{weight / sum(weights.values()):.0%} on {model_words(text.study, name).rstrip('.')}"
        for name, weight in weights.items()
    ]
    return [f"Nobody knows which model of the birds is right. The weight is {'; '.join(each[:-1])}; and {each[-1]}."]


def _immigration(text: Wording) -> list[str]:
    if text.settings.rate == 0 or not any(moves(text.study, name) for name in text.status.species):
        return []
    line = "It counts on birds flying in from other regions."
    if not has_candidates(text) or without_immigration(text).empty:
        return [line]
    name = share_name(text.settings.rate) if text.settings.rate is not None else ADVICE
    still = select(without_immigration(text), strategy=name).iloc[0]
    moving = select(text.tables["strategies"], strategy=name, model=ALL).iloc[0]
    return [
        f"{line} If none do, the species that fares worst would average {still.pct_of_unhunted:.0f}% of its unhunted "
        f"numbers, and not {moving.pct_of_unhunted:.0f}%."
    ]


def _vulnerability(text: Wording) -> list[str]:
    species = text.tables["species"]
    spread = np.log(species.vulnerability_upper / species.vulnerability_lower) / (2 * Z_95)
    vague = species.species[(spread > MOSTLY_PRIOR * PRIOR_SD) & ~species.closed]
    if vague.empty:
        return []
    line = f"How much of the bag falls on the {text.names(vague)} is almost wholly assumed."
    if text.season.limiting_species in set(vague) and not text.is_decided:
        line += (
            f" The {text.names([text.season.limiting_species])} sets the rate, so recording its share could move it."
        )
    return [line]


def _climate(text: Wording) -> str:
    study = text.study
    changed = study.scenarios[study.main_scenario].changes_climate
    climate = f"follow the scenario {study.main_scenario}" if changed else "stay as it was recorded"
    return f"The climate is taken to {climate}. A drier one could allow less."
