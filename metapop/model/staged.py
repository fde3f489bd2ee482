"""A species as it was measured: a stage matrix that is taken as given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from metapop.arrays import Array, Parameter, Stages
from metapop.engine.census import census
from metapop.engine.common import FEMALE
from metapop.engine.density import Ceiling, Crowding, Form, Target
from metapop.engine.matrices import growth_rate, stable_stages, steadying_factor
from metapop.engine.projection import Projection, Rates
from metapop.model.life_cycle import mean_breeding_age
from metapop.model.species import BUILT_IN_RATES, Fault, Hunting, Means, Species
from metapop.readers.stage_matrices import read_long, read_square
from metapop.readers.tables import label
from metapop.study.fields import Choices, File, Name, Positive, SettingError, Settings, by_region, require_known
from metapop.study.formulas import evaluate, names_in

if TYPE_CHECKING:
    from metapop.engine.agents import Process, Subregion
MOST_STAGES = 100
MATRICES = ("transitions", "male_transitions", "fecundity")


def _entry(given: object) -> float | str:
    if isinstance(given, str):
        names_in(given)
        return given
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given < 1e6:
        raise ValueError(f"{given!r} will not do. Give a number of 0 or more, or a product of rates in quotes.")
    return float(given)


Matrix = list[list[Annotated[float | str, PlainValidator(_entry)]]]
Rate = Annotated[float | dict[str, float], PlainValidator(partial(by_region, 0, 1e6, ()))]


class Density(Settings):
    form: Form = "none"
    on: Target | None = None
    """By default survival for a ceiling, and breeding for the others."""
    curvature: Positive = 1.0
    """Of the theta-logistic."""
    allee: Positive | None = None
    """The number of birds in a region below which it declines."""
    stages: Choices[Name] | None = None
    """Those that crowd, and that a ceiling cuts. By default, all."""

    @property
    def target(self) -> Target:
        return self.on or ("survival" if self.form == "ceiling" else "breeding")


class Matrices(NamedTuple):
    stages: list[str]
    transitions: list[list[float]]
    fecundity: list[list[float]]


class MatrixTables(Settings):
    matrices: File | None = None
    """In long form: to, from, U and F."""
    id: int | str | None = None
    transitions: File | None = None
    fecundity: File | None = None

    @cached_property
    def read(self) -> Matrices:
        if self.matrices and not (self.transitions or self.fecundity):
            stages, transitions, fecundity = read_long(self.matrices, self.id)
        elif self.transitions and self.fecundity and not self.matrices:
            (stages, transitions), (others, fecundity) = read_square(self.transitions), read_square(self.fecundity)
            if list(map(label, stages)) != list(map(label, others)):
                raise ValueError("the two tables must name the same stages, in the same order.")
        else:
            raise ValueError("give either matrices, in long form, or both transitions and fecundity.")
        return Matrices(stages, transitions.tolist(), fecundity.tolist())


class StagedSpecies(Species):
    """In each matrix a row is the stage that birds go to, and a column the one that they come from."""

    sexes: Literal["female", "both"] = "female"
    stages: Annotated[Choices[Name], Field(max_length=MOST_STAGES)] | None = None
    transitions: Matrix = Field(default_factory=list)
    male_transitions: Matrix | None = None
    fecundity: Matrix = Field(default_factory=list)
    """Recruits for each bird: the daughters of each female and, with both sexes, as many sons."""
    table: MatrixTables | None = None
    rates: dict[str, Rate] = Field(default_factory=dict)
    pairs: bool = False
    first_breeding_age: Annotated[int, Field(ge=1)] | None = None
    """For the potential take only. By default, from the matrices."""
    density: Annotated[Density, BeforeValidator(lambda x: {"form": x} if isinstance(x, str) else x)] = Density()

    @property
    def stage_names(self) -> list[str]:
        return self.stages or (self.table.read.stages if self.table else [])

    @property
    def sex_count(self) -> int:
        return 1 if self.sexes == "female" else 2

    @property
    def regulated(self) -> bool:
        return self.density.form != "none"

    @property
    def crowding_stages(self) -> Stages:
        return self.stages_named(self.density.stages)

    @property
    def reports_stages(self) -> bool:
        return len(self.stage_names) > 1

    @property
    def regional(self) -> dict[str, dict[str, float]]:
        return {name: rate for name, rate in self.rates.items() if isinstance(rate, dict)}

    @property
    def named_rates(self) -> list[str]:
        return list(self.rates)

    def entries(self) -> dict[str, Parameter | str]:
        """All but the plain zeros, under names such as fecundity.0.1."""
        return {
            f"{name}.{to}.{origin}": entry
            for name in MATRICES
            for to, row in enumerate(getattr(self, name) or ())
            for origin, entry in enumerate(row)
            if isinstance(entry, str) or np.count_nonzero(entry)
        }

    def mean_rates(self, region: str) -> dict[str, Parameter]:
        named = {name: rate[region] if isinstance(rate, dict) else rate for name, rate in self.rates.items()}
        numbers = {name: entry for name, entry in self.entries().items() if not isinstance(entry, str)}
        return super().mean_rates(region) | named | numbers

    def is_probability(self, rate: str) -> bool:
        moves = {name: entry for name, entry in self.entries().items() if not name.startswith("fecundity")}
        used = rate in moves or any(rate in names_in(entry) for entry in moves.values() if isinstance(entry, str))
        return super().is_probability(rate) or (used and all(np.all(means[rate] <= 1) for means in self.each_mean()))

    def matrices(self, rates: Mapping[str, Parameter]) -> tuple[Array, Array]:
        values = {
            name: evaluate(entry, rates) if isinstance(entry, str) else rates[name]
            for name, entry in self.entries().items()
        }
        size = len(self.transitions)
        whole = np.zeros((len(MATRICES), size, size, *np.broadcast_shapes(*map(np.shape, values.values()))))
        for name, value in values.items():
            matrix, to, origin = name.split(".")
            whole[MATRICES.index(matrix), int(to), int(origin)] = value
        female, male, fecundity = np.moveaxis(whole, (1, 2), (-2, -1))
        return np.stack([female, female if self.male_transitions is None else male][: self.sex_count], -1), fecundity

    def adult_survival(self, rates: Mapping[str, Parameter]) -> Parameter:
        transitions, fecundity = self.matrices(rates)
        return np.asarray((transitions[..., FEMALE].sum(axis=-2) * (fecundity.sum(axis=-2) > 0)).max(axis=-1))

    def breeding_age(self, rates: Mapping[str, Parameter]) -> float:
        transitions, fecundity = self.matrices(rates)
        age = round(mean_breeding_age(transitions[..., FEMALE], fecundity), 6)
        return age if np.isnan(age) else self.first_breeding_age or (int(age) if age.is_integer() else age)

    def growth_at(self, level: Array, region: str) -> Array:
        rates, form, on = self.mean_rates(region), self.density.form, self.density.target
        (transitions, fecundity), crowding = self.matrices(rates), self.crowding(rates)
        factor = (crowding.at(level) if self.regulated and form != "ceiling" else np.ones_like(level))[:, None, None]
        survivors = transitions[..., FEMALE] * (np.ones_like(factor) if on == "breeding" else factor)
        recruits = fecundity * (np.ones_like(factor) if on == "survival" else factor)
        growth = growth_rate(survivors + recruits)
        return np.minimum(growth, 1 / np.maximum(level, 1e-9)) if form == "ceiling" else growth

    def settled(self, birds: Array, rates: Mapping[str, Parameter]) -> Array:
        transitions, fecundity = self.matrices(rates)
        return self.by_sex(birds[:, None] * stable_stages(transitions[..., FEMALE] + fecundity))

    def year(self, means: Means, hunting: Hunting, dispersal: list[Process]) -> list[Process]:
        projection = Projection(
            _LocalRates(self, means, [name for name in self.varying if name not in BUILT_IN_RATES]),
            self._pattern("transitions") | self._pattern("male_transitions"),
            np.flatnonzero(self._pattern("fecundity").any(axis=1)).tolist(),
            self.pairs,
        )
        harvest = hunting.harvest
        if hunting.mortality_before:
            # The bag comes from the birds that are still alive, so each one bagged is a larger share.
            alive = np.maximum(self.adult_survival(means[hunting.region]), 1e-3) ** hunting.mortality_before
            harvest = replace(harvest, crippling_loss=(1 + harvest.crippling_loss) / alive - 1)
        is_capped = self.density.form == "ceiling" and self.density.target != "breeding"
        capped = [Ceiling(self.crowding_stages)] if is_capped else []
        return [projection, *dispersal, *capped, census, *hunting.count, harvest, *hunting.actions]

    def faults(self) -> Iterator[Fault]:
        for means in self.each_mean():
            transitions, fecundity = self.matrices(means)
            for name, matrix in zip(MATRICES, (transitions[..., 0], transitions[..., -1], fecundity), strict=True):
                yield Fault(
                    ~(np.isfinite(matrix) & (matrix >= 0)).all(axis=(-2, -1)),
                    [name],
                    "an entry is negative or infinite",
                )
                sums = matrix.sum(axis=-2)
                for column, stage in enumerate(self.stage_names if name != "fecundity" else ()):
                    yield Fault(
                        sums[..., column] > 1 + 1e-9,
                        [name],
                        f"the column of '{stage}' adds up to more than 1, but it holds the chances of one bird. A row "
                        "is the stage that birds go to, and recruits belong in fecundity",
                    )
        yield from super().faults()

    def _pattern(self, matrix: str) -> Array:
        size, entries = len(self.transitions), self.entries()
        return np.array([[f"{matrix}.{to}.{origin}" in entries for origin in range(size)] for to in range(size)])

    def crowding(self, rates: Mapping[str, Parameter]) -> Crowding:
        density, (transitions, fecundity) = self.density, self.matrices(rates)
        moves = transitions[..., FEMALE]
        parts = {"breeding": (fecundity, moves), "survival": (moves, fecundity), "both": (moves + fecundity, 0 * moves)}
        steady = steadying_factor(*parts[density.target]) if density.form not in ("none", "ceiling") else 1.0
        replacement = 1.0 if density.allee is None else steadying_factor(fecundity, moves)
        return Crowding(
            density.form, density.target, steady, density.curvature, density.allee, replacement, self.crowding_stages
        )

    def check_shapes(self) -> None:
        if self.table:
            if {"transitions", "fecundity"} & self.model_fields_set:
                raise SettingError(["table"], "give the matrices either here or in a table, not both.")
            self.__dict__.update(transitions=self.table.read.transitions, fecundity=self.table.read.fecundity)
        size = len(self.stage_names)
        if not 0 < size <= MOST_STAGES or len(set(self.stage_names)) < size:
            raise SettingError(["stages"], 'give each stage a name of its own, as stages = ["young", "adult"].')
        for name in MATRICES:
            matrix = getattr(self, name)
            if matrix is not None and [len(row) for row in matrix] != [size] * size:
                raise SettingError([name], f"with {size} stages, it needs {size} rows of {size} entries.")
        if self.sexes == "female" and (self.male_transitions or self.pairs):
            raise SettingError(["sexes"], 'male_transitions and pairs need sexes = "both".')
        require_known(["density", "stages"], self.density.stages or (), self.stage_names, "a stage")
        for name, rate in self.rates.items():
            if not name.isidentifier() or name in BUILT_IN_RATES:
                raise SettingError(["rates", name], "this cannot name a rate. Use another, of letters and underscores.")
            if isinstance(rate, dict) and set(rate) != set(next(iter(self.regional.values()))):
                raise SettingError(["rates", name], "rates that differ by region must each name every region.")
        for name, entry in self.entries().items():
            require_known(name.split("."), names_in(entry) if isinstance(entry, str) else (), self.rates, "a rate")

    @model_validator(mode="after")
    def _check_density(self) -> Self:
        density = self.density
        if self.regulated and not self.capacity:
            raise SettingError(
                ["capacity"], "density dependence needs K for each region, as capacity = { lake = 500 }."
            )
        if self.capacity and "density" not in self.model_fields_set:
            raise SettingError(
                ["density"], 'say how K acts: "ceiling", "ricker", "beverton-holt", "theta-logistic" or "none".'
            )
        if not (self.capacity or self.start or self.start_table):
            raise SettingError(["start"], "missing. Give the birds in each stage, as start = { lake = [10, 10] }.")
        if density.form not in ("none", "ceiling"):
            steady = [float(np.asarray(self.crowding(means).steady)) for means in self.each_mean()]
            if min(steady) == 1:
                raise SettingError(
                    ["density"], "the rates must be those of uncrowded birds, and these do not grow. Use a ceiling."
                )
            if min(steady) < 1e-9:
                raise SettingError(
                    ["density", "on"], f"the birds would grow with no {density.target} at all. Use both."
                )
        return self

    @model_serializer(mode="wrap")
    def _without_what_was_read(self, serialize: SerializerFunctionWrapHandler) -> dict[str, object]:
        read = ("transitions", "fecundity") if self.table else ()
        return {name: value for name, value in serialize(self).items() if name not in read}


@dataclass(frozen=True)
class _LocalRates:
    """This year's rates in some regions. Until they are handed over, each is shaped (region or 1, replicate or 1)."""

    species: StagedSpecies
    means: Means
    varying: list[str]

    def __call__(self, regions: Sequence[Subregion]) -> Rates:
        if not (self.varying or self.species.regional):
            return self._everywhere
        return self._rates([region.name for region in regions], self._drawn(regions))

    @cached_property
    def _everywhere(self) -> Rates:
        return self._rates(list(self.means), {})

    def _drawn(self, regions: Sequence[Subregion]) -> dict[str, Parameter]:
        return {name: np.array([region.driver(name) for region in regions]) for name in self.varying}

    def _rates(self, regions: list[str], drawn: dict[str, Parameter]) -> Rates:
        means, crowding = self.means[regions[0]], self._crowding[regions[0]]
        if self.species.regional:
            means = {**means} | {
                name: _stacked([self.means[region][name] for region in regions]) for name in self.species.regional
            }
            steady = _stacked([self._crowding[region].steady for region in regions])
            replacement = _stacked([self._crowding[region].replacement for region in regions])
            crowding = replace(crowding, steady=steady, replacement=replacement)
        # A good year can take a rate past 1, and its complement below 0.
        transitions, fecundity = (np.fmin(np.fmax(each, 0), 1e9) for each in self.species.matrices({**means, **drawn}))
        transitions = np.array(transitions, ndmin=5, copy=False).transpose(0, 4, 2, 3, 1)
        return Rates(transitions, np.moveaxis(np.array(fecundity, ndmin=4, copy=False), 1, -1), crowding)

    @cached_property
    def _crowding(self) -> dict[str, Crowding]:
        if self.species.regional:
            return {region: self.species.crowding(rates) for region, rates in self.means.items()}
        return dict.fromkeys(self.means, self.species.crowding(next(iter(self.means.values()))))


def _stacked(by_region: list[Parameter]) -> Array:
    return np.array(by_region).reshape(len(by_region), -1)
