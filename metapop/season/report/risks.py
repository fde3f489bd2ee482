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
from metapop.season.report.wording import Wording, forecast, risk_words, span
from metapop.season.verdicts import WAIVED


def on_the_bag(text: Wording) -> list[str]:
    season, lines = text.season, []
    if season.bag_limit > 0:
        expected = forecast(season.expected_harvest, season.quota_birds)
        allowing = "the verdict" if text.is_decided else "the advised rate"
        lines.append(
            f"Hunters would bag about {expected} birds, and very likely between "
            f"{words.number(season.lower, 2)} and {words.number(season.upper, 2)}. The chance that they pass the "
            f"quota is {words.chance(season.probability_over_quota)}, and {allowing} allows for such errors."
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
    if text.season.status == TOO_FEW:
        return []
    chances = [_risk(text, "depletion", "probability_not_depleted"), _risk(text, "floor", "probability_above_floor")]
    return [*chances, *warnings(text)]


def warnings(text: Wording) -> list[str]:
    species, season, lines = text.tables["species"], text.season, []
    if season.status == TOO_FEW:
        return []
    if two_aims(text.study)["floor"].is_extra:
        lines += own_risk_warning(text.study, species.set_index("species").unhunted_risk)
    if "regions" in text.tables:
        lines += at_risk(text.study, text.tables["regions"])
    if season.make_up_factor < 0.98 and not text.is_decided:
        lines.append(
            "The species that hunters favour are closed or scarcer than usual, so the advised rate is cut by "
            f"{1 - season.make_up_factor:.0%} of itself this year."
        )
    return lines


def unknowns(text: Wording) -> list[str]:
    used, prior = text.fitted_seasons, text.tables["hunters"].set_index("parameter").prior_share
    lines = [
        forecast_of_bag(text),
        f"The effect of the bag limit is {_assumed(prior['bag_limit_2_over_5'], used.bag_limit)}, and that of the "
        f"season's length is {_assumed(prior['days_28_over_56'], used.season_days)}. Those seasons had limits of "
        f"{span(used.bag_limit)} birds and lasted {span(used.season_days)} days.",
    ]
    if (text.tables["species"].borrowed_from != "").any():
        lines.append('"Borrowed rates" means that a species\' breeding and survival are taken from a similar one.')
    return lines


def forecast_of_bag(text: Wording) -> str:
    used = text.fitted_seasons
    some = "all" if used.second_hand.all() else used.second_hand.sum()
    second_hand = f", {some} known only second-hand" if some else ""
    return f"The forecast of the bag rests on {words.counted(len(used), 'past season')}{second_hand}. {score(text)}"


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
    held = species[species.verdict != WAIVED]
    worst, season = species.loc[(held if len(held) else species)[column].idxmin()], text.season
    hunting = "If the advised rule is followed every year" if season.full_rate > 0 else "With no hunting"
    if text.is_decided:
        hunting = f"If {percent(season.harvest_rate)} is bagged every year"
    below = level(text.study, aim) if name == "depletion" else f"their floor ({level(text.study, aim)})"
    event = {
        "ever": f"the birds fall below {below} within {years} years",
        "extra": f"hunting takes the birds below {below} in the worst of {years} years",
        "mean-extra": f"hunting takes the birds below {below} in an average year",
        "worst-year": f"the birds are below {below} in the worst of {years} years",
        "mean-year": f"the birds are below {below} in an average year",
    }[aim.risk]
    return (
        f"{hunting}, the chance that {event} is greatest for the {text.names([worst.species])}, at "
        f"{risk_words(1 - worst[column])}. At most {words.rate(1 - aim.probability)} is accepted."
    )


def _assumed(prior_share: float, tried: pd.Series) -> str:
    """The shape of an effect is assumed too, and only seasons with different rules can test it."""
    if prior_share > 0.5 or tried.max() < 2 * tried.min():
        return "mostly assumed"
    return "partly assumed" if prior_share > 0.2 else "mostly measured"
