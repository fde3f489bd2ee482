"""Draws from a posterior by sequential Monte Carlo, for any likelihood that takes many draws at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from metapop.arrays import Array

MOVES = 6
# How much of its place a draw keeps in one proposal.
PERSISTENCE = 0.7


def posterior_draws(log_likelihood: Callable[[Array], Array], size: int, draws: int, rng: np.random.Generator) -> Array:
    """Shaped (draw, size). The prior is standard normal, so a model turns deviates into its own parameters.

    The likelihood is let in by degrees, each as large as leaves half the draws effective.
    """
    deviates, power = rng.standard_normal((draws, size)), 0.0
    fit = log_likelihood(deviates)
    while power < 1:
        step = _step(fit, 1 - power)
        power = 1.0 if step == 1 - power else power + step
        kept = rng.choice(draws, draws, p=softmax(step * fit))
        deviates, fit = _moved(deviates[kept], fit[kept], power, log_likelihood, rng)
    return deviates


def effective_draws(log_weights: Array) -> float:
    return float(1 / (softmax(log_weights) ** 2).sum())


def _step(fit: Array, most: float) -> float:
    def spare(step: float) -> float:
        return effective_draws(step * fit) - len(fit) / 2

    return most if spare(most) >= 0 else float(brentq(spare, 0, most, xtol=1e-300, rtol=1e-3, maxiter=2000))


def _moved(
    deviates: Array, fit: Array, power: float, log_likelihood: Callable[[Array], Array], rng: np.random.Generator
) -> tuple[Array, Array]:
    """Metropolis steps whose proposals keep the normal that fits the draws (Crank-Nicolson)."""
    mean = deviates.mean(axis=0)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(deviates.T)) + 1e-12 * np.eye(len(mean)))
    standard = np.linalg.solve(root, (deviates - mean).T).T

    def excess(standard: Array, fit: Array) -> Array:
        return np.asarray(power * fit + ((standard**2).sum(axis=1) - ((mean + standard @ root.T) ** 2).sum(axis=1)) / 2)

    for _ in range(MOVES):
        proposed = PERSISTENCE * standard + np.sqrt(1 - PERSISTENCE**2) * rng.standard_normal(standard.shape)
        proposed_fit = log_likelihood(mean + proposed @ root.T)
        taken = -rng.exponential(size=len(fit)) < excess(proposed, proposed_fit) - excess(standard, fit)
        standard, fit = np.where(taken[:, None], proposed, standard), np.where(taken, proposed_fit, fit)
    return mean + standard @ root.T, fit
