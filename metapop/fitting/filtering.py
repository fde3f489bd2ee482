"""The likelihood of a record, by a particle filter. The replicate axis holds every particle of every draw."""

from dataclasses import dataclass, field

import numpy as np

from metapop.arrays import Array
from metapop.decide.tempering import FIT, Found
from metapop.engine.agents import Metapopulation
from metapop.fitting.history import History
from metapop.fitting.observing import Observer
from metapop.model.assembly import forget
from metapop.model.chance import CAPACITY

# No bird is this common, and the engine refuses a thousand times more.
MOST_BIRDS = 10**12
_STATE = ("birds", "last_census", "spared")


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
        year, expected = history.span[model.year], observer.expected()
        observed, sd = history.record.observed[year], observer.errors(year)[:, None]
        seen = ~np.isnan(observed)
        misfit = ((observed - expected) / sd)[..., seen] ** 2 / 2 + np.log(sd[..., seen] * np.sqrt(2 * np.pi))
        log_weights = observer.log_chances_of_zeros(expected, year).sum(axis=-1) - misfit.sum(axis=-1)
        if year == history.span[-1]:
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
        model.birds = np.minimum(model.birds.T.take(kept, axis=-1), MOST_BIRDS).T
        for region in model.subregions:
            region.census = region.census[kept]
            region.history.clear()
            if CAPACITY in region.drivers:  # the birds have bred under this K, and have yet to disperse by it
                region.capacity[:] = region.capacity[kept]
        if observer.spared is not None:
            observer.spared = observer.spared[:, kept]
        if observer.counted_birds is not None:
            observer.counted_birds = observer.counted_birds[kept]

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
    """The years of `history`, after those of `earlier`.

    For each draw, the log likelihood of each year. For each of its particles, what the next year starts from or, if
    `detailed`, its whole line of descent.
    """
    observer = Observer(history, particles)
    sieve = Filter(observer, history.chunk.streams(history.study.seed)("filter"))
    model = history.model(observer.year(sieve.weigh))
    for region in model.subregions:
        if CAPACITY in region.drivers:
            region.drivers = {**region.drivers, CAPACITY: region.drivers[CAPACITY].copy()}
    if earlier:
        _resume(
            model,
            observer,
            {name: each.reshape(-1, *each.shape[2:]) for name, each in earlier.items() if name in _STATE},
        )
    model.advance(len(history.span))
    state = {"birds": model.birds, "last_census": np.array([region.census for region in model.subregions]).T}
    if observer.spared is not None:
        state["spared"] = observer.spared.T
    if detailed:
        assert observer.counted_birds is not None
        state |= sieve.lineages() | {"counted_birds": observer.counted_birds}
    model.processes.clear()
    forget(model)
    fit = np.transpose(sieve.fits)
    found = {name: each.reshape(-1, particles, *each.shape[1:]) for name, each in state.items()}
    return found | sieve.forecast | {FIT: np.hstack([earlier[FIT], fit]) if earlier else fit}


def _resume(model: Metapopulation, observer: Observer, state: Found) -> None:
    model.birds = np.asfortranarray(state["birds"])
    for region, census in zip(model.subregions, state["last_census"].T, strict=True):
        region.census = census
    if "spared" in state:
        observer.spared = state["spared"].T


def _resampled(log_weights: Array, birds: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each row, the log of its mean weight, and the particles that it keeps, from the fewest birds to the most."""
    (draws, particles), best = log_weights.shape, log_weights.max(axis=1)
    order = birds.argsort(axis=1) + particles * np.arange(draws)[:, None]
    running = np.exp(log_weights.ravel()[order] - best[:, None]).cumsum(axis=1)
    reached = np.minimum(running / running[:, -1:] * particles + rng.random((draws, 1)), particles).astype(int)
    copies = np.diff(reached, axis=1, prepend=0)
    return best + np.log(running[:, -1] / particles), np.repeat(order.ravel(), copies.ravel())
