"""The Mesa agents and the model that steps them."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import mesa
import numpy as np

from metapop.arrays import Array, Parameter
from metapop.errors import InputError

FEMALE, MALE = 0, 1

# Drivers that multiply every rate of their kind, in the studies that have them.
SURVIVAL, BREEDING = "all_survival", "all_breeding"

# Counts up to here are exact in the floating-point arithmetic of the draws.
MOST_BIRDS = 1e15

Process: TypeAlias = Callable[["Metapopulation", np.random.Generator], None]

# Takes the year's list of processes and returns the list to use instead.
ProcessEditor: TypeAlias = Callable[[list[Process]], Sequence[Process]]

# For each region, its drivers ("capacity", "spei", ...), each shaped (year, replicate).
Environment: TypeAlias = Mapping[str, Mapping[str, Array]]


class Subregion(mesa.Agent):  # type: ignore[misc]
    """One place and its birds, in all replicates at once.

    `birds` is shaped (replicate, stage, sex), females first. `census` is the latest count of them.
    """

    def __init__(self, model: "Metapopulation", name: str, birds: Array, drivers: Mapping[str, Array]) -> None:
        super().__init__(model)
        self.name = name
        self.birds = birds.copy(order="F")  # replicates side by side in memory: twice as fast
        self.census = self.abundance
        self.drivers = drivers
        self.history: dict[str, list[Array]] = defaultdict(list)

    @property
    def abundance(self) -> Array:
        total: Array = np.add.reduce(self.birds, (1, 2))
        return total

    @property
    def capacity(self) -> Array:
        """This year's carrying capacity, K."""
        return self.driver("capacity")

    def driver(self, name: str) -> Array:
        value: Array = self.drivers[name][self.model.year]
        return value

    def record(self, name: str, values: Array) -> None:
        self.history[name].append(np.array(values))


class Metapopulation(mesa.Model):  # type: ignore[misc]
    """Subregions that go through an ordered list of processes once a year.

    A process is any `process(model, rng)`. It draws from `streams(its name)`, so adding one
    leaves the random numbers of the others alone.
    """

    def __init__(
        self,
        birds: Mapping[str, Array],
        environment: Environment,
        processes: Sequence[Process],
        streams: Callable[[str], np.random.Generator],
    ) -> None:
        super().__init__(rng=int(streams("mesa").integers(2**32)))
        self.year = 0
        self.processes = list(processes)
        self.regions = {name: Subregion(self, name, birds[name], environment[name]) for name in birds}
        self._streams = {name: streams(name) for name in map(process_name, processes)}
        # Mesa 3.3 numbers agents through a class-level dict that would keep this model alive for good.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def step(self) -> None:
        self._apply(self.processes)
        self.year += 1

    def _apply(self, processes: Sequence[Process]) -> None:
        for process in processes:
            process(self, self._streams[process_name(process)])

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
        future = Metapopulation(birds, environment, processes, streams)
        for name, region in future.regions.items():
            region.census = self.regions[name].census.copy()
        return future

    def take_history(self, name: str) -> Array:
        """Hand over a record, shaped (region, year, replicate), and free its memory."""
        return np.array([region.history.pop(name) for region in self.agents])


def factor(region: Subregion, name: str) -> Parameter:
    """This year's value of a driver, or 1 if the region has none."""
    return region.driver(name) if name in region.drivers else 1.0


def step_together(models: Sequence[Metapopulation], pauses: Sequence[Process], link: Callable[[], None]) -> None:
    """One year of several models. Each stops after its own process in `pauses`, until `link` has been called."""
    cuts = [
        [each is pause for each in model.processes].index(True) + 1 for model, pause in zip(models, pauses, strict=True)
    ]
    for model, cut in zip(models, cuts, strict=True):
        model._apply(model.processes[:cut])
    link()
    for model, cut in zip(models, cuts, strict=True):
        model._apply(model.processes[cut:])
        model.year += 1


def process_name(process: Process) -> str:
    return getattr(process, "__name__", type(process).__name__)


def refuse_runaway(region: Subregion, birds: Array) -> None:
    if not birds.max() < MOST_BIRDS:
        raise InputError(
            f"runaway growth: {region.name} passes {MOST_BIRDS:.0e} birds in year {region.model.year + 1}. "
            "Check its carrying capacity and growth rate, and any process that you added."
        )
