"""The Mesa agents and the model that steps them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any, TypeAlias

import mesa
import numpy as np

from metapop.arrays import ALL_STAGES, Array, Parameter, Stages
from metapop.engine.memory import Memory, own_copies
from metapop.engine.state import restore, state_of
from metapop.errors import InputError, suggest

Process: TypeAlias = Callable[["Metapopulation", np.random.Generator], None]

# Takes the year's list of processes and returns the list to use instead.
ProcessEditor: TypeAlias = Callable[[list[Process]], Sequence[Process]]

# For each region, its drivers ("capacity", "spei", ...), each shaped (year, replicate).
Environment: TypeAlias = Mapping[str, Mapping[str, Array]]


class Subregion(mesa.Agent):  # type: ignore[misc]
    """One place and its birds, in all replicates at once.

    `birds` is shaped (replicate, stage, sex), females first. `census` is the latest count of them.
    `state` is whatever a user's process must remember, as arrays whose first axis is the replicate.
    """

    _column: int | None
    cell: Any
    geometry: Any
    """Its place on the network, and its outline, in a model that a user has built."""

    def __init__(self, model: "Metapopulation", name: str, birds: Array, drivers: Mapping[str, Array]) -> None:
        super().__init__(model)
        self.name = name
        self.birds = birds.copy(order="F")  # replicates side by side in memory: twice as fast
        self.census = self.abundance
        self.drivers = drivers
        self.state: dict[str, Any] = {}
        self.history: dict[str, list[Array]] = defaultdict(list)
        self.years_recorded: dict[str, list[int]] = defaultdict(list)

    @property
    def birds(self) -> Array:
        """Its column of the model's `birds`, or whatever has been assigned here since the model last looked."""
        return self._held if self._column is None else self._held[..., self._column]

    @birds.setter
    def birds(self, birds: Array) -> None:
        self._held, self._column, self.model._joined = birds, None, False

    @property
    def abundance(self) -> Array:
        """The birds now, in the stages that are counted."""
        total: Array = np.add.reduce(self.birds[:, self.model.counted], (1, 2))
        return total

    @property
    def capacity(self) -> Array:
        """This year's carrying capacity, K."""
        return self.driver("capacity")

    @property
    def by_stage_and_sex(self) -> Any:
        """The birds now, as a pandas table. With several replicates it is their mean."""
        stages, sexes = self.birds.shape[1:]
        birds = self.birds[0] if len(self.birds) == 1 else self.birds.mean(axis=0)
        # The engine itself runs without pandas.
        return import_module("pandas").DataFrame(birds, self.model.stages or range(stages), ["female", "male"][:sexes])

    def __repr__(self) -> str:
        return f"{self.name}: {self.abundance.mean():,.0f} birds\n{self.by_stage_and_sex.round(1)}"

    def driver(self, name: str) -> Array:
        """This year's value. Once the last year is over, it is that year's."""
        by_year = self.drivers[name]
        value: Array = by_year[min(self.model.year, len(by_year) - 1)]
        return value

    def record(self, name: str, values: Array) -> None:
        """Keep this year's values, one for each replicate. `metapop run` makes a metric of them."""
        self.history[name].append(np.array(values))
        self.years_recorded[name].append(self.model.year)


class Own(dict[str, Parameter]):
    """The study's [own] parameters. One that has a range is an array, with a value for each replicate."""

    def __missing__(self, name: str) -> Parameter:
        hint = suggest(name, self) if self else ""
        raise InputError(f"a process asks for model.own['{name}']. Give it under [own] in the study. {hint}".strip())


