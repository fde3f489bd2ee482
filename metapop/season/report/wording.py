"""What every part of the season's report and brief reads from."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapop.futures.report.aims import standard
from metapop.futures.strategy import TAPERED
from metapop.model.names import marked_name
from metapop.report import words
from metapop.report.page import Alarm, Row, Tables
from metapop.season.settings import Season, SeasonStudy
from metapop.season.verdicts import BELOW, MEETS, MISSES, UNCLEAR, WAIVED

# Each goes before the name of the standard.
_VERDICTS = {MEETS: "meets", MISSES: "does not meet", UNCLEAR: "cannot be shown to meet"}
_CELLS = {
    MEETS: "met",
    MISSES: Alarm("not met"),
    UNCLEAR: UNCLEAR,
    WAIVED: "at risk even unhunted",
    BELOW: Alarm(BELOW),
    "": words.DASH,
}


@dataclass(frozen=True)
class Wording:
    study: SeasonStudy
    tables: Tables

    @property
    def settings(self) -> Season:
        return self.study.season or Season()

    @property
    def season(self) -> Row:
        return next(self.tables["season"].itertuples())

    @property
    def status(self) -> pd.DataFrame:
        return self.tables["status"]

    @property
    def standard(self) -> str:
        return standard(self.study)

    @property
    def is_decided(self) -> bool:
        """Whether the pages are about a share that was decided already, and not about the advice."""
        return self.settings.rate is not None

    @property
    def is_tapered(self) -> bool:
        """Of the advice."""
        return bool(self.season.rule == TAPERED)

    @property
    def fitted_seasons(self) -> pd.DataFrame:
        record = self.tables["record"]
        return record[record.used_in_fit]

    @property
    def compared(self) -> dict[str, Row]:
        """By case. Results that were stored before there was a comparison have none."""
        return {row.case: row for row in self.tables.get("comparison", pd.DataFrame()).itertuples()}

    def names(self, species: Iterable[str]) -> str:
        return words.series(marked_name(self.study, name) for name in species)


def verdict_words(study: SeasonStudy, verdict: str) -> str:
    """As in "this meets the precautionary standard"."""
    return f"{_VERDICTS.get(verdict, 'has not been held to')} {standard(study)}"


def verdict_cell(verdict: str) -> str:
    """For a column that is headed by the standard."""
    return _CELLS[verdict]


def with_closed(study: SeasonStudy, closed: Collection[str]) -> str:
    """To follow the rules."""
    return f", with the {words.series(marked_name(study, name) for name in closed)} closed" if len(closed) else ""


def bag_sentences(settings: Season, bag_limit: float, expected: float, quota: float) -> list[str]:
    if not bag_limit:
        return []
    lines = [f"Hunters would bag about {forecast(expected, quota)}."]
    if bag_limit == max(settings.bag_limits) and expected < 0.85 * quota:
        lines.append("No bag limit on offer would reach the quota.")
    return lines


def risk_words(risk: float) -> str:
    """To a tenth of a point where it is small, since 5.4% fails a standard that 5% meets."""
    return words.percent(risk) if risk < 0.2 else words.chance(risk)


def short_rules(bag_limit: float, days: float) -> str:
    if np.isnan(bag_limit):
        return words.DASH
    return f"{bag_limit:.0f} a day, {days:.0f} days" if bag_limit else "no season"


def forecast(birds: float, quota: float) -> str:
    """A forecast is rough, but its rounding must not carry it over the quota."""
    digits = 2
    while float(f"{birds:.{digits}g}") > quota >= birds:
        digits += 1
    return words.number(birds, digits)


def rules(bag_limit: float, days: float) -> str:
    return f"{words.counted(bag_limit, 'bird')} a day for {words.counted(days, 'day')}"


def span(values: pd.Series) -> str:
    return f"{values.min():.0f} to {values.max():.0f}" if values.max() > values.min() else f"{values.min():.0f}"
