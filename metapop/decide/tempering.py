"""Draws from a posterior by sequential Monte Carlo, for any likelihood that takes many draws at once.

The prior is standard normal, so a model turns deviates into its own parameters. The likelihood may be an unbiased
estimate, such as a particle filter's (Chopin, Jacob and Papaspiliopoulos 2013).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from metapop.arrays import Array

MOVES = 6
# How much of its place a draw keeps in one proposal, unless too few proposals are taken.
PERSISTENCE, MOST_PERSISTENCE, FEWEST_TAKEN = 0.7, 0.95, 0.15

Found = dict[str, Array]
"""Each with a row for each draw. Under FIT is the log likelihood of each datum in turn, shaped (draw, datum)."""
FIT = "fit"


@dataclass
class Sampler:
    evaluate: Callable[[Array, int, Found], Found]
    """From deviates, the last datum to take, and what was found up to the one before. That is empty for new draws."""
    deviates: Array
    """Shaped (draw, parameter), and at first from the prior."""
    rng: np.random.Generator
    moves: int = MOVES
    persistence: float = PERSISTENCE

    def __post_init__(self) -> None:
        self.found: Found = {}
        self._least_persistence = self.persistence
        self.log_weights = np.zeros(len(self.deviates))
        # Of the data that it has learnt from. The variance takes the draws as independent, so it errs low.
        self.log_evidence = self.evidence_variance = 0.0

    def learn(self, data: int = 1, known: int = 0) -> Iterator[None]:
        """Pauses at each datum, while the weighted draws know only the earlier ones. They end equally weighted.

        Each datum is let in by degrees, each as large as leaves half the draws effective. The draws may start from
        the posterior of the first `known` data.
        """
        if known:
            self.found = self.evaluate(self.deviates, known - 1, {})
        for datum in range(known, data):
            self.found, power = self.evaluate(self.deviates, datum, self.found), 0.0
            yield
            while power < 1:
                fit = self.found[FIT][:, -1]
                step = self._step(fit, 1 - power)
                power = 1.0 if step == 1 - power else power + step
                self.log_evidence += float(logsumexp(self.log_weights + step * fit) - logsumexp(self.log_weights))
                self.log_weights = self.log_weights + step * fit
                if power < 1 or datum == data - 1:
                    self._resample()
                    self.move(power)

    def _step(self, fit: Array, most: float) -> float:
        def spare(step: float) -> float:
            return effective_draws(self.log_weights + step * fit) - len(fit) / 2

        return most if spare(most) >= 0 else float(brentq(spare, 0, most, xtol=1e-300, rtol=1e-3, maxiter=2000))

    def _resample(self) -> None:
        self.evidence_variance += 1 / effective_draws(self.log_weights) - 1 / len(self.deviates)
        kept = self.rng.choice(len(self.deviates), len(self.deviates), p=softmax(self.log_weights))
        self.deviates, self.log_weights = self.deviates[kept], np.zeros(len(kept))
        self.found = {name: values[kept] for name, values in self.found.items()}

    def move(self, power: float = 1.0) -> None:
        """Metropolis steps whose proposals keep the normal that fits the draws (Crank-Nicolson)."""
        mean, rng = self.deviates.mean(axis=0), self.rng
        powers = np.r_[np.ones(self.found[FIT].shape[1] - 1), power]
        root = np.linalg.cholesky(np.atleast_2d(np.cov(self.deviates.T)) + 1e-12 * np.eye(len(mean)))
        standard = np.linalg.solve(root, (self.deviates - mean).T).T

        def excess(standard: Array, found: Found) -> Array:
            prior = (standard**2).sum(axis=1) - ((mean + standard @ root.T) ** 2).sum(axis=1)
            return np.asarray(found[FIT] @ powers + prior / 2)

        shares = []
        for _ in range(self.moves):
            kick = np.sqrt(1 - self.persistence**2) * rng.standard_normal(standard.shape)
            proposed = self.persistence * standard + kick
            found = self.evaluate(mean + proposed @ root.T, len(powers) - 1, {})
            taken = -rng.exponential(size=len(standard)) < excess(proposed, found) - excess(standard, self.found)
            standard[taken] = proposed[taken]
            for name, values in found.items():
                self.found[name][taken] = values[taken]
            shares.append(taken.mean())
        self.deviates, share = mean + standard @ root.T, np.mean(shares)
        change = 0.1 if share < FEWEST_TAKEN else -0.05 * (share > 2 * FEWEST_TAKEN)
        self.persistence = float(np.clip(self.persistence + change, self._least_persistence, MOST_PERSISTENCE))


def posterior_draws(log_likelihood: Callable[[Array], Array], size: int, draws: int, rng: np.random.Generator) -> Array:
    """Shaped (draw, size), given all the data at once."""
    sampler = Sampler(lambda each, *_: {FIT: log_likelihood(each)[:, None]}, rng.standard_normal((draws, size)), rng)
    list(sampler.learn())
    return sampler.deviates


def effective_draws(log_weights: Array) -> float:
    return float(1 / (softmax(log_weights) ** 2).sum())
