"""The likelihood of a survey, by a particle filter. The replicate axis holds every particle of every draw."""

from dataclasses import dataclass, field

import numpy as np

from metapop.arrays import Array
from metapop.decide.tempering import FIT, Found
from metapop.engine.agents import Metapopulation
from metapop.fitting.history import History
from metapop.model.assembly import forget
from metapop.model.chance import CAPACITY

# No bird is this common, and the engine refuses a thousand times more.
MOST_BIRDS = 10**12


@dataclass
class Filter:
    """A process that follows the census: particles that match the counts badly give way to those that do not."""

    history: History
    particles: int
    fits: list[Array] = field(default_factory=list)
    censuses: list[Array] = field(default_factory=list)
    parents: list[Array] = field(default_factory=list)
    forecast: Found = field(default_factory=dict)
    """Of the latest year's log counts: their mean, and one sample."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        history, record, year = self.history, self.history.record, self.history.span[model.year]
        census, by_draw = (
            np.array([region.census for region in model.subregions]),
            (len(model.regions), -1, self.particles),
        )
        errors = history.study.species[history.species].survey.counting_error
        extra = [
            np.broadcast_to(errors.get(name, 0.0), history.chunk.size)[:: self.particles] for name in model.regions
        ]
        sd = np.hypot(extra, record.log_error[year, :, None])[..., None]
        expected, counts = record.logs(census * history.scales).reshape(by_draw), record.log_count[year, :, None, None]
        seen = ~np.isnan(record.log_count[year])
        misfit = ((counts - expected)[seen] / sd[seen]) ** 2 / 2 + np.log(sd[seen] * np.sqrt(2 * np.pi))
        if year == history.span[-1]:
            any_one = np.take_along_axis(expected, rng.integers(self.particles, size=(1, sd.shape[1], 1)), -1)
            self.forecast = {"forecast": expected.mean(axis=-1).T, "sample": rng.normal(any_one, sd)[..., 0].T}
        fit, kept = _resampled(-misfit.sum(axis=0), census.reshape(by_draw).sum(axis=0), rng)
        for region in model.subregions:
            region.birds = np.minimum(region.birds.T.take(kept, axis=-1), MOST_BIRDS).T
            region.census = region.census[kept]
            region.history.clear()
            if CAPACITY in region.drivers:  # the birds have bred under this K, and have yet to disperse by it
                region.capacity[:] = region.capacity[kept]
        self.fits.append(fit)
        self.censuses.append(census)
        self.parents.append(kept)


def filtered(history: History, particles: int, earlier: Found) -> Found:
    """The years of `history`, after those of `earlier`.

    For each draw, the log likelihood of each year. For each of its particles, the census of every year along its
    line of descent, shaped (year, region), and the birds at the end.
    """
    sieve, size, by_draw = Filter(history, particles), history.chunk.size, (-1, particles)
    model = history.model(sieve)
    for index, region in enumerate(model.subregions):
        if CAPACITY in region.drivers:
            region.drivers = {**region.drivers, CAPACITY: region.drivers[CAPACITY].copy()}
        if earlier:
            region.birds = np.asfortranarray(earlier["birds"][:, :, index].reshape(region.birds.shape))
            region.census = earlier["census"][:, :, -1, index].ravel()
    model.advance(len(history.span))
    line, path = np.arange(size), []
    for census, kept in zip(sieve.censuses[::-1], sieve.parents[::-1], strict=True):
        line = kept[line]
        path.append(census.take(line, axis=1))
    fit, census = np.transpose(sieve.fits), np.moveaxis(np.array(path[::-1]), -1, 0)
    if earlier:
        fit = np.hstack([earlier[FIT], fit])
        census = np.hstack([earlier["census"].reshape(size, -1, len(model.regions))[line], census])
    birds = np.stack([region.birds for region in model.subregions], axis=1)
    model.processes.clear()
    forget(model)
    states = {"census": census, "birds": birds}
    found = {name: each.reshape(*by_draw, *each.shape[1:]) for name, each in states.items()}
    return found | sieve.forecast | {FIT: fit, "scale": history.scales[:, ::particles].T.copy()}


def _resampled(log_weights: Array, birds: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each row, the log of its mean weight, and the particles that it keeps, from the fewest birds to the most."""
    (draws, particles), best = log_weights.shape, log_weights.max(axis=1)
    order = birds.argsort(axis=1) + particles * np.arange(draws)[:, None]
    running = np.exp(log_weights.ravel()[order] - best[:, None]).cumsum(axis=1)
    reached = np.minimum(running / running[:, -1:] * particles + rng.random((draws, 1)), particles).astype(int)
    copies = np.diff(reached, axis=1, prepend=0)
    return best + np.log(running[:, -1] / particles), np.repeat(order.ravel(), copies.ravel())