class Metapopulation(mesa.Model):  # type: ignore[misc]
    """Subregions that go through an ordered list of processes once a year.

    A process is any `process(model, rng)`. It draws from `streams(its name)`, so adding one
    leaves the random numbers of the others alone.
    """

    stages: Sequence[str] = ()
    """Their names, where a user may look."""
    counted: Stages = ALL_STAGES
    at_census: Callable[["Metapopulation"], None] | None = None
    """For whoever wants more of each census than its totals."""

    def __init__(
        self,
        birds: Mapping[str, Array],
        environment: Environment,
        processes: Sequence[Process],
        streams: Callable[[str], np.random.Generator],
        own: Mapping[str, Parameter] | None = None,
    ) -> None:
        super().__init__(rng=int(streams("mesa").integers(2**32)))
        self.year = self._agents_made = 0
        self._joined, self._birds = False, np.empty(0)
        self.processes = list(processes)
        self.own = Own(own or {})
        self.regions = {name: Subregion(self, name, birds[name], environment[name]) for name in birds}
        self.streams = streams
        self._generators: dict[str, np.random.Generator] = {}
        self.bag = np.zeros(1)
        """The birds that hunters will take under this year's quota."""
        self.waiting = False
        """Whether it has stopped at the count, to be told that bag."""
        self._first: Process | None = None
        self._to_come: Iterator[Process] | None = None
        self._memory = Memory(self)

    @property
    def subregions(self) -> list[Subregion]:
        """`agents`, without any of other kinds that a user has added."""
        return list(self.regions.values())

    @property
    def birds(self) -> Array:
        """Every region's in one array, shaped (replicate, stage, sex, region), so that a process needs no loop.

        Each region's own `birds` is a view of it. If one has been replaced, they are joined anew.
        """
        if not self._joined or self._birds.shape[-1] != len(self.regions):
            self.birds = np.array([region.birds.T for region in self.regions.values()]).T
        return self._birds

    @birds.setter
    def birds(self, birds: Array) -> None:
        self._birds, self._joined = birds, True
        for column, region in enumerate(self.regions.values()):
            region._column, region._held = column, birds

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 numbers agents through a class-level dict, which would keep this model alive and misses its copies.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None):
            agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)

    def step(self) -> None:
        """The year, or what is left of it."""
        self._go_on()
        while self.waiting:
            self._go_on()
        self._to_come = None
        self.year += 1

    def _go_on(self) -> None:
        """Through this year's processes, until one makes the model wait or none is left."""
        self._memory.begin()
        self._to_come, self.waiting = self._to_come or iter(self.processes), False
        for process in self._to_come:
            if self._first is not None and process is not self._first:
                continue
            self._first = None
            name = process_name(process)
            if name not in self._generators:
                self._generators[name] = self.streams(name)
            process(self, self._generators[name])
            if self.waiting:
                return

    def advance(self, years: int) -> None:
        for _ in range(years):
            self.step()

    def branch(
        self,
        environment: Environment,
        processes: Sequence[Process],
        streams: Callable[[str], np.random.Generator],
    ) -> "Metapopulation":
        """A new model whose year 0 follows this one's last. Many can share one burn-in."""
        birds = {name: region.birds for name, region in self.regions.items()}
        future = Metapopulation(birds, environment, own_copies(processes), streams, self.own)
        become(future, self)
        return future

    def take_history(self, name: str) -> Array:
        """Hand over a record, shaped (region, year, replicate), and free its memory."""
        return np.array([region.history.pop(name) for region in self.subregions])


def begin_at(model: Metapopulation, process: Process) -> None:
    """For birds that are already part of the way through the model's first year."""
    if any(each is process for each in model.processes):
        model._first = process


def become(model: Metapopulation, source: Metapopulation, replicates: Array | None = None) -> None:
    """Take from `source` all that must last from year to year: of every replicate, or of those that are picked.

    A future does so with its past. The particle filter has a model do so with itself.
    """
    if replicates is None:
        model._memory.take_over(source._memory)
    else:
        source._memory.refuse_any()
    model.counted = source.counted
    restore(model, state_of(source, replicates))


def step_together(models: Sequence[Metapopulation], decide: Callable[[], None]) -> None:
    """One year of several models. Each that stops at its count waits until `decide` has been called."""
    for model in models:
        model._go_on()
    decide()
    for model in models:
        model.step()


def forget_records(model: Metapopulation) -> None:
    for region in model.subregions:
        region.history.clear()
        region.years_recorded.clear()


def process_name(process: Process) -> str:
    return getattr(process, "__name__", type(process).__name__)
