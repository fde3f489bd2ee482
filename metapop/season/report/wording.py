"""The season in words that need no glossary. The report and the brief share them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapop.model.movement import moves
from metapop.model.names import marked_name
from metapop.quota.choice import MISSED_UNHUNTED, NOT_CONFIRMED, TOO_FEW, fewest_replicates
from metapop.report import words
from metapop.report.page import Tables
from metapop.report.words import percent
from metapop.safety.aims import two_aims
from metapop.safety.report.aims import level
from metapop.season.settings import Season, SeasonStudy
from metapop.season.tables import MEETS, MISSES, SLIGHT, UNCLEAR


def birds(number: float) -> str:
    """Whole, because a quota must not be rounded up."""
    return words.DASH if pd.isna(number) else f"{number:,.0f}"


def rules(bag_limit: float, days: float) -> str:
    return f"{bag_limit:.0f} bird{'s' * bool(bag_limit > 1)} a day for {days:.0f} days"


@dataclass(frozen=True)
class Wording:
    study: SeasonStudy
    tables: Tables

    @property
    def settings(self) -> Season:
        return self.study.season or Season()

    @property
    def season(self) -> Any:
        return next(self.tables["season"].itertuples())

    def names(self, species: Any) -> str:
        return words.series(marked_name(self.study, name) for name in species)

    def headline(self) -> str:
        season, species = self.season, self.tables["species"]
        if season.status == TOO_FEW and self.settings.rate is None:
            return self._no_safe_rate()
        if np.isnan(season.harvest_rate):
            return f"For {season.year}, no season can be advised with these species open. {self._no_safe_rate()}"
        counted = f"{percent(season.harvest_rate)} of the {birds(season.total_estimate)} counted"
        quota = f"a quota of {birds(season.quota_birds)} birds bagged, which is {counted}"
        closed = f", with no {self.names(species.species[species.closed])}" if species.closed.any() else ""
        setting = (
            f"set a bag limit of {rules(season.bag_limit, season.season_days)}{closed}"
            if season.bag_limit
            else "keep the season closed"
        )
        if self.settings.rate is None:
            reason = "That fits" if season.bag_limit else "Even the tightest rules tried would risk passing"
            return f"For {season.year}, {setting}. {reason} {quota}."
        return f"{self._verdict()} To keep {season.year} within {quota}, {setting}."

    def summary(self) -> list[str]:
        season, wounding = self.season, self.study.harvest.crippling_loss
        lines = []
        if season.bag_limit > 0:
            lines.append(
                f"Hunters would bag about {words.number(season.expected_harvest, 2)} birds, and very likely between "
                f"{words.number(season.lower, 2)} and {words.number(season.upper, 2)}. The chance that they pass the "
                f"quota is {words.chance(season.probability_over_quota)}."
            )
        if season.quota_birds > 0:
            lines.append(
                f"Quotas, rates and harvests here count bagged birds only. For every 100 bagged, about "
                f"{100 * wounding:.0f} more are wounded and die, so a full quota kills "
                f"{words.number(season.kill_birds)}. The safe share allows for them."
            )
        if season.safe_rate >= 0:
            lines.append(self._limit())
        return [*lines, *self.alternatives()]

    def alternatives(self) -> list[str]:
        lines = []
        for measure, rows in self.tables["alternatives"].groupby("measure", sort=False):
            row, names = next(rows.itertuples()), self.names(rows.species)
            what = f"Closing the season on the {names}"
            if measure != "close":
                what = (
                    f"A limit of {self.settings.sub_limit} {names} within a daily bag of {row.under_bag_limit:.0f} "
                    f"would cut its take by {1 - row.share_kept:.0%}, and"
                )
            if measure != "close" and row.share_kept >= 1 - SLIGHT:
                limit = self.settings.sub_limit
                lines.append(
                    f"A limit of {limit} {names} a day would allow no more, since few hunters shoot more anyway."
                )
            elif np.isnan(row.harvest_rate):
                lines.append(
                    f"{what} would still leave no safe share, because of the {self.names([row.then_limited_by])}."
                )
            else:
                fitting = f": {rules(row.bag_limit, row.season_days)}" if row.bag_limit else ", too few for a season"
                lines.append(
                    f"{what} would allow {percent(row.harvest_rate)}, or {birds(row.quota_birds)} birds{fitting}."
                )
        return lines

    def risks(self) -> list[str]:
        species, years = self.tables["species"], self.study.run.years
        hunting = (
            f"If {percent(self.season.harvest_rate)} is bagged every year"
            if self.season.harvest_rate > 0
            else "Even with no hunting"
        )
        lines = []
        for name, column in (("depletion", "probability_not_depleted"), ("floor", "probability_above_floor")):
            aim, worst = two_aims(self.study)[name], species.loc[species[column].idxmin()]
            when = {"ever": f"at some time in {years} years", "worst-year": f"in the worst of {years} years"}
            lines.append(
                f"{hunting}, the birds could be below {level(self.study, aim)} "
                f"{when.get(aim.risk, 'in an average year')}. The chance is greatest for the "
                f"{self.names([worst.species])}, at {words.chance(1 - worst[column])}. The most that is accepted as "
                f"safe is {words.rate(1 - aim.probability)}."
            )
        if len(low := species.species[(species.estimate < species.floor_birds) & ~species.closed]):
            lines.append(
                f"This spring's count of the {self.names(low)} is already below its floor: consider closing it."
            )
        if self.season.make_up_factor < 0.98:
            lines.append(
                "The species that hunters favour are scarcer than usual, so the safe share is cut by "
                f"{1 - self.season.make_up_factor:.0%} of itself this year."
            )
        return lines if self.season.status != TOO_FEW else []

    def unknowns(self) -> list[str]:
        record, species = self.tables["record"], self.tables["species"]
        used = record[record.used_in_fit]
        second_hand = f" Of these, {used.second_hand.sum()} are second-hand, from news and press releases." * bool(
            used.second_hand.any()
        )
        lines = [
            f"The harvest forecast rests on {len(used)} past season{'s' * (len(used) > 1)}.{second_hand} {self.score()}"
        ]
        prior = self.tables["hunters"].set_index("parameter").prior_share
        lines.append(
            f"The effect of the bag limit is {_assumed(prior['bag_limit_2_over_5'], used.bag_limit)}, and that of the "
            f"season's length is {_assumed(prior['days_28_over_56'], used.season_days)}. Those seasons had limits of "
            f"{_span(used.bag_limit)} birds and lasted {_span(used.season_days)} days. Hunters may behave differently "
            "under other rules."
        )
        if len(vague := species.species[species.vulnerability_upper > 5 * species.vulnerability_lower]):
            lines.append(
                f"How much of the bag falls on the {self.names(vague)} is barely known. The safe share allows for that."
            )
        if (species.borrowed_from != "").any():
            lines.append('"Borrowed rates" means that a species\' breeding and survival are taken from a similar one.')
        if any(moves(self.study, name) for name in species.species):
            lines.append(
                "The safe share counts on birds flying in from other regions. Their number is assumed, not measured."
            )
        changed = self.study.scenarios[self.study.main_scenario].changes_climate
        climate = f"follow the scenario {self.study.main_scenario}" if changed else "stay as it was recorded"
        return [*lines, f"The climate is taken to {climate}. A drier one could allow less."]

    def score(self) -> str:
        model, plain = self.tables["scores"].mean_error
        if np.isnan(model):
            return "That is too few to test it."
        return (
            f"Tested on each season in turn without seeing it, the forecast missed by {model:.0%} on average. The "
            f"plain average of the other seasons missed by {plain:.0%}{', which is better' * bool(plain < model)}."
        )

    def _limit(self) -> str:
        season = self.season
        start = f"The highest safe share is {percent(season.safe_rate)}"
        if self.settings.rate is not None:
            meaning = rules(season.safe_bag_limit, season.safe_season_days) if season.safe_bag_limit else "no season"
            start += f", or {birds(season.safe_quota_birds)} birds, which would mean {meaning}"
        start += "."
        aim = two_aims(self.study).get(season.binding)
        if aim is None:
            return f"{start} " + ("More would give fewer birds." if season.binding == "yield" else "No more was tried.")
        limiting, below = self.names([season.limiting_species]), level(self.study, aim)
        return f"{start} It is set by the {limiting}: more would risk taking the birds below {below}."

    def _no_safe_rate(self) -> str:
        species = self.tables["species"]
        if self.season.status == MISSED_UNHUNTED:
            lost = self.names(
                species.species[species.verdict == MISSES]
                if self.settings.rate is None
                else [self.season.limiting_species]
            )
            return f"The {lost} would be too likely to fall to low numbers even with no hunting."
        if self.season.status == NOT_CONFIRMED:
            return f"No share could be confirmed as safe for the {self.names([self.season.limiting_species])}."
        return f"There are too few replicates to find a safe share. It takes at least {fewest_replicates(self.study)}."

    def _verdict(self) -> str:
        season, species = self.season, self.tables["species"]
        share = words.rate(self.settings.rate or 0) + " with the wounded" * self.settings.rate_includes_wounded
        if season.verdict == MEETS:
            return f"A harvest of {share} is safe for every species that is hunted."
        if not season.verdict:
            return self._no_safe_rate()
        finding = "is not safe" if season.verdict == MISSES else "cannot be shown to be safe"
        named = self.names(species.species[species.verdict == (MISSES if season.verdict == MISSES else UNCLEAR)])
        safe = f"at most {percent(season.safe_rate)} is" if season.safe_rate >= 0 else "no share is"
        return f"A harvest of {share} {finding} for the {named}: {safe}."


def _assumed(prior_share: float, tried: pd.Series) -> str:
    """The shape of an effect is assumed too, and only seasons with different rules can test it."""
    if prior_share > 0.5 or tried.max() < 2 * tried.min():
        return "mostly assumed"
    return "partly assumed" if prior_share > 0.2 else "mostly measured"


def _span(values: pd.Series) -> str:
    return f"{values.min():.0f}" + f" to {values.max():.0f}" * bool(values.max() > values.min())
