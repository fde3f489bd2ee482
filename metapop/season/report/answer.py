"""The first screen: what to set, and which species are in trouble. Its words need no glossary."""

import numpy as np

from metapop.errors import listing
from metapop.futures.choice import MISSED_UNHUNTED, NOT_CONFIRMED, TOO_FEW, fewest_replicates
from metapop.futures.report.aims import standard_names
from metapop.model.movement import moves
from metapop.observations.spring import are_modelled
from metapop.report import words
from metapop.report.page import Alarm, Block, Row
from metapop.report.words import percent, whole
from metapop.season import changes
from metapop.season.inputs import left_out_note
from metapop.season.report.periods import on_main_scenario
from metapop.season.report.wording import Wording, bag_sentences, rules, span, verdict_words, with_closed
from metapop.season.verdicts import BELOW, MISSES, UNCLEAR

MOST_SETTINGS = 4
_MOVED_BY = {
    changes.COUNTS: "the total count",
    changes.MIX: "the mix of species",
    changes.SETTINGS: "changed settings",
    changes.MODEL: "the model and its evidence",
}


def headline(text: Wording) -> str:
    """One sentence."""
    season, scenario = text.season, text.study.main_scenario
    when = f"For {season.year}" + (f", under {scenario}" if text.study.scenarios[scenario].changes_climate else "")
    if text.is_decided:
        share = words.rate(text.settings.rate or 0) + (
            " with the wounded" if text.settings.rate_includes_wounded else ""
        )
        means = f"{rules(season.bag_limit, season.season_days)}{_closures(text)}" if season.bag_limit else "no season"
        return f"{when}, a harvest of {share} means {means}, which {_verdict(text)}."
    if season.status == TOO_FEW:
        return f"There are too few replicates to give advice: it takes at least {fewest_replicates(text.study)}."
    unprotected = text.status.species[text.status.open & text.status.below_limit]
    if season.bag_limit and len(unprotected):
        gives = f"a rule with no taper gives {rules(season.bag_limit, season.season_days)}{_closures(text)}"
        return f"{when}, {gives}, but leaves the {text.names(unprotected)} open below the limit."
    if season.bag_limit:
        return f"{when}, set a bag limit of {rules(season.bag_limit, season.season_days)}{_closures(text)}."
    return f"{when}, keep the season closed, because {_why_closed(text)}."


def is_alarming(text: Wording) -> bool:
    """Whether the season's own quota fails its test."""
    return bool(text.season.verdict in (MISSES, UNCLEAR, BELOW))


def answer(text: Wording) -> list[Block]:
    """What follows the headline."""
    return [*_paragraph(_quota(text)), *_in_trouble(text), *_paragraph(_what_moved(text))]


def caveats(text: Wording) -> list[Block]:
    left_out = left_out_note(text.study, set(text.status.species))
    doubts = [*left_out, *_leaning(text), *_untested(text), *_untried(text), *_example(text)]
    return [*_paragraph(on_main_scenario(text.study, text.tables)), *_paragraph(doubts)]


def other_standards(text: Wording) -> list[Block]:
    if "standards" not in text.tables or text.season.status == TOO_FEW:
        return []
    table, names = text.tables["standards"], standard_names(text.study)
    parts = []
    for row in (table if text.is_decided else table[~table.chosen]).itertuples():
        allowed = f"{rules(row.bag_limit, row.season_days)} ({whole(row.quota_birds)} birds)"
        parts.append(f"the {names[row.standard]} standard would allow {allowed if row.bag_limit else 'no season'}")
    return [f"{words.sentence(words.series(parts))}."]


def _paragraph(sentences: list[str]) -> list[Block]:
    return [" ".join(sentences)] if sentences else []


def _verdict(text: Wording) -> str:
    return verdict_words(text.study, text.season.verdict)


def _closures(text: Wording) -> str:
    return with_closed(text.study, list(text.status.species[~text.status.open]))


def _why_closed(text: Wording) -> str:
    season, species = text.season, text.tables["species"]
    if text.status.below_limit.all():
        return "every species is at or below its limit" if len(species) > 1 else "the birds are at or below their limit"
    if season.status == MISSED_UNHUNTED:
        lost = species.species[species.verdict == MISSES]
        names = text.names(lost if len(lost) else [season.limiting_species])
        return f"the {names} would be too likely to fall to low numbers even with no hunting"
    if season.status == NOT_CONFIRMED or not season.full_rate:
        return f"no harvest of the {text.names([season.limiting_species])} could be shown to meet {text.standard}"
    return f"even the tightest rules would pass the quota of {whole(season.quota_birds)} birds"


