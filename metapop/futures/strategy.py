"""From this year's counts to a quota.

A rule gives the quota in birds from (count, usual, spei, rate), all arrays over replicates. The counts are
those of all the species in one bag. `usual` is the long-run count under past hunting, before the rule began.
`rate` is the one dial that the search turns.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias, get_args

import numpy as np

from metapop.arrays import Array, ratio
from metapop.errors import InputError
from metapop.futures.reduced import optimised_shares
from metapop.futures.settings import QuotaStudy, RuleName
from metapop.futures.taper import Levels, best_closing

QuotaRule: TypeAlias = Callable[[Array, Array, Array, Array], Array]
CONSTANT, TAPERED = "proportional", "tapered"


def proportional(count: Array, usual: Array, spei: Array, rate: Array) -> Array:
    return np.asarray(rate * count)


class Decision(NamedTuple):
    quota: Array
    """Birds to bag, by replicate."""
    open: Array
    """Shaped (species, replicate)."""


@dataclass(frozen=True)
class Strategy:
    rule: QuotaRule = proportional
    rate: float = 0.0
    taper: Mapping[str, Levels] | None = None
    """By species. With it, the rule is given only the count that the taper leaves."""
    by_effort: bool = False
    """Whether the rule is the hunters' own response to the birds that are there, and so needs no survey."""
    closed: frozenset[str] = frozenset()
    """The species that are closed for good."""
    waived: frozenset[str] = frozenset()
    """Those of them that miss an aim whatever hunters do. They do not limit the others."""
    mistaken_share: float = 0.0
    """How much of its usual take a closed species still suffers."""
    sub_limits: Mapping[str, float] = field(default_factory=dict)
    """For a species with a daily limit of its own, the share of its vulnerability that is left."""
    survey_error: float = 1.0
    """The error of the counts that it is given, as a multiple of the study's own."""

    @property
    def is_constant(self) -> bool:
        return self.rule is proportional and not self.taper

    @property
    def takes_nothing(self) -> bool:
        """A user's own rule may ignore its rate."""
        return not self.rate and (self.rule is proportional or self.by_effort)

    def kept(self, species: str) -> float:
        """The share of its vulnerability that lasting measures leave."""
        return self.mistaken_share if species in self.closed else self.sub_limits.get(species, 1.0)

    def decide(self, species: Sequence[str], counts: Array, usual: Array, spei: Array) -> Decision:
        """`counts` and `usual` are shaped (species, replicate)."""
        return self.decide_by(self.tapers(species, counts, usual), counts, usual, spei)

    def tapers(self, species: Sequence[str], counts: Array, usual: Array) -> Array:
        tapers = np.ones(counts.shape)
        for index, name in enumerate(species):
            if name in self.closed:
                tapers[index] = 0
            elif self.taper:
                tapers[index] = self.taper[name].taper(counts[index], usual[index])
        return tapers

    def decide_by(self, tapers: Array, counts: Array, usual: Array, spei: Array) -> Decision:
        count, is_open = best_closing(tapers, counts) if self.taper else (counts.sum(axis=0), tapers > 0)
        return Decision(self.rule(count, usual.sum(axis=0), spei, np.full(len(spei), self.rate)), is_open)


def advised_strategy(study: QuotaStudy, levels: Mapping[str, Levels]) -> Strategy:
    """A share of the count, tapered unless the study says otherwise."""
    return Strategy(taper=levels if study.quota.is_tapered else None)


def strategies_for(
    study: QuotaStudy, species: str, levels: Mapping[str, Levels], own: Mapping[str, QuotaRule]
) -> dict[str, Strategy]:
    """By the name of the rule."""
    built_in = {name: built_in_strategy(study, species, name, levels) for name in suited_rules(study)}
    return built_in | {name: Strategy(rule) for name, rule in own_rules(own).items()}


def built_in_strategy(study: QuotaStudy, species: str, name: str, levels: Mapping[str, Levels]) -> Strategy:
    quota = study.quota
    ramp = np.array([quota.threshold.closed_below, quota.threshold.full_above]), np.array([0.0, 1])
    makers: dict[str, Callable[[], Strategy]] = {
        TAPERED: lambda: Strategy(taper=levels),
        CONSTANT: Strategy,
        "fixed": lambda: Strategy(_fixed),
        "threshold": lambda: Strategy(partial(_by_level, *ramp)),
        "spei": lambda: Strategy(partial(_by_spei, quota.spei_response)),
        "optimised": lambda: Strategy(partial(_by_level, *optimised_shares(study, species))),
    }
    return makers[name]()


def own_rules(given: Mapping[str, QuotaRule]) -> dict[str, QuotaRule]:
    for name in set(given) & set(get_args(RuleName)) - {TAPERED}:  # that name was free when rules were released
        raise InputError(f"a built-in rule is called {name}. Give yours another name.")
    return {name: partial(_checked, name, rule) for name, rule in given.items()}


def suited_rules(study: QuotaStudy) -> list[str]:
    """Those asked for, less any that need what the study does not have."""
    settling = all(study.species[name].regulated for name in study.chosen_species)
    lacking = {"spei": not study.climate.spei, "optimised": not settling, TAPERED: not study.quota.is_tapered}
    rules = [name for name in study.quota.rules if not lacking.get(name)]
    if not rules:
        raise InputError(
            "quota.rules: the spei rule needs climate.spei, and the optimised one density dependence. The tapered "
            "rule needs quota.taper, and does not go with a target."
        )
    return list(rules)


def _fixed(count: Array, usual: Array, spei: Array, rate: Array) -> Array:
    return np.asarray(rate * usual)


def _by_level(levels: Array, shares: Array, count: Array, usual: Array, spei: Array, rate: Array) -> Array:
    """The share of the rate that applies depends on the count, as a level of the usual one."""
    return np.asarray(rate * count * np.interp(ratio(count, usual, otherwise=0), levels, shares))


def _by_spei(response: float, count: Array, usual: Array, spei: Array, rate: Array) -> Array:
    return np.asarray(rate * count * np.clip(1 + response * spei, 0, 2))


def _checked(name: str, rule: QuotaRule, count: Array, *others: Array) -> Array:
    try:
        # Copies, so that a rule cannot change what the next year or the next rule sees.
        quota = np.broadcast_to(np.asarray(rule(count.copy(), *map(np.array, others)), dtype=float), count.shape)
    except Exception as error:
        raise InputError(
            f"the rule {name} failed ({type(error).__name__}: {error}). It is called as {name}(count, usual, spei, "
            "rate) with NumPy arrays, so use np.where in place of if."
        ) from error
    if not (np.isfinite(quota) & (quota >= 0)).all():
        raise InputError(f"the rule {name} gave a negative or missing quota. Return 0 to close the season.")
    return quota
