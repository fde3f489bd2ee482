"""The decision: which species are open, the safe rate, and the quota."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW
from metapop.futures.search import Finding, confirmed, other_standards, search
from metapop.futures.strategy import Strategy, proportional
from metapop.season.basis import Basis
from metapop.season.inputs import Inputs
from metapop.season.offer import Offer, offer_of, simulated_rate, whole_birds
from metapop.season.settings import ADVICE

# A species is scarce if it is usually under this share of the birds.
SCARCE = 0.1
# Closing one is advised if the others could then bear this many times the rate.
WORTH_CLOSING = 1.25


@dataclass(frozen=True)
class Setting:
    basis: Basis
    advice: Finding
    """Confirmed on fresh futures."""
    as_asked: Finding
    """Without any closure that the advice adds."""
    decided: Finding | None = None
    """The search of constant shares that a decided one is judged by."""
    standards: Mapping[str, Finding] = field(default_factory=dict)
    """What the advice would be under each of the others."""

    @property
    def inputs(self) -> Inputs:
        return self.basis.inputs

    @cached_property
    def advised(self) -> Offer:
        return offer_of(self.basis, self.advice)

    @property
    def offer(self) -> Offer:
        """The advice, unless a share was decided already."""
        rate = self.inputs.given_rate
        if rate is None:
            return self.advised
        return Offer(rate, whole_birds(rate * self.inputs.total), self.inputs.closed if rate else self.basis.species)

    @property
    def judged(self) -> Finding:
        """The one that the season's own quota belongs to."""
        return self.decided or self.advice

    @property
    def tried(self) -> float:
        """The rate in `judged` that stands for the season's quota."""
        if self.decided:
            return simulated_rate(self.basis, self.decided.strategy, self.offer.rate)
        return float(np.nan_to_num(self.advice.choice.rate))

    def share(self, rate: float, tapered: bool) -> Strategy:
        """A share of the count, with the lasting closures that were asked for."""
        taper = self.basis.levels if tapered else None
        return replace(self.as_asked.strategy, rule=proportional, rate=rate, taper=taper)


def setting_of(basis: Basis, standards: bool = True) -> Setting:
    """Leaving out the other `standards` saves time, and changes nothing else."""
    inputs, season = basis.inputs, basis.inputs.season
    as_asked = searched(basis, basis.strategy(season.rule), standards)
    lost = set(inputs.closed) & set(as_asked.lost)
    if lost:  # a species that can bear nothing would close every season, unless it stays closed
        as_asked = searched(basis, closing(as_asked, lost), standards)
    best = _closing_scarce(basis, as_asked) if season.close_scarce and inputs.given_rate is None else as_asked
    others = confirmed(basis.models, {ADVICE: best} | best.under_other_standards(), basis.runner)
    advice = others.pop(ADVICE)
    setting = Setting(basis, advice, advice if best is as_asked else as_asked.beside(advice), standards=others)
    if inputs.given_rate is None:
        return setting
    if advice.strategy.is_constant:
        return replace(setting, decided=advice)
    return replace(setting, decided=searched(basis, setting.share(0, tapered=False), standards=False).cautious())


def searched(basis: Basis, strategy: Strategy, standards: bool) -> Finding:
    """A share that was decided already is among the rates that are tried."""
    given = basis.inputs.given_rate
    also = [simulated_rate(basis, strategy, given)] if given is not None and strategy.is_constant else []
    others = other_standards(basis.models.study) if standards else {}
    return search({"one": replace(basis.request(strategy, also), standards=others)}, basis.runner)["one"]


def closing(finding: Finding, species: Collection[str]) -> Strategy:
    """The finding's strategy, with these species closed for good."""
    strategy, lost = finding.strategy, set(species) & set(finding.lost)
    return replace(strategy, closed=strategy.closed | set(species), waived=strategy.waived | lost)


def _closing_scarce(basis: Basis, finding: Finding) -> Finding:
    holding_back = _holding_back(basis.inputs, finding)
    if not holding_back:
        return finding
    closed = searched(basis, closing(finding, holding_back), bool(finding.request.standards))
    return closed if closed.choice.rate > WORTH_CLOSING * np.nan_to_num(finding.choice.rate) else finding


def _holding_back(inputs: Inputs, finding: Finding) -> list[str]:
    """The species that can bear nothing, and the scarce ones that bear much less than any common one."""
    if finding.choice.status == TOO_FEW:
        return []
    rates = pd.Series({name: choice.rate for name, choice in finding.choices.items()}).fillna(0)
    rates, usual = rates.drop(list(finding.strategy.closed)), inputs.spring.usual
    may_close = (usual[rates.index] < SCARCE * usual.sum()) | (rates == 0)
    if may_close.all():
        return []
    return list(rates.index[may_close & (WORTH_CLOSING * rates < rates[~may_close].min())])
