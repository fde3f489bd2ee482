"""Movement between subregions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from metapop.arrays import ALL_STAGES, Array, Parameter, Stages, ratio
from metapop.engine.common import CAPACITY, drivers
from metapop.engine.density import share_of_capacity
from metapop.engine.draws import Expectations, drawing_with, events, journeys, share, suits_events

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


class Links(NamedTuple):
    """The ways out of one region. The last axis of each array follows `to`, and any other is the replicate."""

    to: Array
    weights: Array
    survival: Array


class Network(NamedTuple):
    """The links of all the regions, end to end. Those of a region begin at its place in `first`."""

    first: Array
    to: Array
    weights: Array
    survival: Array

    @classmethod
    def of(cls, links: Sequence[Links]) -> Network:
        to, weights, survival = (np.concatenate(part, axis=-1) for part in zip(*links, strict=True))
        first = np.cumsum([0, *(len(each.to) for each in links)])
        return cls(first, to, np.atleast_2d(weights), np.atleast_2d(survival))


@dataclass(frozen=True, kw_only=True)
class Dispersal:
    """Chances are shaped like the birds, (replicate, stage, sex, region), but any axis may have length 1."""

    restlessness: Array | None = None
    """Multiplies each cohort's chance of setting out, shaped ([replicate,] stage, sex)."""
    first_stage: int = 1
    """Those before it are skipped, as when ageing has just emptied the first."""
    survival: Parameter = 1.0
    """Of a bird that is bound for another region."""
    crowding: Parameter | None = None
    """The chance of setting out is multiplied by this power of the birds over K."""
    crowding_stages: Stages = field(default_factory=lambda: ALL_STAGES)

    def _chances(self, model: Metapopulation, usual: Parameter) -> Array:
        """Of setting out. `usual` is shaped ([region,] replicate)."""
        if self.crowding is not None:
            level = share_of_capacity(model.birds, model.subregions, self.crowding_stages)
            usual = usual * level**self.crowding
        chances = np.atleast_2d(usual).T[:, None, None]
        if self.restlessness is not None:
            chances = chances * self.restlessness[..., self.first_stage :, :, None]
        return np.asarray(np.minimum(chances, 1))

    def _set_out(self, birds: Array, chances: Array, rng: np.random.Generator) -> Array:
        """Takes them from `birds`."""
        leaving: Array = rng.binomial(birds[:, self.first_stage :], chances)
        birds[:, self.first_stage :] -= leaving
        return leaving

    def _arrive(self, model: Metapopulation, arrivals: Array) -> None:
        model.birds[:, self.first_stage :] += arrivals

    def _travel(
        self, model: Metapopulation, usual: Parameter, network: Network, pull: Array, rng: np.random.Generator
    ) -> None:
        """A bird takes a link by its weight times the `pull` at its end, which is shaped (replicate or 1, region)."""
        leaving = self._set_out(model.birds, self._chances(model, usual), rng).T
        by_cohort = np.ascontiguousarray(leaving.reshape(len(leaving), -1, leaving.shape[-1]))
        landed = np.zeros_like(by_cohort)
        journeys().travel(rng.integers(2**64, size=4, dtype=np.uint64), by_cohort, pull, *network, landed)
        self._arrive(model, landed.reshape(leaving.shape).T)

    def _each_in_turn(self, model: Metapopulation, usual: Parameter, rng: np.random.Generator) -> Iterator[Array]:
        """The birds that set out from one region after another."""
        birds, chances = model.birds, self._chances(model, usual)
        for origin in range(birds.shape[-1]):
            yield self._set_out(birds[..., origin], chances[..., origin % chances.shape[-1]], rng)

    @cached_property
    def _kills(self) -> bool:
        return bool(np.any(np.less(self.survival, 1)))


@dataclass(frozen=True)
class CapacityDispersal(Dispersal):
    """Multinomial dispersal toward high relative K (Prowse 2023, 2.3.4). Without a K, regions are alike.

    The weight of a move from i to j is `site_fidelity` (a_disp) if i = j, plus `attraction`
    (b_disp) times j's share of K. That factors exactly: a bird joins a pool with probability
    b / (a + b), and the pool is shared out by K. The cost is linear in the number of regions.
    """

    site_fidelity: Parameter
    attraction: Parameter

    @property
    def mobility(self) -> Parameter:
        """The chance of joining the pool, and so the most that can leave a region at its K."""
        return self.attraction / (self.site_fidelity + self.attraction)

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds, capacity = model.birds, drivers(model, CAPACITY)
        if self.restlessness is None and self.crowding is None and not self._kills and suits_events(rng, birds):
            drawing_with(rng, events().pool, birds.T, self.first_stage, self._mobilities, capacity)
            return
        habitat = np.add.reduce(capacity)
        chances = self._chances(model, np.where(habitat > 0, self.mobility, 0))
        if self._kills:
            # The pool forgets where its birds came from, so those that would die on the way never join it.
            elsewhere = 1 - ratio(capacity, habitat, otherwise=0)
            dying = chances * (elsewhere * (1 - self.survival)).T[:, None, None]
            self._set_out(birds, dying, rng)
            chances = np.minimum(ratio(chances * np.reshape(self.survival, (-1, 1, 1, 1)), 1 - dying, otherwise=0), 1)
        pool = np.add.reduce(self._set_out(birds, chances, rng), -1)
        self._arrive(model, share(rng, pool, capacity.T[:, None, None, :]))

    @cached_property
    def _mobilities(self) -> Array:
        return np.array(self.mobility, float, ndmin=1)


