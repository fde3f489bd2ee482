"""Why this number, what moved it, and what would change it."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW
from metapop.futures.report.aims import level
from metapop.futures.standards import two_aims
from metapop.model.movement import moves
from metapop.quota.report.worth import best_study
from metapop.report import words
from metapop.report.page import Block, Picture, Row
from metapop.report.words import percent, whole
from metapop.season import changes, ladder
from metapop.season.alternatives import CLOSE, LEAVE_OPEN, SLIGHT
from metapop.season.comparison import PAST_RATE, UNCHANGED
from metapop.season.report import figures
from metapop.season.report.wording import Wording, rules
from metapop.season.verdicts import MEETS
from metapop.summaries import select

_CAUSES = {
    ladder.ERRORS: "neither the counts, the bag nor the birds' own rates are known exactly",
    ladder.MODELS: "we do not know which model of the birds is right",
    ladder.ONE_BAG: "one bag limit must suit the species that bears least",
    ladder.MIX: "the species that hunters favour are scarcer than usual",
    ladder.ADVICE: "the simulation has an error of its own",
}
_MOVED_BY = {
    changes.COUNTS: "the total count",
    changes.MIX: "the mix of species",
    changes.SETTINGS: "changed settings",
    changes.MODEL: "the model and its evidence",
}


def why_this_number(text: Wording) -> list[Block]:
    steps = text.tables.get("ladder", pd.DataFrame())
    if steps.empty:
        return []
    costs = -steps.set_index("step").harvest_rate.diff().dropna()
    largest = [f"{_CAUSES[step]} ({100 * cost:.1f} points)" for step, cost in costs.nlargest(2).items() if cost > 0]
    sentence = f"If everything were known, {percent(steps.harvest_rate.iloc[0])} of the birds counted could be bagged."
    if largest:
        sentence += f" The safe share is lower chiefly because {', and because '.join(largest)}."
    caption = "Each bar adds one cause to those above it."
    return [" ".join([sentence, *_against_the_past(text)]), Picture("ladder", caption, partial(figures.ladder, text))]


def what_moved(text: Wording) -> list[Block]:
    if "changes" not in text.tables:
        return []
    season, steps = text.season, text.tables["changes"]
    start = f"The quota for {season.previous_year} was {whole(season.previous_quota_birds)} birds"
    moved = []
    for row in steps[steps.quota_birds != 0].itertuples():
        verb = "added" if row.quota_birds > 0 else "took off"
        moved.append(f"{_MOVED_BY[row.cause]} {verb} {words.number(abs(row.quota_birds), 2)}")
    if not moved:
        return [f"{start}, and nothing has moved it."]
    return [f"{start}, and it is now {whole(season.quota_birds)}. {words.sentence(words.series(moved))}."]


def what_would_change_it(text: Wording) -> list[str]:
    if text.season.status == TOO_FEW:
        return []
    measures = text.tables["alternatives"].groupby("measure", sort=False)
    lines = [_alternative(text, next(rows.itertuples()), text.names(rows.species)) for _, rows in measures]
    if text.season.safe_rate > 0:
        gain = words.number(text.season.safe_quota_birds / 10, 2)
        lines.append(f"A count 10% higher, with the same mix of species, would add about {gain} birds to the quota.")
    if len(text.tables.get("worth", ())):
        lines.append(best_study(text.study, text.tables["worth"]))
    return [*lines, *_models(text), *_assumptions(text)]


def _against_the_past(text: Wording) -> list[str]:
    """What the shares that the reader knows would risk."""
    risks = []
    for case, name in (
        (PAST_RATE, "at a harvest of {}"),
        (UNCHANGED, "under last season's rules, which would take {}"),
    ):
        row = text.compared.get(case)
        if row is not None and row.verdict != MEETS and row.depletion_risk > 1 - text.study.quota.probability:
            risks.append(f"{words.chance(row.depletion_risk)} {name.format(f'{row.harvest_rate:.0%}')}")
    if not risks:
        return []
    return [
        f"The chance that hunting takes a species below {level(text.study, two_aims(text.study)['depletion'])} is "
        f"{', and '.join(risks)}. A chance of up to {words.rate(1 - text.study.quota.probability)} is accepted."
    ]


def _alternative(text: Wording, row: Row, names: str) -> str:
    limit = text.settings.sub_limit
    if row.measure == LEAVE_OPEN:
        what = f"Leaving the {names} open"
    elif row.measure == CLOSE:
        what = f"Closing the {names}"
    elif row.share_kept >= 1 - SLIGHT:
        return f"A limit of {limit} {names} a day would allow no more, since few hunters shoot more anyway."
    else:
        what = (
            f"A limit of {limit} {names} within a daily bag of {row.under_bag_limit:.0f} would cut its take by "
            f"{1 - row.share_kept:.0%}, and"
        )
    next_limit = text.names([row.then_limited_by])
    if np.isnan(row.harvest_rate):
        return f"{what} would leave no safe share, because of the {next_limit}."
    if row.measure != LEAVE_OPEN and row.harvest_rate <= text.season.safe_rate:
        reason = "it is still shot by mistake" if row.measure == CLOSE else "too few would be spared"
        if row.then_limited_by != row.species:
            reason = f"hunters would fill their bags with other species, and the {next_limit} can bear no more"
        return f"{what} would allow no more, because {reason}."
    if row.bag_limit:
        fitting = f": {rules(row.bag_limit, row.season_days)}"
    else:
        fitting = ", too few for such a bag" if row.under_bag_limit > 0 else ", too few for a season"
    return f"{what} would allow {percent(row.harvest_rate)}, or {whole(row.quota_birds)} birds{fitting}."


def _models(text: Wording) -> list[str]:
    """What each model would allow for the open species together."""
    if len(text.study.models) < 2 or "models" not in text.tables:
        return []
    species, models = text.tables["species"], text.tables["models"]
    open_species = models[models.species.isin(select(species, closed=False).species)].fillna({"harvest_rate": 0})
    limiting = open_species.loc[open_species.groupby("model", sort=False).harvest_rate.idxmin()]
    counting = limiting[limiting.weight > 0]
    allowed = {row.model: f'{percent(row.harvest_rate)} under "{row.model}"' for row in limiting.itertuples()}
    weighed = [allowed[name] for name in allowed if text.study.models[name].weight]
    others = [allowed[name] for name in allowed if not text.study.models[name].weight]
    line = f"If we knew which model is right, the safe share would be {' or '.join(weighed)}."
    if len(weighed) < 2:
        line = f"The safe share is {weighed[0]}."
    elif counting.harvest_rate.max() < text.season.safe_rate and counting.species.nunique() > 1:
        line += (
            " The advice is a little higher, because a different species sets the limit in each, and each species' "
            "risk is averaged over the models."
        )
    if others:
        line += f" Models that were given no weight allow {words.series(others)}."
    return [line]


def _assumptions(text: Wording) -> list[str]:
    study, species, lines = text.study, text.tables["species"], []
    vague = species.species[(species.vulnerability_upper > 5 * species.vulnerability_lower) & ~species.closed]
    if len(vague):
        lines.append(
            f"How much of the bag falls on the {text.names(vague)} is barely known, and the advice allows for "
            "its being high. Recording it could allow more."
        )
    changed = study.scenarios[study.main_scenario].changes_climate
    climate = f"follow the scenario {study.main_scenario}" if changed else "stay as it was recorded"
    line = f"The climate is taken to {climate}. A drier one could allow less"
    if any(moves(study, name) for name in species.species):
        line += ", as could fewer birds flying in from other regions than is assumed"
    return [*lines, f"{line}."]
