"""Whether a harvest meets the standard, species by species. Every table and page takes its verdict from here."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapop.futures.choice import fewest_replicates
from metapop.futures.response import Response
from metapop.futures.risk import steps
from metapop.futures.settings import quota_aims
from metapop.futures.strategy import Strategy
from metapop.season.offer import offer_by
from metapop.season.setting import Setting

MEETS, MISSES, UNCLEAR = "meets the aims", "misses the aims", "too close to tell"
WAIVED = "closed, and misses the aims even unhunted"
BELOW = "below its limit"


@dataclass(frozen=True)
class Judgement:
    """Of a strategy that is followed every year, starting with this spring."""

    strategy: Strategy
    response: Response
    by_species: Mapping[str, str]
    overall: str
    open_below_limit: Sequence[str] = ()

    @cached_property
    def responses(self) -> dict[str, Response]:
        """By species."""
        return {name: self.response.of_species(name) for name in self.response.species}

    @property
    def held(self) -> list[str]:
        """The species that are held to the standard."""
        return [name for name in self.responses if name not in self.strategy.waived] or list(self.responses)

    def risk(self, aim: str) -> float:
        """Of missing the aim, for the species that fares worst. So is the next."""
        if aim not in self.response.risks:
            return np.nan
        return max(1 - self.responses[name].risks[aim].chance(self.strategy.rate).value for name in self.held)

    @property
    def extra_risk(self) -> float:
        return max(self.responses[name].extra_risk(self.strategy.rate) for name in self.held)

    @property
    def species_at_risk(self) -> str:
        """One that is hunted below its limit, or else the one that uses most of the risk that an aim accepts."""
        aims = quota_aims(self.response.study).items()

        def used(species: str) -> float:
            risks = self.responses[species].risks
            return max((1 - risks[name].chance(self.strategy.rate).value) / (1 - aim.probability) for name, aim in aims)

        to_blame = [name for name in self.held if self.by_species[name] == self.overall != MEETS]
        return max(self.open_below_limit or to_blame or self.held, key=used)


def judged(setting: Setting, strategy: Strategy, response: Response, as_modelled: bool = True) -> Judgement:
    """`response` has the strategy's rate among its own. `as_modelled`, it is that of the weighted models."""
    basis, is_confirmed = setting.basis, as_modelled and _is_within_advice(setting, strategy)
    aims = quota_aims(response.study).items()
    if is_confirmed and any(response.risks[name].chance(strategy.rate).value < aim.probability for name, aim in aims):
        response = setting.advice.fresh  # they are more, so these few missed an aim by chance
    long_run = {name: _verdict(strategy, response.of_species(name), is_confirmed) for name in response.species}
    by_species = long_run | {name: BELOW for name in basis.below_limit if name in long_run}
    closed = basis.species if strategy.takes_nothing else offer_by(basis, strategy).closed
    hunted = [name for name in basis.below_limit if name not in closed]
    return Judgement(strategy, response, by_species, MISSES if hunted else _overall(set(long_run.values())), hunted)


def one_judgement(setting: Setting, strategy: Strategy, response: Response) -> Judgement:
    """Under the weighted models. The advice and a decided share have been judged already, and keep their verdicts."""
    known = [each for each in (advice_judgement(setting), own_judgement(setting)) if each.strategy == strategy]
    return known[0] if known else judged(setting, strategy, response)


def own_judgement(setting: Setting) -> Judgement:
    """Of the season's own quota."""
    if not setting.decided:
        return advice_judgement(setting)
    strategy = replace(setting.decided.strategy, rate=setting.tried)
    return judged(setting, strategy, setting.decided.searched)


def advice_judgement(setting: Setting) -> Judgement:
    """On the fresh futures that confirmed it. Without a rate, it is of no hunting."""
    advice = setting.advice
    strategy = advice.strategy if advice.choice.rate >= 0 else replace(advice.strategy, rate=0.0)
    return judged(setting, strategy, advice.fresh)


def this_spring(judgement: Judgement) -> str:
    """A rule that closes the season meets the standard, but birds that have all collapsed are not said to."""
    is_all_below = set(judgement.by_species.values()) == {BELOW}
    return BELOW if is_all_below and judgement.overall == MEETS else judgement.overall


def _overall(each: Collection[str]) -> str:
    return next((verdict for verdict in (MISSES, UNCLEAR, "") if verdict in each), MEETS)


def _is_within_advice(setting: Setting, strategy: Strategy) -> bool:
    """Fresh futures have confirmed the advised rate, and so any lower one."""
    advised = setting.advice.strategy
    if not advised.rate >= 0:
        return False
    if setting.inputs.study.quota.target:  # a lower rate would not reach it
        return strategy == advised and setting.advice.choice.binding == "target"
    return replace(strategy, rate=advised.rate) == advised and bool(steps(strategy.rate) <= steps(advised.rate))


def _verdict(strategy: Strategy, response: Response, is_confirmed: bool) -> str:
    if response.study.replicates < fewest_replicates(response.study):
        return ""
    if response.species[0] in strategy.waived:
        return WAIVED
    aims = quota_aims(response.study)
    chances = [(response.risks[name].chance(strategy.rate), aim.probability) for name, aim in aims.items()]
    if is_confirmed or all(chance.lower >= needed for chance, needed in chances):
        return MEETS
    is_met_unhunted = all(response.risks[name].chance(0).value >= aim.probability for name, aim in aims.items())
    return UNCLEAR if is_met_unhunted and all(chance.upper >= needed for chance, needed in chances) else MISSES