@dataclass(frozen=True)
class DistanceDispersal(CapacityDispersal):
    """The same pool, but a region's pull is its K times exp(-distance / `distance_scale`), up to `greatest`."""

    distances: Array
    distance_scale: Parameter
    greatest: Parameter = np.inf

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        capacity = np.ascontiguousarray(drivers(model, CAPACITY).T)
        if isinstance(rng, Expectations):
            leaving = self._set_out(model.birds, self._chances(model, self.mobility), rng)
            self._arrive(model, self._mean_arrivals(leaving, capacity))
            return
        pull = capacity[:1] if (capacity == capacity[0]).all() else capacity
        if self._kills or np.isfinite(self.greatest).all():
            self._travel(model, self.mobility, self._network, pull, rng)
        else:
            self._scatter(model, pull, rng)

    def _scatter(self, model: Metapopulation, pull: Array, rng: np.random.Generator) -> None:
        """As `_travel` to every region. It is slower, but gives the numbers that a seed has always given."""
        arrivals = np.zeros(model.birds[:, self.first_stage :].shape, np.int64)
        for origin, leaving in enumerate(self._each_in_turn(model, self.mobility, rng)):
            nearest, seed = self._nearest[origin], int(rng.integers(2**32))
            decay = self._decay_over(self.distances[origin, nearest])
            journeys().scatter(np.ascontiguousarray(leaving), pull, decay, nearest, origin, seed, arrivals)
        self._arrive(model, arrivals)

    @cached_property
    def _nearest(self) -> Array:
        return np.argsort(self.distances, axis=1, kind="stable")

    @cached_property
    def _network(self) -> Network:
        links, survival = [], np.reshape(self.survival, (-1, 1))
        for origin, distances in enumerate(self.distances):
            to = np.flatnonzero(distances <= np.max(self.greatest))
            links.append(Links(to, self._decay_over(distances[to]), np.where(to == origin, 1.0, survival)))
        return Network.of(links)

    def _decay_over(self, distances: Array) -> Array:
        """With a first axis for the replicate."""
        scale, greatest = (
            np.reshape(each, (-1, *[1] * distances.ndim)) for each in (self.distance_scale, self.greatest)
        )
        return np.asarray(np.exp(-distances / scale) * (distances <= greatest))

    def _mean_arrivals(self, leaving: Array, capacity: Array) -> Array:
        """`capacity` is shaped (replicate, region)."""
        reach = ratio(1, (self._decay @ capacity[..., None])[..., 0], otherwise=0)[:, None]
        cohorts = leaving.reshape(len(leaving), -1, leaving.shape[-1])
        bound = (cohorts * reach) @ self._decay * capacity[:, None]
        back = cohorts * reach * capacity[:, None]
        arrivals = bound - (bound - back) * (1 - np.reshape(self.survival, (-1, 1, 1)))
        stranded = cohorts * (reach == 0)
        return np.asarray((arrivals + stranded).reshape(leaving.shape))

    @cached_property
    def _decay(self) -> Array:
        """Shaped (replicate or 1, from, to)."""
        return self._decay_over(self.distances)


@dataclass(frozen=True)
class LinkDispersal(Dispersal):
    """Fixed chances of moving from one region to another. The rest of the birds stay."""

    __name__ = "MatrixDispersal"  # a process's luck goes by its name
    links: Sequence[Links]
    """For each region. The weights are the chances."""

    @property
    def mobility(self) -> Parameter:
        return float(self._leaving.max())

    def chance_of_leaving(self, regions: Array | None = None) -> float:
        """The mean over these regions of a move to outside them. By default, the mean of any move."""
        if regions is None:
            return float(self._leaving.mean())
        chosen = [links for links, is_chosen in zip(self.links, regions, strict=True) if is_chosen]
        return float(np.mean([links.weights[~regions[links.to]].sum() for links in chosen]))

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        if isinstance(rng, Expectations) or len(self.links[0].to) == len(self.links):
            self._by_multinomials(model, rng)
        else:
            self._travel(model, self._leaving[:, None], self._network, np.ones((1, len(self.links))), rng)

    def _by_multinomials(self, model: Metapopulation, rng: np.random.Generator) -> None:
        """For a whole matrix, and for the means of fractional birds."""
        arrivals = np.zeros_like(model.birds[:, self.first_stage :])
        for leaving, links in zip(self._each_in_turn(model, self._leaving[:, None], rng), self._links, strict=True):
            if len(links.to):
                shares = ratio(links.weights, links.weights.sum(), otherwise=0)
                landed = rng.multinomial(leaving, np.broadcast_to(shares, (len(leaving), 1, 1, len(shares))))
                is_safe = links.survival.min() == 1
                arrivals[..., links.to] += landed if is_safe else rng.binomial(landed, links.survival[:, None, None])
        self._arrive(model, arrivals)

    @cached_property
    def _leaving(self) -> Array:
        return np.array([links.weights.sum() for links in self.links])

    @cached_property
    def _links(self) -> list[Links]:
        survival = np.reshape(self.survival, (-1, 1))
        return [each._replace(survival=each.survival * survival) for each in self.links]

    @cached_property
    def _network(self) -> Network:
        return Network.of(self._links)
