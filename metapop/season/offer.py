"""What a strategy gives in this spring: the very rule that the futures tested, applied to the real count."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.futures.choice import TOO_FEW, round_down
from metapop.futures.risk import cut_rate
from metapop.futures.search import Finding
from metapop.futures.strategy import Decision, Strategy
from metapop.futures.taper import untapered_without
from metapop.season.basis import Basis


class Offer(NamedTuple):
    rate: float
    """As a share of all the birds counted. NaN if no rate is safe."""
    quota: float
    """Without a safe rate it is 0, unless there were too few replicates to say."""
    closed: list[str]


def offer_of(basis: Basis, finding: Finding) -> Offer:
    offer = offer_by(basis, finding.strategy, finding.choice.error)
    if np.isnan(finding.strategy.rate):
        return Offer(np.nan, np.nan if finding.choice.status == TOO_FEW else 0.0, offer.closed)
    return offer


def offer_by(basis: Basis, strategy: Strategy, rate_error: float = 0.0) -> Offer:
    inputs = basis.inputs
    decision = _decision(basis, strategy)
    closed = [name for name, is_open in zip(basis.species, decision.open[:, 0], strict=True) if not is_open]
    if strategy.is_constant:
        rate = cut_rate(strategy.rate, make_up(basis, strategy))
    else:
        rate = float(ratio(decision.quota[0], inputs.total, otherwise=0)) * make_up(basis, strategy)
    # A tapered quota is rounded alike in every spring, so that fewer birds can never round to more.
    error = rate_error * (inputs.spring.usual.sum() if strategy.taper else inputs.total)
    return Offer(round(rate, 12), round_down(whole_birds(rate * inputs.total), error), closed)


def tapers_of(basis: Basis, strategy: Strategy) -> Array:
    """By species. One that was not counted keeps the status that its last count gave it."""
    inputs, spring = basis.inputs, basis.inputs.spring
    tapers = strategy.tapers(basis.species, inputs.last_counts.to_numpy(float), spring.usual.to_numpy())
    tapers = untapered_without(spring.has_reference.to_numpy(), tapers)
    last_counted = inputs.survey.dropna(subset="estimate").groupby("species").year.max()
    for index, name in enumerate(basis.species):
        if name in inputs.closed:
            tapers[index] = 0
        elif np.isnan(spring.estimate[name]) and last_counted.get(name, np.inf) < inputs.year - 1:
            then = basis.in_spring(last_counted[name])
            tapers[index] = 0 if name in offer_by(then, strategy).closed else tapers_of(then, strategy)[index]
    return tapers


def whole_birds(birds: float) -> float:
    return float(np.floor(birds + 1e-6))


def make_up(basis: Basis, strategy: Strategy) -> float:
    """If the species that hunters favour are scarce this spring, or closed, a quota falls harder on the rest.

    It is cut for that. The taper answers to each species itself, and another rule is cut only for a closure.
    """
    if strategy.taper:
        return 1.0
    inputs = basis.inputs
    now = np.average(basis.pull(strategy, inputs.closed), weights=inputs.birds.clip(lower=1e-9))
    tested = inputs.spring.usual if strategy.is_constant else inputs.birds.clip(lower=1e-9)
    return min(round(float(now / np.average(basis.pull(strategy), weights=tested)), 6), 1.0)


def simulated_rate(basis: Basis, strategy: Strategy, rate: float) -> float:
    """The constant share that would fall as hard in a usual spring as this one does now."""
    return float(min(np.nan_to_num(rate) / max(make_up(basis, strategy), 1e-6), 1))


def bag_shares(basis: Basis, strategy: Strategy, closed: Collection[str]) -> pd.Series:
    pull = basis.inputs.birds * basis.pull(strategy, closed)
    return pull / pull.sum() if pull.any() else pull


def _decision(basis: Basis, strategy: Strategy) -> Decision:
    """For one replicate, which is the real world."""
    spring, spei = basis.inputs.spring, np.array([basis.inputs.study.quota.spei_now])
    tapers, counts, usual = tapers_of(basis, strategy), spring.estimate.fillna(0).to_numpy(), spring.usual.to_numpy()
    return strategy.decide_by(tapers[:, None], counts[:, None], usual[:, None], spei)
