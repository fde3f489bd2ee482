"""Movement between subregions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import drivers
from metapop.engine.draws import Expectations, drawing_with, events, share, suits_events

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation


@dataclass(frozen=True, kw_only=True)
class Dispersal:
    restlessness: Array | None = None
    """Multiplies each cohort's chance of setting out, shaped ([replicate,] stage, sex)."""
    first_stage: int = 1
    """Those before it are skipped, as when ageing has just emptied the first."""

    def _set_out(self, birds: Array, chance: Parameter, rng: np.random.Generator) -> Array:
        """Takes them from `birds`, which is shaped (replicate, stage, sex[, region])."""
        chances = np.reshape(chance, (-1, 1, 1))
        if self.restlessness is not None:
            chances = np.minimum(chances * self.restlessness[..., self.first_stage :, :], 1)
        leaving: Array = rng.binomial(birds[:, self.first_stage :], chances[..., None] if birds.ndim == 4 else chances)
        birds[:, self.first_stage :] -= leaving
        return leaving

    def _arrive(self, model: Metapopulation, arrivals: Array) -> None:
        model.birds[:, self.first_stage :] += arrivals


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
        """The chance of joining the pool, and so the most that can leave a region."""
        return self.attraction / (self.site_fidelity + self.attraction)

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds, capacity = model.birds, drivers(model, "capacity")
        if self.restlessness is None and suits_events(rng, birds):
            drawing_with(rng, events().pool, birds.T, self.first_stage, self._mobilities, capacity)
            return
        mobility = np.where(np.add.reduce(capacity) > 0, self.mobility, 0)
        pool = np.add.reduce(self._set_out(birds, mobility, rng), -1)
        self._arrive(model, share(rng, pool, capacity.T[:, None, None, :]))

    @cached_property
    def _mobilities(self) -> Array:
        return np.array(self.mobility, float, ndmin=1)


@dataclass(frozen=True)
class DistanceDispersal(CapacityDispersal):
    """The same pool, but a region's pull is its K times exp(-distance / `distance_scale`)."""

    distances: Array
    distance_scale: Parameter

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        capacity = np.ascontiguousarray(drivers(model, "capacity").T, dtype=float)
        if isinstance(rng, Expectations):
            self._arrive(model, self._mean_arrivals(self._set_out(model.birds, self.mobility, rng), capacity))
            return
        arrivals = np.zeros(
            (*model.subregions[0].birds[:, self.first_stage :].shape, len(self.distances)), dtype=np.int64
        )
        for origin, region in enumerate(model.subregions):
            nearest = np.argsort(self.distances[origin], kind="stable")
            decay = np.exp(-self.distances[origin, nearest] / np.reshape(self.distance_scale, (-1, 1)))
            leaving = np.ascontiguousarray(self._set_out(region.birds, self.mobility, rng))
            events().scatter(leaving, capacity, decay, nearest, origin, int(rng.integers(2**32)), arrivals)
        self._arrive(model, arrivals)

    def _mean_arrivals(self, leaving: Array, capacity: Array) -> Array:
        """`capacity` is shaped (replicate, region)."""
        reach = ratio(1, (self._decay @ capacity[..., None])[..., 0], otherwise=0)
        cohorts = leaving.reshape(len(leaving), -1, leaving.shape[-1])
        arrivals = (cohorts * reach[:, None]) @ self._decay * capacity[:, None]
        stranded = cohorts * (reach == 0)[:, None]
        return np.asarray((arrivals + stranded).reshape(leaving.shape))

    @cached_property
    def _decay(self) -> Array:
        """Shaped (replicate or 1, from, to)."""
        return np.asarray(np.exp(-self.distances / np.reshape(self.distance_scale, (-1, 1, 1))))


@dataclass(frozen=True)
class MatrixDispersal(Dispersal):
    """Fixed chances of moving from each region (a row) to each (a column)."""

    matrix: Array

    def __post_init__(self) -> None:
        if self.matrix.min() < 0 or not np.allclose(self.matrix.sum(axis=1), 1):
            raise ValueError("each row of a dispersal matrix must hold probabilities that sum to 1")

    @property
    def mobility(self) -> Parameter:
        return 1 - float(self.matrix.diagonal().min())

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        arrivals: Array = np.zeros(1, dtype=int)
        for origin, region in enumerate(model.subregions):
            away = self.matrix[origin] * (np.arange(len(self.matrix)) != origin)
            leaving = self._set_out(region.birds, min(away.sum(), 1.0), rng)
            shares = np.broadcast_to(ratio(away, away.sum(), otherwise=0), (len(leaving), 1, 1, len(away)))
            arrivals = arrivals + rng.multinomial(leaving, shares)
        self._arrive(model, arrivals)
