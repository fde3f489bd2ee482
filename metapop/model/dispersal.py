"""Movement between subregions. It follows ageing, so the first age class is empty and is skipped."""

from dataclasses import dataclass

import numpy as np

from metapop.arrays import Parameter, ratio
from metapop.model.agents import Metapopulation


@dataclass(frozen=True)
class CapacityDispersal:
    """Multinomial dispersal toward high relative K (Prowse 2023, 2.3.4).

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
        capacity = np.array([region.capacity for region in model.agents])
        total = capacity.sum(axis=0)
        mobility = np.where(total > 0, self.mobility, 0)[:, None, None]
        pool = np.zeros_like(model.agents[0].birds[:, 1:])
        for region in model.agents:
            leaving = rng.binomial(region.birds[:, 1:], mobility)
            region.birds[:, 1:] -= leaving
            pool += leaving
        shares = ratio(capacity, total, otherwise=0).T
        arrivals = rng.multinomial(pool, shares[:, None, None, :])
        for index, region in enumerate(model.agents):
            region.birds[:, 1:] += arrivals[..., index]