def _quota(text: Wording) -> list[str]:
    season, species = text.season, text.tables["species"]
    if not (season.bag_limit > 0 or text.is_decided):
        return []
    modelled = text.settings.survey is None and are_modelled(text.study, species.species)
    counted = f"{whole(season.total_estimate)} {'estimated for' if modelled else 'counted in'} {season.year - 1}"
    lines = [f"The quota is {whole(season.quota_birds)} birds bagged, {percent(season.harvest_rate)} of the {counted}."]
    lines += bag_sentences(text.settings, season.bag_limit, season.expected_harvest, season.quota_birds)
    failing = species.species[species.verdict == season.verdict]
    if not text.is_decided:
        lines.append(f"This {_verdict(text)}.")
    elif season.verdict in (MISSES, UNCLEAR) and len(failing):
        lines.append(f"Kept up every year, that share {_verdict(text)} for the {text.names(failing)}.")
    return lines


def _in_trouble(text: Wording) -> list[Block]:
    status, year = text.status, text.season.year - 1
    blocks: list[Block] = []
    for is_open, rows in status[status.below_limit].groupby("open"):
        counts = words.series(
            f"the {text.names([row.species])} ({_against(row.count, row.limit_birds)})" for row in rows.itertuples()
        )
        line = f"At or below the population limit in {year}: {counts}."
        if is_open and text.season.bag_limit > 0:
            line += " This quota does not protect them: close them." if len(rows) > 1 else " It is left open: close it."
        blocks.append(Alarm(line))
    low = status[~status.below_limit & status.has_reference & (status["count"] < status.trigger_birds)]
    if text.is_tapered and not text.is_decided:
        for is_open, rows in low.groupby("open"):
            effect = "so the quota is tapered" if is_open else "and closed so that the others can be hunted more"
            blocks.append(f"Below the trigger, {effect}: the {text.names(rows.species)}.")
    for is_open, rows in status[status["count"].isna()].groupby("open"):
        blocks.append(
            f"Not counted in {year}, and {'left open' if is_open else 'closed'}: the {text.names(rows.species)}."
        )
    return blocks


def _against(count: float, limit: float) -> str:
    return "when last counted" if np.isnan(count) else f"{whole(count)} against {whole(limit)}"


def _what_moved(text: Wording) -> list[str]:
    season, lines = text.season, []
    if "changes" in text.tables:
        steps = text.tables["changes"].fillna({"detail": ""})
        start = f"The advised quota for {season.previous_year} was {whole(season.previous_quota_birds)} birds"
        moved = [
            f"{_cause(row)} {'added' if row.quota_birds > 0 else 'took off'} {whole(abs(row.quota_birds))}"
            for row in steps[steps.quota_birds != 0].itertuples()
        ]
        if moved:
            lines.append(f"{start}, and is now {whole(season.safe_quota_birds)}: {words.series(moved)}.")
        else:
            lines.append(f"{start}, and nothing has moved it.")
        for detail in filter(None, steps.detail[steps.cause == changes.SETTINGS]):
            lines.append(f"The settings that changed: {listing(detail.split('; '), MOST_SETTINGS)}.")
    if season.last_bag_birds > season.last_quota_birds:
        lines.append(
            f"The bag of {season.year - 1}, {whole(season.last_bag_birds)} birds, passed its quota of "
            f"{whole(season.last_quota_birds)}."
        )
    return lines


def _cause(row: Row) -> str:
    has_detail = row.detail and row.cause != changes.SETTINGS
    return f"{_MOVED_BY[row.cause]} ({row.detail})" if has_detail else _MOVED_BY[row.cause]


def _leaning(text: Wording) -> list[str]:
    is_leaning = text.season.bag_limit > 0 and any(moves(text.study, name) for name in text.status.species)
    return ["It all depends on birds flying in from other regions."] if is_leaning else []


def _untested(text: Wording) -> list[str]:
    outside = text.status.species[~text.status.tested]
    if outside.empty:
        return []
    return [
        f"Hardly any simulated spring had such a count of the {text.names(outside)}, so the rule was not tested there."
    ]


def _untried(text: Wording) -> list[str]:
    """Hunters' bags are known only under the rules of the seasons that were fitted."""
    limit, days, tried = text.season.bag_limit, text.season.season_days, text.fitted_seasons
    outside = {}
    if limit > 0 and not tried.bag_limit.min() <= limit <= tried.bag_limit.max():
        outside["bag limit"] = f"{span(tried.bag_limit)} birds"
    if days > 0 and not tried.season_days.min() <= days <= tried.season_days.max():
        outside["length"] = f"{span(tried.season_days)} days"
    if not outside:
        return []
    what = f"This {words.series(outside)} {'lie' if len(outside) > 1 else 'lies'}"
    return [f"{what} outside those of the seasons that the forecast rests on ({', '.join(outside.values())})."]


def _example(text: Wording) -> list[str]:
    later = text.fitted_seasons.year[text.fitted_seasons.year >= text.season.year]
    if len(later):
        bags = "bag" if len(later) == 1 else "bags"
        years = words.series(map(str, later)) if len(later) < 3 else span(later)
        return [f"This is an example, since it uses the {bags} of {years}."]
    if text.settings.cutoff is not None:
        return [f"It uses no survey or season after {text.settings.cutoff}."]
    return []
