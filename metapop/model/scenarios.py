"""The futures that a study compares."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Literal, TypeVar

import pandas as pd
from pydantic import Discriminator, Field, PlainValidator, Tag

from metapop.arrays import Array, Parameter
from metapop.environment import futures
from metapop.errors import warn
from metapop.model.projections import Projection
from metapop.study.fields import File, Settings, by_region, require_all, require_known
from metapop.study.fields import Years as YearSpan
from metapop.study.keys import Key

T = TypeVar("T")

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


def _one_or_several(given: object) -> str:
    """The brackets keep the answer out of the key that an error names."""
    return "[several]" if isinstance(given, list) else "[one]"


OneOrSeveral = Annotated[
    Annotated[T, Tag("[one]")] | Annotated[list[T], Field(min_length=1), Tag("[several]")],
    Discriminator(_one_or_several),
]


def _by_key(name: str, given: T | list[T] | None) -> dict[Key, T]:
    if isinstance(given, list):
        return {(name, str(index)): each for index, each in enumerate(given)}
    return {(name,): given} if given else {}


class Changes(Settings):
    """What happens to one driver after the burn-in, in the order written here."""

    variance: Factor | None = None
    """A multiple of the variance about the record's mean."""
    factor: Factor | None = None
    trend: Drift | None = None
    """Its change a year."""
    step: Amount | None = None
    drought: OneOrSeveral[Spell] | None = None

    @property
    def droughts(self) -> dict[Key, Spell]:
        return _by_key("drought", self.drought)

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
        for spell in self.droughts.values():
            if not isinstance(spell.value, dict) or region in spell.value:
                start = spell.within_run(first_year).start
                values = futures.with_drought(values, start, spell.years, _in(region, spell.value))
        # Rain and ponds stop at nothing, but an index may turn negative.
        return values.clip(0) if not isinstance(self, Scenario) and record.min() >= 0 else values

    def check(self, key: list[str], regions: Sequence[str]) -> None:
        for name, neutral in (("variance", 1), ("factor", 1), ("trend", 0), ("step", 0)):
            table = getattr(self, name)
            if isinstance(table, dict):
                require_all([*key, name], table, regions, f"Give {neutral} for no change.")
        depth = "spei" if isinstance(self, Scenario) else "value"
        for own, drought in self.droughts.items():
            if isinstance(drought.value, dict):
                require_known([*key, *own, depth], drought.value, regions, "a region")


class Scenario(Changes):
    """Its own changes are to SPEI, and follow any projection or pathway. Other drivers' stand under their names."""

    description: str = ""
    dispersal: bool = True
    projection: Projection | None = None
    pathway: File | None = None
    """A table of region, year, mean_change, variance_factor and perhaps decade_sd."""
    replay: OneOrSeveral[Replay] | None = None
    factor: None = None
    trend: Trend | None = None
    step: Level | None = None
    drought: OneOrSeveral[Drought] | None = None  # type: ignore[assignment]
    drivers: dict[str, Changes] = Field(default_factory=dict)
    lasts: Annotated[int, Field(ge=1)] | None = None
    """After so many years the climate is again as recorded."""

    @property
    def replays(self) -> dict[Key, Replay]:
        return _by_key("replay", self.replay)

    @property
    def changes(self) -> dict[str, Changes]:
        """By driver."""
        own = {SPEI: self} if self.any or self.projection or self.pathway else {}
        return own | {name: changes for name, changes in self.drivers.items() if changes.any}

    @property
    def changes_climate(self) -> bool:
        return bool(self.changes or self.replay)

    @property
    def spells(self) -> dict[Key, Years]:
        """Its replays and its droughts, by their keys."""
        spells: dict[Key, Years] = {key: replay.spell for key, replay in self.replays.items()}
        for name, changes in self.drivers.items():
            spells |= {("drivers", name, *key): drought for key, drought in changes.droughts.items()}
        return {**spells, **self.droughts}

    def dry_spans(self, first_year: int) -> list[range]:
        """In order, and counted from 1. Spells that overlap or touch are one."""
        spans: list[range] = []
        for span in sorted((spell.within_run(first_year) for spell in self.spells.values()), key=min):
            if spans and span.start <= spans[-1].stop:
                spans[-1] = range(spans[-1].start, max(span.stop, spans[-1].stop))
            else:
                spans.append(span)
        return spans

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
        for own, drought in self.droughts.items():
            if isinstance(drought.value, float) and drought.value > 0:
                warn(f"{'.'.join([*key, *own])}.spei is above zero, which is wet. A drought is negative.")


def _in(region: str, values: ByRegion) -> Parameter:
    return values[region] if isinstance(values, dict) else values
