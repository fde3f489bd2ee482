"""The futures that a study compares."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator

from metapop.arrays import Array, Parameter
from metapop.environment import futures
from metapop.errors import InputError, warn
from metapop.readers.series import REGION, SPEI, YEAR, spei_series
from metapop.readers.tables import read_table
from metapop.study.fields import File, SettingError, Settings, require_all, require_known

MEMBER = ("member", "ensemble_member", "ensemble", "model", "gcm", "run")


def _by_region(lowest: float, highest: float, words: tuple[str, ...], given: Any) -> Any:
    """One number for all regions, or a table with one for each."""
    for region, value in given.items() if isinstance(given, dict) else [(None, given)]:
        number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        if not (number and lowest <= value <= highest) and not (region is None and value in words):
            others = "".join(f', or "{word}"' for word in words)
            raise SettingError(
                [region] if region else [],
                f"{value!r} will not do. Give a number from {lowest:g} to {highest:g}, or one for each region{others}.",
            )
    if isinstance(given, dict):
        return {region: float(value) for region, value in given.items()}
    return given if given in words else float(given)


ByRegion = float | dict[str, float]
Level = Annotated[ByRegion, PlainValidator(partial(_by_region, -5, 5, ()))]
Factor = Annotated[ByRegion, PlainValidator(partial(_by_region, 0, 25, ()))]
Trend = Annotated[ByRegion | Literal["fitted"], PlainValidator(partial(_by_region, -0.2, 0.2, ("fitted",)))]


class Drought(Settings):
    start: Annotated[int, Field(ge=1)] = 1
    """Counted from the end of the burn-in."""
    years: Annotated[int, Field(ge=1)]
    spei: Level
    """Its depth. Regions that a table leaves out are spared."""


class Projection(Settings):
    spei: File
    first_year: int | None = None

    def members(self, regions: Sequence[str], years: int) -> Array:
        """Shaped (region, year, member). The values are used as they are: standardising again would undo them."""
        table = read_table(self.spei, [*YEAR, *REGION, *SPEI, *MEMBER, *regions])
        column = table.find(*MEMBER)
        names = [""] * len(table.rows) if column is None else table.names(column)
        series = {
            name: spei_series(table.where(each == name for each in names), regions) for name in dict.fromkeys(names)
        }
        first = max(each.index[0] for each in series.values()) if self.first_year is None else self.first_year
        for name, each in series.items():
            if not each.index[0] <= first <= each.index[-1] - years + 1:
                raise InputError(
                    f"{table.label}{f', member {name},' * bool(name)} covers {each.index[0]} to {each.index[-1]}, but "
                    f"the run needs {first} to {first + years - 1}. Change run.years or first_year."
                )
        if all(abs(each.mean()).max() < 0.01 < each.std().max() for each in series.values()):
            warn(
                f"{table.label} averages zero everywhere. If it was standardised on its own years, its drying is "
                "gone: compute it on the historical reference period."
            )
        return np.array([each.loc[first : first + years - 1].to_numpy() for each in series.values()]).T


class Scenario(Settings):
    """The climate changes apply after the burn-in, in the order written here."""

    description: str = ""
    dispersal: bool = True
    projection: Projection | None = None
    variance: Factor | None = None
    """A multiple of the variance about the record's mean."""
    trend: Trend | None = None
    """Change in SPEI a year."""
    step: Level | None = None
    drought: Drought | None = None

    @property
    def changes_climate(self) -> bool:
        return any(each is not None for each in (self.projection, self.variance, self.trend, self.step, self.drought))

    def changed(self, spei: Array, region: str, record: pd.Series) -> Array:
        """One region's future SPEI, given what it would otherwise be."""
        if self.variance is not None:
            spei = futures.with_variance(spei, record.mean(), _in(region, self.variance))
        if isinstance(self.trend, str):
            spei = futures.with_trend(spei, futures.linear_trend(record.to_numpy()))
        elif self.trend is not None:
            spei = futures.with_trend(spei, _in(region, self.trend))
        if self.step is not None:
            spei = spei + _in(region, self.step)
        if (drought := self.drought) and (not isinstance(drought.spei, dict) or region in drought.spei):
            spei = futures.with_drought(spei, drought.start, drought.years, _in(region, drought.spei))
        return spei

    def check(self, key: list[str], regions: Sequence[str], years: int | None) -> None:
        """`years` is None for a scenario that is not run."""
        for name, neutral in (("variance", 1), ("trend", 0), ("step", 0)):
            if isinstance(table := getattr(self, name), dict):
                require_all([*key, name], table, regions, f"Give {neutral} for no change.")
        if self.drought and isinstance(self.drought.spei, dict):
            require_known([*key, "drought", "spei"], self.drought.spei, regions, "a region")
        if self.drought and years and self.drought.start + self.drought.years - 1 > years:
            raise SettingError(
                [*key, "drought"], f"it runs past year {years}. Count its start from 1, after the burn-in."
            )
        if self.drought and isinstance(self.drought.spei, float) and self.drought.spei > 0:
            warn(f"{'.'.join(key)}.drought.spei is above zero, which is wet. A drought is negative.")


def _in(region: str, values: ByRegion) -> Parameter:
    return values[region] if isinstance(values, dict) else values
