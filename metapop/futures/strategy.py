"""Harvest rules. Each gives the quota in birds from (count, usual, spei, rate), all arrays over replicates.

`usual` is the long-run count under past hunting, before the rule began. `rate` is the one dial that the search turns.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np

from metapop.arrays import Array, ratio
from metapop.errors import InputError
from metapop.futures.reduced import optimised_shares
from metapop.futures.settings import QuotaStudy

QuotaRule: TypeAlias = Callable[[Array, Array, Array, Array], Array]


def rules_for(study: QuotaStudy, species: str, own: Mapping[str, QuotaRule]) -> dict[str, QuotaRule]:
    quota = study.quota
    taper = np.array([quota.threshold.closed_below, quota.threshold.full_above]), np.array([0.0, 1])
    makers: dict[str, Callable[[], QuotaRule]] = {
        "proportional": lambda: proportional,
        "fixed": lambda: _fixed,
        "threshold": lambda: partial(_by_level, *taper),
        "spei": lambda: partial(_by_spei, quota.spei_response),
        "optimised": lambda: partial(_by_level, *optimised_shares(study, species)),
    }
    taken = set(own) & set(makers)
    if taken:
        raise InputError(f"a built-in rule is called {taken.pop()}. Give yours another name.")
    return {name: makers[name]() for name in suited_rules(study)} | {
        name: partial(_checked, name, rule) for name, rule in own.items()
    }


def suited_rules(study: QuotaStudy) -> list[str]:
    """Those asked for, less any that need what the study does not have."""
    settling = all(study.species[name].regulated for name in study.chosen_species)
    lacking = {"spei": not study.climate.spei, "optimised": not settling}
    rules = [name for name in study.quota.rules if not lacking.get(name)]
    if not rules:
        raise InputError("quota.rules: the spei rule needs climate.spei, and the optimised one density dependence.")
    return list(rules)


def proportional(count: Array, usual: Array, spei: Array, rate: Array) -> Array:
    return np.asarray(rate * count)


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
