"""The first screen: what to set, and how that compares with last season. Its words need no glossary."""

import numpy as np

from metapop.futures.choice import MISSED_UNHUNTED, NOT_CONFIRMED, TOO_FEW, fewest_replicates
from metapop.futures.report.aims import level
from metapop.futures.standards import two_aims
from metapop.observations.spring import are_modelled
from metapop.report import words
from metapop.report.page import Block
from metapop.report.words import percent, whole
from metapop.season.comparison import UNCHANGED
from metapop.season.report import grids
from metapop.season.report.wording import Wording, rules, span
from metapop.season.verdicts import MEETS, MISSES, UNCLEAR


def headline(text: Wording) -> str:
    season = text.season
    if season.status == TOO_FEW and text.settings.rate is None:
        return _no_safe_rate(text)
    if np.isnan(season.harvest_rate):
        return f"For {season.year}, no season can be advised with these species open. {_no_safe_rate(text)}"
    if text.settings.rate is None:
        sentences = _advice(text)
    elif season.verdict == MEETS or not season.verdict:
        within = f"To keep {season.year} within {_quota(text, season.quota_birds, season.harvest_rate)}"
        sentences = [_verdict(text), f"{within}, {_setting(text, season.bag_limit, season.season_days)}."]
    else:
        sentences = [_verdict(text), _safe_instead(text)]
    return " ".join([*sentences, *_untried(text), *_example(text)])


def is_unsafe(text: Wording) -> bool:
    """Whether a rate that was decided already fails its test."""
    return text.settings.rate is not None and text.season.verdict in (MISSES, UNCLEAR)


def answer_blocks(text: Wording) -> list[Block]:
    if text.season.status == TOO_FEW:
        return []
    lines = " ".join([*_carrying_on(text), *_limit(text)])
    return [grids.comparison(text) if text.compared else grids.counts(text), *filter(None, [lines])]


def _advice(text: Wording) -> list[str]:
    season = text.season
    reason = "That fits" if season.bag_limit else "Even the tightest rules on offer would pass"
    return [
        f"For {season.year}, {_setting(text, season.bag_limit, season.season_days)}.",
        f"{reason} {_quota(text, season.quota_birds, season.harvest_rate)}.",
    ]


def _setting(text: Wording, bag_limit: float, days: float) -> str:
    species = text.tables["species"]
    if not bag_limit:
        return "keep the season closed"
    setting = f"set a bag limit of {rules(bag_limit, days)}"
    return (
        f"close the {text.names(species.species[species.closed])}, and {setting}" if species.closed.any() else setting
    )


def _quota(text: Wording, birds: float, rate: float) -> str:
    modelled = text.settings.survey is None and are_modelled(text.study, text.tables["species"].species)
    how = "estimated for" if modelled else "counted in"
    counted = f"{whole(text.season.total_estimate)} {how} {text.season.year - 1}"
    return f"a quota of {whole(birds)} birds bagged, {percent(rate)} of the {counted}"


def _safe_instead(text: Wording) -> str:
    season = text.season
    if not season.safe_rate > 0:
        return f"No share is safe, so keep the {season.year} season closed."
    return (
        f"At most {percent(season.safe_rate)} is safe, or {whole(season.safe_quota_birds)} birds: for {season.year}, "
        f"{_setting(text, season.safe_bag_limit, season.safe_season_days)}."
    )


def _untried(text: Wording) -> list[str]:
    """Hunters' bags are known only under the rules of the seasons that were fitted."""
    season, tried = text.season, text.fitted_seasons
    limit, days = (
        (season.safe_bag_limit, season.safe_season_days) if is_unsafe(text) else (season.bag_limit, season.season_days)
    )
    outside = []
    if limit > 0 and not tried.bag_limit.min() <= limit <= tried.bag_limit.max():
        outside.append(f"{span(tried.bag_limit)} birds")
    if days > 0 and not tried.season_days.min() <= days <= tried.season_days.max():
        outside.append(f"{span(tried.season_days)} days")
    if not outside:
        return []
    return [f"These rules lie outside those of the seasons that the forecast rests on ({', '.join(outside)})."]


def _example(text: Wording) -> list[str]:
    later = text.fitted_seasons.year[text.fitted_seasons.year >= text.season.year]
    if len(later):
        bags = "bag" if len(later) == 1 else "bags"
        years = words.series(map(str, later)) if len(later) < 3 else span(later)
        return [f"This is an example, since it uses the {bags} of {years}."]
    if text.settings.cutoff is not None:
        return [f"It uses no survey or season after {text.settings.cutoff}."]
    return []


def _carrying_on(text: Wording) -> list[str]:
    row = text.compared.get(UNCHANGED)
    if row is None or not row.bag_limit:
        return []
    if row.verdict == MEETS:
        return ["Carrying on with last season's rules would be safe."]
    finding = "is not safe" if row.verdict == MISSES else "cannot be shown to be safe"
    return [f"Carrying on with last season's rules {finding} for the {text.names([row.species_at_risk])}."]


def _limit(text: Wording) -> list[str]:
    season = text.season
    if not season.safe_rate >= 0:
        return []
    aim = two_aims(text.study).get(season.binding)
    if aim is None:
        return ["A higher share would give fewer birds." if season.binding == "yield" else "No higher share was tried."]
    return [
        f"The {text.names([season.limiting_species])} sets the safe share: more than {percent(season.safe_rate)} "
        f"would risk taking the birds below {level(text.study, aim)}."
    ]


def _no_safe_rate(text: Wording) -> str:
    season, species = text.season, text.tables["species"]
    if season.status == MISSED_UNHUNTED:
        lost = species.species[species.verdict == MISSES] if text.settings.rate is None else [season.limiting_species]
        return f"The {text.names(lost)} would be too likely to fall to low numbers even with no hunting."
    if season.status == NOT_CONFIRMED:
        return f"No share could be confirmed as safe for the {text.names([season.limiting_species])}."
    return f"There are too few replicates to find a safe share. It takes at least {fewest_replicates(text.study)}."


def _verdict(text: Wording) -> str:
    season, species = text.season, text.tables["species"]
    share = words.rate(text.settings.rate or 0)
    if text.settings.rate_includes_wounded:
        share += " with the wounded"
    if season.verdict == MEETS:
        return f"A harvest of {share} is safe for every species that is hunted."
    if not season.verdict:
        return _no_safe_rate(text)
    finding = "is not safe" if season.verdict == MISSES else "cannot be shown to be safe"
    return f"A harvest of {share} {finding} for the {text.names(species.species[species.verdict == season.verdict])}."
