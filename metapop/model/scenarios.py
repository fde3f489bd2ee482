"""The futures that a study compares."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field, PlainValidator

from metapop.arrays import Array, Parameter
from metapop.environment import futures
from metapop.errors import warn
from metapop.model.projections import Projection
from metapop.study.fields import File, Settings, by_region, require_all, require_known
from metapop.study.fields import Years as YearSpan

SPEI = "spei"
# A year from here on is one of the calendar.
CALENDAR = 1000


ByRegion = float | dict[str, float]
Level = Annotated[ByRegion, PlainValidator(partial(by_region, -5, 5, ()))]
Factor = Annotated[ByRegion, PlainValidator(partial(by_region, 0, 25, ()))]
Trend = Annotated[ByRegion | Literal["fitted"], PlainValidator(partial(by_region, -0.2, 0.2, ("fitted",)))]


Amount = Annotated[ByRegion, PlainValidator(partial(by_region, -1e12, 1e12, ()))]
Drift = Annotated[ByRegion | Literal["fitted"], PlainValidator(partial(by_region, -1e12, 1e12, ("fitted",)))]


class Years(Settings):
    start: Annotated[int, Field(ge=1)] = 1
    """A year of the calendar or, if it is under 1000, counted from the end of the burn-in."""
    years: Annotated[int, Field(ge=1)]

    def within_run(self, first_year: int) -> range:
        """Counted from 1."""
        start = self.start - first_year + 1 if min(self.start, first_year) >= CALENDAR else self.start
        return range(start, start + self.years)


class Replay(Settings):
    """Every driver takes the values that it had in some years of the record."""

    years: YearSpan
    start: Annotated[int, Field(ge=1)] = 1

    @property
    def spell(self) -> Years:
        return Years(start=self.start, years=self.years[1] - self.years[0] + 1)


class Drought(Years):
    spei: Level
    """Its depth. Regions that a table leaves out are spared."""

    @property
    def value(self) -> ByRegion:
        return self.spei


class Spell(Years):
    value: Amount


class Changes(Settings):
    """What happens to one driver after the burn-in, in the order written here."""

    variance: Factor | None = None
    """A multiple of the variance about the record's mean."""
    factor: Factor | None = None
    trend: Drift | None = None
    """Its change a year."""
    step: Amount | None = None
    drought: Spell | None = None

    @property
    def any(self) -> bool:
        return any(getattr(self, name) is not None for name in Changes.model_fields)

    def changed(self, values: Array, region: str, record: pd.Series, first_year: int = 1) -> Array:
        """One region's future, given what it would otherwise be."""
        if self.variance is not None:
            values = futures.with_variance(values, record.mean(), _in(region, self.variance))
        if self.factor is not None:
            values = values * _in(region, self.factor)
        if isinstance(self.trend, str):
            values = futures.with_trend(values, futures.linear_trend(record.to_numpy()))
        elif self.trend is not None:
            values = futures.with_trend(values, _in(region, self.trend))
        if self.step is not None:
            values = values + _in(region, self.step)
        spell = self.drought
        if spell and (not isinstance(spell.value, dict) or region in spell.value):
            values = futures.with_drought(
                values, spell.within_run(first_year).start, spell.years, _in(region, spell.value)
            )
        # Rain and ponds stop at nothing, but an index may turn negative.
        return values.clip(0) if not isinstance(self, Scenario) and record.min() >= 0 else values

    def check(self, key: list[str], regions: Sequence[str]) -> None:
        for name, neutral in (("variance", 1), ("factor", 1), ("trend", 0), ("step", 0)):
            table = getattr(self, name)
            if isinstance(table, dict):
                require_all([*key, name], table, regions, f"Give {neutral} for no change.")
        if self.drought and isinstance(self.drought.value, dict):
            depth = "spei" if isinstance(self.drought, Drought) else "value"
            require_known([*key, "drought", depth], self.drought.value, regions, "a region")


class Scenario(Changes):
    """Its own changes are to SPEI, and follow any projection or pathway. Other drivers' stand under their names."""

    description: str = ""
    dispersal: bool = True
    projection: Projection | None = None
    pathway: File | None = None
    """A table of region, year, mean_change, variance_factor and perhaps decade_sd."""
    replay: Replay | None = None
    factor: None = None
    trend: Trend | None = None
    step: Level | None = None
    drought: Drought | None = None  # type: ignore[assignment]
    drivers: dict[str, Changes] = Field(default_factory=dict)

    @property
    def changes(self) -> dict[str, Changes]:
        """By driver."""
        own = {SPEI: self} if self.any or self.projection or self.pathway else {}
        return own | {name: changes for name, changes in self.drivers.items() if changes.any}

    @property
    def changes_climate(self) -> bool:
        return bool(self.changes or self.replay)

    @property
    def spells(self) -> dict[tuple[str, ...], Years]:
        """Its replay and its droughts, by their keys."""
        spells: dict[tuple[str, ...], Years | None] = {
            ("replay",): self.replay.spell if self.replay else None,
            ("drought",): self.drought,
        }
        spells |= {("drivers", name, "drought"): changes.drought for name, changes in self.drivers.items()}
        return {key: spell for key, spell in spells.items() if spell}

    @property
    def passes(self) -> bool:
        """Whether all that it changes is over after some years."""
        lasting = [
            getattr(each, name)
            for each in (self, *self.drivers.values())
            for name in ("variance", "factor", "trend", "step")
        ]
        return bool(self.spells) and not (self.projection or self.pathway) and all(each is None for each in lasting)

    def check(self, key: list[str], regions: Sequence[str]) -> None:
        super().check(key, regions)
        for name, changes in self.drivers.items():
            changes.check([*key, "drivers", name], regions)
        if self.drought and isinstance(self.drought.spei, float) and self.drought.spei > 0:
            warn(f"{'.'.join(key)}.drought.spei is above zero, which is wet. A drought is negative.")


def _in(region: str, values: ByRegion) -> Parameter:
    return values[region] if isinstance(values, dict) else values
