"""The harvest rate to expect under each regulation (USFWS 2007, Appendix D).

Given the liberal mean and the framework effect, the four regulations are independent and have two
unknowns at most. So the posterior is summed on a grid, and needs no sampler.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp, softmax

from metapop.arrays import Array
from metapop.errors import InputError
from metapop.policy.fit_settings import HarvestRateFit
from metapop.study.fields import REGULATIONS

_DEVIATES = np.linspace(-7, 7, 141)
_LOG_SPREADS = np.linspace(-2.5, 3, 56)


class _Conditional(NamedTuple):
    """One regulation, for each liberal mean and framework effect. Moments are the first and second."""

    log_evidence: Array
    level: Array
    yearly_sd: Array


def fit_harvest_rates(fit: HarvestRateFit) -> dict[str, pd.DataFrame]:
    priors = fit.priors
    liberal = priors.liberal.mean + priors.liberal.sd / np.sqrt(priors.weight_in_years) * _DEVIATES[:, None]
    framework = priors.framework.mean + priors.framework.sd * _DEVIATES[::2]
    liberal, framework = np.broadcast_arrays(liberal, framework)
    parts = {name: _conditional(fit, name, liberal, framework) for name in REGULATIONS}
    log_prior = -(_DEVIATES[:, None] ** 2 + _DEVIATES[::2] ** 2) / 2
    chance = softmax(log_prior + sum(part.log_evidence for part in parts.values()))
    if chance[[0, -1]].sum() > 1e-4:
        raise InputError("the harvest rates lie far outside the priors. Check them, or widen priors.liberal.sd.")

    moments = {"framework": np.array([framework, framework**2])}
    for name, part in parts.items():
        moments[name] = np.array([liberal, liberal**2]) if name == "liberal" else part.level
        moments[f"{name}_yearly_sd"] = part.yearly_sd
    mean, square = np.array([(each * chance).sum(axis=(1, 2)) for each in moments.values()]).T
    posterior = pd.DataFrame({"parameter": list(moments), "mean": mean, "sd": np.sqrt((square - mean**2).clip(0))})

    means = dict(zip(moments, mean, strict=True))
    rates = [
        (name, (_rate(name, part.level[0], liberal, framework) * chance).sum(), means[f"{name}_yearly_sd"])
        for name, part in parts.items()
    ]
    return {
        "posterior": posterior,
        "regulations": pd.DataFrame(rates, columns=["regulation", "mean", "sd"]),
        "years": fit.years,
    }


def _rate(name: str, level: Array, liberal: Array, framework: Array) -> Array:
    return np.asarray(level * (1 if name == "closed" else liberal) + framework * (name in ("moderate", "liberal")))


def _conditional(fit: HarvestRateFit, name: str, liberal: Array, framework: Array) -> _Conditional:
    """A year's rate is normal about level × scale + shift, with its own variance plus that of its estimate."""
    prior, weight = getattr(fit.priors, name), fit.priors.weight_in_years
    spread = prior.yearly_sd * np.exp(_LOG_SPREADS)[:, None, None]
    # A scaled inverse chi-square for the variance, as a density of log(spread).
    log_chance = stats.invgamma.logpdf(spread**2, weight / 2, scale=weight * prior.yearly_sd**2 / 2) + 2 * np.log(
        spread
    )
    log_chance = log_chance + np.zeros_like(liberal)
    level, variance = (1.0, 0.0) if name == "liberal" else (prior.mean, prior.sd**2 / weight)
    scale = 1.0 if name == "closed" else liberal
    for year in fit.years[fit.years.regulation == name].itertuples():
        expected = _rate(name, np.asarray(level), liberal, framework * (year.year >= fit.extended_from))
        total = variance * scale**2 + spread**2 + year.standard_error**2
        log_chance += stats.norm.logpdf(year.harvest_rate, expected, np.sqrt(total))
        gain = variance * scale / total
        level, variance = level + gain * (year.harvest_rate - expected), variance * (1 - gain * scale)
    chance = softmax(log_chance, axis=0)

    def averaged(first: object, second: object) -> Array:
        return np.array([(chance * np.asarray(moment)).sum(axis=0) for moment in (first, second)])

    return _Conditional(
        logsumexp(log_chance, axis=0), averaged(level, level**2 + variance), averaged(spread, spread**2)
    )
