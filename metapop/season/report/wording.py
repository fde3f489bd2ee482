"""What every part of the season's report and brief reads from."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from metapop.model.names import marked_name
from metapop.report import words
from metapop.report.page import Row, Tables
from metapop.season.settings import Season, SeasonStudy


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
    def fitted_seasons(self) -> pd.DataFrame:
        record = self.tables["record"]
        return record[record.used_in_fit]

    @property
    def compared(self) -> dict[str, Row]:
        """By case. Results that were stored before there was a comparison have none."""
        return {row.case: row for row in self.tables.get("comparison", pd.DataFrame()).itertuples()}

    def names(self, species: Iterable[str]) -> str:
        return words.series(marked_name(self.study, name) for name in species)


def rules(bag_limit: float, days: float) -> str:
    return f"{words.counted(bag_limit, 'bird')} a day for {words.counted(days, 'day')}"


def span(values: pd.Series) -> str:
    return f"{values.min():.0f} to {values.max():.0f}" if values.max() > values.min() else f"{values.min():.0f}"
