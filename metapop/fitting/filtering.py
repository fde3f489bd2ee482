"""The likelihood of a record, by a particle filter. The replicate axis holds every particle of every draw."""

from dataclasses import dataclass, field

import numpy as np

from metapop.arrays import Array
from metapop.decide.tempering import FIT, Found
from metapop.engine.agents import Metapopulation, become, forget_records
from metapop.engine.common import CAPACITY, SURVIVAL
from metapop.engine.state import BIRDS, State, picked, restore, state_of, users_part
from metapop.fitting.history import History
from metapop.fitting.observing import Observer
from metapop.model.assembly import forget
from metapop.model.posterior import LUCK
from metapop.study.keys import join_key, split_key

# No bird is this common, and the engine refuses a thousand times more.
MOST_BIRDS = 10**12
SPARED = "spared"


@dataclass
class Filter:
    """Each year, particles that match the surveys badly give way to those that do not."""

    observer: Observer
    rng: np.random.Generator
    fits: list[Array] = field(default_factory=list)
    censuses: list[Array] = field(default_factory=list)
    expectations: list[Array] = field(default_factory=list)
    parents: list[Array] = field(default_factory=list)
    forecast: Found = field(default_factory=dict)
    """Of the latest year's scaled values: their mean, and one sample."""

    def weigh(self, model: Metapopulation) -> None:
        observer, history = self.observer, self.observer.history
        year, expected = model.year, observer.expected()
        observed, sd = history.record.observed[year], observer.errors(year)[:, None]
        seen = ~np.isnan(observed)
        misfit = ((observed - expected) / sd)[..., seen] ** 2 / 2 + np.log(sd[..., seen] * np.sqrt(2 * np.pi))
        log_weights = observer.log_chances_of_zeros(expected, year).sum(axis=-1) - misfit.sum(axis=-1)
        if year == history.years - 1:
            any_one = expected[np.arange(len(sd)), self.rng.integers(observer.members, size=len(sd))]
            self.forecast = {"forecast": expected.mean(axis=1), "sample": self.rng.normal(any_one, sd[:, 0])}
        census = np.array([region.census for region in model.subregions])
        fit, kept = _resampled(log_weights, census.sum(axis=0).reshape(log_weights.shape), self.rng)
        self._keep(model, kept)
        self.fits.append(fit)
        self.censuses.append(census)
        self.expectations.append(expected.reshape(len(kept), -1).T)
        self.parents.append(kept)

    def _keep(self, model: Metapopulation, kept: Array) -> None:
        observer = self.observer
        become(model, model, kept)
        np.minimum(model.birds, MOST_BIRDS, out=model.birds)
        forget_records(model)
        for region in model.subregions:
            for name in _spanning(observer.history):
                region.driver(name)[:] = region.driver(name)[kept]
        if observer.spared is not None:
            observer.spared = observer.spared[:, kept]
        observer.counted = picked(observer.counted, kept)

    def lineages(self) -> Found:
        """Each particle's past, shaped (particle, year, region or series)."""
        line, census, fitted = np.arange(len(self.parents[0])), [], []
        for year in reversed(range(len(self.parents))):
            line = self.parents[year][line]
            census.append(self.censuses[year].take(line, axis=1))
            fitted.append(self.expectations[year].take(line, axis=1))
        paths = {"census": census, "fitted": fitted}
        return {name: np.moveaxis(np.array(path[::-1]), -1, 0) for name, path in paths.items()}


def filtered(history: History, particles: int, earlier: Found, detailed: bool = False) -> Found:
    """The years of `history` or, after `earlier`, its last alone.

    For each draw, the log likelihood of each year. For each of its particles, what the next year starts from or, if
    `detailed`, its whole line of descent.
    """
    observer = Observer(history, particles)
    sieve = Filter(observer, history.chunk.streams(history.study.seed)("filter"))
    model = history.model(observer.year(sieve.weigh))
    for region in model.subregions:
        region.drivers = {**region.drivers, **{name: region.drivers[name].copy() for name in _spanning(history)}}
    if earlier:
        _resume(model, observer, earlier)
    model.advance(history.years - model.year)
    become(model, model, np.arange(len(model.birds)))  # this refuses a memory that came after the last count
    state = by_name(state_of(model))
    if observer.spared is not None:
        state[SPARED] = observer.spared.T
    if detailed:
        state |= sieve.lineages() | {"counted_birds": observer.counted[BIRDS]}
        if history.record.season_to_come:  # the futures will start from the last count
            state |= by_name(users_part(observer.counted))
            if history.is_struck_across_census:
                state[LUCK] = observer.counted[LUCK,]
    model.processes.clear()
    forget(model)
    fit = np.transpose(sieve.fits)
    found = {name: each.reshape(-1, particles, *each.shape[1:]) for name, each in state.items()}
    return found | sieve.forecast | {FIT: np.hstack([earlier[FIT], fit]) if earlier else fit}


def _spanning(history: History) -> list[str]:
    """The drivers that act on both sides of a count, and so must stay with their birds.

    The birds have bred under this year's K, and have yet to disperse by it.
    """
    names = [CAPACITY] if history.study.species[history.species].capacity else []
    return [*names, SURVIVAL] if history.is_struck_across_census else names


def by_name(state: State) -> Found:
    return {join_key(key): values for key, values in state.items()}


def remembered(found: Found) -> State:
    """The part that was in region.state."""
    return users_part({split_key(name): values for name, values in found.items()})


def _resume(model: Metapopulation, observer: Observer, earlier: Found) -> None:
    """Each draw's particles go on from where they were."""
    carried = {name: each.reshape(-1, *each.shape[2:]) for name, each in earlier.items()}
    restore(model, {split_key(name): values for name, values in carried.items()})
    model.year = observer.history.years - 1
    if SPARED in carried:
        observer.spared = carried[SPARED].T


def _resampled(log_weights: Array, birds: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each row, the log of its mean weight, and the particles that it keeps, from the fewest birds to the most."""
    (draws, particles), best = log_weights.shape, log_weights.max(axis=1)
    order = birds.argsort(axis=1) + particles * np.arange(draws)[:, None]
    running = np.exp(log_weights.ravel()[order] - best[:, None]).cumsum(axis=1)
    reached = np.minimum(running / running[:, -1:] * particles + rng.random((draws, 1)), particles).astype(int)
    copies = np.diff(reached, axis=1, prepend=0)
    return best + np.log(running[:, -1] / particles), np.repeat(order.ravel(), copies.ravel())
