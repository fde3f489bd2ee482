"""One independent run of a sampler, which learns from the record in the order of its years."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from metapop.arrays import Array
from metapop.decide.tempering import FIT, Found, Sampler
from metapop.engine.streams import Streams
from metapop.fitting.filtering import by_name, remembered
from metapop.fitting.laplace import Normal, peak
from metapop.fitting.problem import IMPOSSIBLE, Problem
from metapop.model.posterior import LUCK

# With the Gaussian filter, the parameters are fitted again whenever the record has grown by this factor.
GROWN = 1.1
FEWEST_YEARS, FORECAST_DRAWS = 3, 150
PRIOR_DRAWS = 10_000
RUNS = 2
_PATHS = ("census", "fitted", "birds", "counted_birds")


class Start(NamedTuple):
    deviates: Array
    """Draws that have learnt from the first years."""
    years: int


def sampled(problem: Problem, draws: int, run: int, start: Start | None = None) -> Found:
    """The final draws, the forecast of each new year before its surveys were seen, and the evidence.

    That is of the new years for the particle filter, and of them all for the Gaussian one.
    """
    rng = _generator(problem, run, start.years if start else 0)
    if problem.gaussian:
        return _by_normals(problem, draws, rng, start)
    deviates = start.deviates if start else possible_draws(problem, draws, rng)
    sampler, years = Sampler(partial(problem.evaluate, rng), deviates, rng), len(problem.record.years)
    forecasts, samples = [], []
    for _ in sampler.learn(years, start.years if start else 0):
        weights = softmax(sampler.log_weights)
        forecasts.append(weights @ sampler.found["forecast"])
        samples.append(sampler.found["sample"][rng.choice(len(weights), len(weights), p=weights)])
    if not start:
        sampler.move()  # these are the draws that are kept, so they get the most mixing
    return _finished(problem, sampler.deviates, rng) | {
        "forecast": np.array(forecasts)[None],
        "sample": np.stack(samples, axis=1),
        "evidence": np.array([[sampler.log_evidence, sampler.evidence_variance]]),
    }


def stirred(problem: Problem, deviates: Array, run: int, attempt: int) -> Found:
    """Draws of the whole posterior, after more moves."""
    rng, last = _generator(problem, run, -attempt), len(problem.record.years) - 1

    def approximate(deviates: Array, year: int, earlier: Found) -> Found:
        return {FIT: problem.approximate(deviates, year)[FIT]}

    sampler = Sampler(approximate if problem.gaussian else partial(problem.evaluate, rng), deviates, rng)
    sampler.found = sampler.evaluate(deviates, last, {})
    sampler.move()
    sampler.move()
    return _finished(problem, sampler.deviates, rng)


def _generator(problem: Problem, run: int, stage: int) -> np.random.Generator:
    streams = Streams(problem.study.seed).within(problem.species, run, stage)
    return np.random.default_rng(streams("calibration").integers(2**62))


def possible_draws(problem: Problem, draws: int, rng: np.random.Generator) -> Array:
    """From the prior, less whatever makes no sense. A model's evidence is not to pay for that."""
    deviates = rng.standard_normal((4 * draws, len(problem.priors)))
    sound = (problem.impossible(problem.values(deviates)) == "").to_numpy()
    return np.resize(deviates[sound] if sound.any() else deviates, (draws, len(problem.priors)))


def _finished(problem: Problem, deviates: Array, rng: np.random.Generator) -> Found:
    """With one history for each draw, and how far the filter's own chance moves the likelihood."""
    last = len(problem.record.years) - 1
    if problem.gaussian:
        found, noise = problem.approximate(deviates, last, rng, paths=True), 0.0
    else:
        found = problem.evaluate(rng, deviates, last, {}, detailed=True)
        again = problem.evaluate(rng, deviates[:100], last, {})
        differences = (found[FIT][:100] - again[FIT]).sum(axis=1)
        noise = float(np.median(np.abs(differences)) / 0.954)  # the median of a normal's differences
        one = np.arange(len(deviates)), rng.integers(problem.particles, size=len(deviates))
        found |= {name: found[name][one] for name in _paths_in(found)}
    summary = {"deviates": deviates, "noise": np.array([noise]), "log_likelihood": found[FIT].sum(axis=1)}
    return {name: found[name] for name in _paths_in(found)} | summary


def by_draw(found: Found) -> list[str]:
    """The parts of a finished fit that have a row for each draw."""
    return ["deviates", "log_likelihood", *_paths_in(found)]


def _paths_in(found: Found) -> list[str]:
    return [name for name in (*_PATHS, LUCK) if name in found] + list(by_name(remembered(found)))


def _by_normals(problem: Problem, draws: int, rng: np.random.Generator, start: Start | None) -> Found:
    """Forecasts come from the normal that fits the years before. The last normal is then made the true posterior."""
    size, years, known = len(problem.priors), len(problem.record.years), start.years if start else 0
    prior = rng.standard_normal((PRIOR_DRAWS, size))
    sound = (problem.impossible(problem.values(prior)) == "").to_numpy()
    # The search starts among the values that are possible, since it cannot climb along an edge of them.
    first = start.deviates if start else prior[sound] if sound.sum() > size else prior
    normal = Normal(first.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(first.T)) + 1e-9 * np.eye(size)))
    forecasts, samples = [], []
    while known < years:
        until = min(max(int(GROWN * known), known + 1, FEWEST_YEARS), years)
        found = problem.uncapped.approximate(normal.at(rng.standard_normal((FORECAST_DRAWS, size))), until - 1, rng)
        possible = found[FIT][:, 0] > IMPOSSIBLE
        forecasts.append(found["forecast"][possible, known:].mean(axis=0))
        samples.append(np.resize(found["sample"][possible, known:], (FORECAST_DRAWS, *forecasts[-1].shape)))
        final = until == years
        normal, known = peak(problem.uncapped, until - 1, normal, 15 if final else 4, 0.1 if final else 1.5), until

    def excess(standard: Array, datum: int, earlier: Found) -> Found:
        """The posterior over the normal, in logs."""
        deviates = normal.at(standard)
        fit = problem.approximate(deviates, years - 1)[FIT].sum(axis=1)
        return {FIT: (fit + ((standard**2).sum(axis=1) - (deviates**2).sum(axis=1)) / 2)[:, None]}

    sampler = Sampler(excess, rng.standard_normal((draws, size)), rng, moves=3, persistence=0.4)
    list(sampler.learn())
    share = max(sound.mean(), 1 / PRIOR_DRAWS)  # a model's evidence is not to pay for the rest of its prior
    evidence = sampler.log_evidence + np.linalg.slogdet(normal.root)[1] - np.log(share)
    return _finished(problem, normal.at(sampler.deviates), rng) | {
        "forecast": np.vstack(forecasts)[None],
        "sample": np.concatenate(samples, axis=1),
        "evidence": np.array([[evidence, sampler.evidence_variance + (1 - share) / (share * PRIOR_DRAWS)]]),
    }
