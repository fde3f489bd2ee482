"""What could go wrong with the season, and what is not known."""

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW
from metapop.futures.report.aims import level
from metapop.futures.report.regions import at_risk
from metapop.futures.standards import two_aims
from metapop.quota.report.decision import own_risk_warning
from metapop.report import words
from metapop.report.words import percent
from metapop.season.report.wording import Wording, span


def on_the_bag(text: Wording) -> list[str]:
    season, lines = text.season, []
    if season.bag_limit > 0:
        under = "Under the rules that fit the decided share, hunters" if text.settings.rate is not None else "Hunters"
        lines.append(
            f"{under} would bag about {words.number(season.expected_harvest, 2)} birds, and very likely between "
            f"{words.number(season.lower, 2)} and {words.number(season.upper, 2)}. The chance that they pass the "
            f"quota is {words.chance(season.probability_over_quota)}, and the safe share allows for such errors."
        )
    if season.quota_birds > 0:
        lines.append(
            f"All figures count bagged birds. With the wounded, a full quota kills {words.number(season.kill_birds)}."
        )
    if "shares" in text.tables:
        parts = [f"{words.whole(row.quota_birds)} for {row.party}" for row in text.tables["shares"].itertuples()]
        lines.append(f"The quota is split into {words.series(parts)}.")
    if getattr(season, "incomplete", False):
        lines.append(
            f"The survey of {season.year - 1} is known to have missed birds. So the quota errs low, and hunters may "
            "bag more than is forecast."
        )
    return lines


def on_the_birds(text: Wording) -> list[str]:
    species, season = text.tables["species"], text.season
    if season.status == TOO_FEW:
        return []
    lines = [_risk(text, "depletion", "probability_not_depleted"), _risk(text, "floor", "probability_above_floor")]
    if two_aims(text.study)["floor"].risk == "extra":
        lines += own_risk_warning(text.study, species.set_index("species").unhunted_risk)
    if "regions" in text.tables:
        lines += at_risk(text.study, text.tables["regions"])
    low = species.species[(species.estimate < species.floor_birds) & ~species.closed]
    if len(low):
        lines.append(
            f"The {season.year - 1} count of the {text.names(low)} is already below its floor: consider closing it."
        )
    if season.make_up_factor < 0.98:
        lines.append(
            "The species that hunters favour are scarcer than usual, so the safe share is cut by "
            f"{1 - season.make_up_factor:.0%} of itself this year."
        )
    return lines


def unknowns(text: Wording) -> list[str]:
    used, prior = text.fitted_seasons, text.tables["hunters"].set_index("parameter").prior_share
    some = "all" if used.second_hand.all() else used.second_hand.sum()
    second_hand = f", {some} known only second-hand" if some else ""
    lines = [
        f"The forecast of the bag rests on {words.counted(len(used), 'past season')}{second_hand}. {score(text)}",
        f"The effect of the bag limit is {_assumed(prior['bag_limit_2_over_5'], used.bag_limit)}, and that of the "
        f"season's length is {_assumed(prior['days_28_over_56'], used.season_days)}. Those seasons had limits of "
        f"{span(used.bag_limit)} birds and lasted {span(used.season_days)} days.",
    ]
    if (text.tables["species"].borrowed_from != "").any():
        lines.append('"Borrowed rates" means that a species\' breeding and survival are taken from a similar one.')
    return lines


def score(text: Wording) -> str:
    model, plain = text.tables["scores"].mean_error
    if np.isnan(model):
        return "That is too few to test it."
    return (
        f"Tested on each in turn without seeing it, the forecast missed by {model:.0%} on average, and the plain "
        f"average of the others by {plain:.0%}."
    )


def _risk(text: Wording, name: str, column: str) -> str:
    species, aim, years = text.tables["species"], two_aims(text.study)[name], text.study.run.years
    worst, rate = species.loc[species[column].idxmin()], text.season.harvest_rate
    hunting = f"If {percent(rate)} is bagged every year" if rate > 0 else "With no hunting"
    below = level(text.study, aim) if name == "depletion" else f"their floor ({level(text.study, aim)})"
    event = {
        "ever": f"the birds fall below {below} within {years} years",
        "extra": f"hunting takes the birds below {below} in the worst of {years} years",
        "worst-year": f"the birds are below {below} in the worst of {years} years",
        "mean-year": f"the birds are below {below} in an average year",
    }[aim.risk]
    return (
        f"{hunting}, the chance that {event} is greatest for the {text.names([worst.species])}, at "
        f"{words.chance(1 - worst[column])}. At most {words.rate(1 - aim.probability)} is accepted."
    )


def _assumed(prior_share: float, tried: pd.Series) -> str:
    """The shape of an effect is assumed too, and only seasons with different rules can test it."""
    if prior_share > 0.5 or tried.max() < 2 * tried.min():
        return "mostly assumed"
    return "partly assumed" if prior_share > 0.2 else "mostly measured"
