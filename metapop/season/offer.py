"""What a strategy gives in this spring."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW, round_down
from metapop.futures.risk import cut_rate
from metapop.futures.search import Finding
from metapop.futures.strategy import Strategy
from metapop.season.basis import Basis


class Offer(NamedTuple):
    rate: float
    """As a share of all the birds counted. NaN if no rate is safe."""
    quota: float
    """Without a safe rate it is 0, unless there were too few replicates to say."""
    closed: list[str]


def offer_of(basis: Basis, finding: Finding) -> Offer:
    inputs, strategy = basis.inputs, finding.strategy
    closed = [name for name in basis.species if name in strategy.closed]
    if np.isnan(strategy.rate):
        return Offer(np.nan, np.nan if finding.choice.status == TOO_FEW else 0.0, closed)
    if strategy.is_constant:
        rate = cut_rate(strategy.rate, make_up(basis, strategy))
    else:
        counts, usual = inputs.spring.estimate.fillna(0).to_numpy(), inputs.spring.usual.to_numpy()
        decision = strategy.decide(counts[:, None], usual[:, None], np.array([inputs.study.quota.spei_now]))
        rate = float(decision.quota[0]) / inputs.total
    return Offer(rate, round_down(whole_birds(rate * inputs.total), finding.choice.error * inputs.total), closed)


def whole_birds(birds: float) -> float:
    return float(np.floor(birds + 1e-6))


def make_up(basis: Basis, strategy: Strategy) -> float:
    """If the species that hunters favour are scarce this spring, a constant share falls harder on them, and is cut."""
    if not strategy.is_constant:
        return 1.0
    pull = basis.pull(strategy)
    now, usual = (np.average(pull, weights=birds) for birds in (basis.inputs.birds, basis.inputs.spring.usual))
    return min(round(float(now / usual), 6), 1.0)


def simulated_rate(basis: Basis, strategy: Strategy, rate: float) -> float:
    """The constant share that would fall as hard in a usual spring as this one does now."""
    return float(min(np.nan_to_num(rate) / make_up(basis, strategy), 1))


def bag_shares(basis: Basis, strategy: Strategy) -> pd.Series:
    pull = basis.inputs.birds * basis.pull(strategy)
    return pull / pull.sum()
