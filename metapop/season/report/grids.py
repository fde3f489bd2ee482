"""The season's tables, ready to show."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from metapop.report import words
from metapop.report.page import Grid, Row
from metapop.report.words import percent, whole
from metapop.season.comparison import DECIDED, LAST, LAST_BAG, LONG_TERM, PAST_RATE, UNCHANGED
from metapop.season.options import RULES
from metapop.season.report.wording import Wording, forecast, short_rules, verdict_cell
from metapop.season.settings import ADVICE

_PREFERENCES = {
    "bag": "the greatest expected bag",
    "long-season": "the longest season, and then the largest limit,",
    "least-change": "the least change from last season",
}
_PARAMETERS = {
    "harvest_at_latest_rules": "Harvest under the latest rules",
    "bag_limit_2_over_5": "Harvest under a limit of 2, over that under 5",
    "days_28_over_56": "Harvest in 28 days, over that in 56",
    "half_the_birds": "Harvest with half the birds, over the usual",
    "active_share": "Share of licence holders who hunt under a limit of 5",
    "days_each": "Days that each hunts in a season of 50 days",
    "length_exponent": "Power by which those days follow the season's length",
    "birds_a_day": "Birds a day if there were no limit",
    "evenness": "Evenness of daily bags (negative binomial size)",
    "count_exponent": "Power by which birds a day follow the count",
    "active_share_sd": "Yearly variation in the share who hunt",
    "days_each_sd": "Yearly variation in days",
    "birds_a_day_sd": "Yearly variation in birds a day",
    "diary_bias": "Reported daily bags over typical ones",
    "limit_exponent": "Power by which the odds of hunting follow the limit",
}


def comparison(text: Wording, without: Collection[str] = ()) -> Grid:
    rows = []
    for case, row in text.compared.items():
        if case in without:
            continue
        share = words.DASH if np.isnan(row.harvest_rate) else percent(row.harvest_rate)
        rules = short_rules(row.bag_limit, row.season_days)
        if case in (DECIDED, PAST_RATE) and row.expected_harvest >= 0:  # its `harvest` is a quota
            share = percent(row.expected_harvest / text.season.total_estimate)
        rows.append([_case(case, row), rules, _bagged(text, case, row), share, verdict_cell(row.verdict)])
    caption = (
        "Bags under this year's rules are forecasts. A past season's share is of its own year's count. "
        "Each verdict is for that choice, kept up every year."
    )
    if LONG_TERM not in without:
        caption += " The long-term bag is a share of the mean count."
    if text.is_tapered and not without:
        caption += " Only the advice tapers, so a lower share can fail where it does not."
    return Grid(["Choice", "Rules", "Birds bagged", "Share of the count", "Standard"], rows, caption)


def _bagged(text: Wording, case: str, row: Row) -> str:
    if case in (ADVICE, UNCHANGED):
        return forecast(row.harvest, text.season.safe_quota_birds if case == ADVICE else np.nan)
    if case in (DECIDED, PAST_RATE) and row.expected_harvest >= 0:
        return forecast(row.expected_harvest, row.harvest)
    return words.number(row.harvest, 4)


def _case(case: str, row: Row) -> str:
    return {
        ADVICE: "The advice",
        DECIDED: "The share that was decided",
        UNCHANGED: "Those rules again",
        LAST: f"Last season, {row.year:.0f}",
        LAST_BAG: f"The last known bag, {row.year:.0f}",
        LONG_TERM: "The long-term bag",
        PAST_RATE: f"A quota at the past share, {row.harvest_rate:.0%}",
    }[case]


def counts(text: Wording) -> Grid:
    species, season = text.tables["species"], text.season
    rows = [
        [
            f"{text.names([row.species])}, closed" if row.closed else text.names([row.species]),
            "not counted" if np.isnan(row.estimate) else whole(row.estimate),
            _range(row.lower, row.upper),
            words.number(row.birds_at_quota, 2),
            words.DASH if pd.isna(row.own_rate) else f"{row.own_rate:.1%}",
            verdict_cell(row.verdict),
        ]
        for row in species.itertuples()
    ]
    rows.append(["All", whole(season.total_estimate), "", whole(season.quota_birds), percent(season.harvest_rate), ""])
    header = [
        "Species",
        f"Counted in {season.year - 1}",
        "Likely range",
        "At the quota",
        "Share bagged",
        "Standard",
    ]
    return Grid(
        header, rows, "One bag limit falls unevenly, because hunters take some species more readily than others."
    )


def all_options(text: Wording) -> list[Grid]:
    """A few season lengths to a table, so that it fits the page."""
    limits, lengths = (sorted(text.tables["options"][name].unique()) for name in RULES)
    return [_options(text, limits, lengths[start : start + 4]) for start in range(0, len(lengths), 4)]


def _options(text: Wording, limits: list[int], lengths: list[int]) -> Grid:
    table, season, most = text.tables["options"].set_index(RULES), text.season, text.settings.chance_over_quota

    def cell(limit: int, days: int) -> str:
        row = table.loc[limit, days]
        birds = f"{forecast(row.expected_harvest, season.quota_birds)} ({words.chance(row.probability_over_quota)})"
        return f"{birds} ◄" if (limit, days) == (season.bag_limit, season.season_days) else birds

    rows = [[f"{limit} a day", *(cell(limit, days) for days in lengths)] for limit in limits]
    fitting = "within it" if most is None else f"with a chance of at most {words.rate(most)}"
    caption = (
        "Birds that hunters would bag and, in brackets, the chance of passing the quota of "
        f"{whole(season.quota_birds)}. ◄ marks {_PREFERENCES[text.settings.prefer]} {fitting}."
    )
    error = season.rate_error * season.total_estimate
    if error > 0 and season.quota_birds > 0 and text.settings.rate is None:
        caption += (
            f" The simulation's own error is about {words.number(error, 2)} birds, so rules whose bag is that near "
            "the quota are too close to call."
        )
    return Grid(["Bag limit", *(f"{days} days" for days in lengths)], rows, caption)


def vulnerabilities(text: Wording) -> Grid:
    rows = [
        [
            text.names([row.species]),
            f"{row.vulnerability:.2f} ({row.vulnerability_lower:.2f} to {row.vulnerability_upper:.2f})",
            f"{percent(row.highest_pooled_rate)} or more"
            if row.binding == "highest_rate"
            else percent(row.highest_pooled_rate),
            words.chance(row.probability_not_depleted),
            words.chance(row.probability_above_floor),
        ]
        for row in text.tables["species"].itertuples()
    ]
    header = [
        "Species",
        "Vulnerability (95% limits)",
        "Highest pooled rate that it bears",
        "Chance of meeting the depletion aim",
        "Chance of meeting the floor aim",
    ]
    caption = (
        "The pooled rate is the share of all species together that is bagged, before any taper. A species with a "
        "vulnerability of 2 loses twice that share. The chances are for this season's rule, kept up every year."
    )
    return Grid(header, rows, caption)


def record(text: Wording) -> Grid:
    rows = [
        [
            _marked_year(row),
            *map(whole, (row.bag_limit, row.season_days, row.count_before, row.quota, row.harvest)),
            *(words.DASH if np.isnan(each) else f"{each:.0%}" for each in (row.harvest_over_quota, row.harvest_rate)),
            whole(row.count_after),
        ]
        for row in text.tables["record"].itertuples()
    ]
    header = [
        "Season",
        "Bag limit",
        "Days",
        "Count before",
        "Quota",
        "Harvest",
        "Of the quota",
        "Of the count",
        "Count after",
    ]
    caption = "Quotas and harvests are birds bagged, without the wounded. A dash is a figure not given."
    if text.season.share_covered < 0.995:
        caption += (
            " The table of seasons counts all game species, so its totals are higher than the quota's "
            f"{whole(text.season.total_estimate)}, which is of the {words.counted(len(text.status), 'surveyed one')}."
        )
    return Grid(header, rows, caption)


def _marked_year(row: Row) -> str:
    marks = {
        "excluded": row.excluded,
        "second-hand": row.second_hand,
        "count incomplete": getattr(row, "incomplete", False),
    }
    marked = [mark for mark, holds in marks.items() if holds]
    return f"{row.year} ({', '.join(marked)})" if marked else str(row.year)


def left_out(text: Wording) -> Grid:
    rows = [
        [
            str(row.year),
            *map(words.number, (row.harvest, row.expected_harvest)),
            _range(row.lower, row.upper),
            words.number(row.plain_mean),
        ]
        for row in text.tables["left_out"].itertuples()
    ]
    header = ["Season left out", "Real harvest", "Model's forecast", "Its 95% interval", "Mean of the others"]
    return Grid(header, rows, f"{text.tables['scores'].coverage[0]:.0%} of the harvests lay within the interval.")


def hunters(text: Wording) -> Grid:
    def shown(*values: float) -> str:
        return "{} ({} to {})".format(*(words.number(value, 2) for value in values))

    rows = [
        [
            _PARAMETERS[row.parameter],
            shown(row.prior_median, row.prior_lower, row.prior_upper),
            shown(row.median, row.lower, row.upper),
            f"{row.prior_share:.0%}",
        ]
        for row in text.tables["hunters"].itertuples()
    ]
    caption = (
        "Medians and 95% limits. The last column is the share of the assumed uncertainty (the prior's variance) that "
        "the data leave. Near 100%, the assumption decides."
    )
    return Grid(["Quantity", "Assumed beforehand", "Fitted", "Left to the assumption"], rows, caption)


def _range(lower: float, upper: float) -> str:
    return words.DASH if np.isnan(lower) else f"{words.number(lower)} to {words.number(upper)}"
