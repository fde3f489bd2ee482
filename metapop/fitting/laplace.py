"""The normal that best fits a posterior: its peak, and its curvature there. It needs a likelihood without noise."""

from typing import NamedTuple

import numpy as np

from metapop.arrays import Array
from metapop.decide.tempering import FIT
from metapop.fitting.problem import IMPOSSIBLE, Problem

# Slopes are taken over this many SDs, which smooths over any kink. No step is longer than so many of the prior's.
REACH, LONGEST = 0.3, 1.5


class Normal(NamedTuple):
    mean: Array
    root: Array
    """Of the covariance."""

    def at(self, standard: Array) -> Array:
        return np.asarray(self.mean + standard @ self.root.T)


def peak(problem: Problem, year: int, start: Normal, most_steps: int, enough: float) -> Normal:
    """Fisher scoring, on the record up to this year. It stops once a step would gain less than `enough`."""
    size, normal, best, best_height = len(start.mean), start, start, -np.inf
    around = REACH * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    for _ in range(most_steps):
        points = normal.at(around)
        found = problem.approximate(points, year)
        heights = found[FIT].sum(axis=1) - (points**2).sum(axis=1) / 2
        if heights[0] < best_height:  # the step was too long
            normal = Normal(best.mean + (normal.mean - best.mean) / 3, best.root)
            continue
        possible = np.asarray((found[FIT][1:, 0] > IMPOSSIBLE).reshape(2, size).all(axis=0))
        of_sds = _slopes(found["log_sds"], possible)
        of_means = _slopes(found["residuals"], possible) + found["residuals"][0] * of_sds
        of_zeros = _slopes(found["zeros"], possible)
        information = (
            of_means @ of_means.T + 2 * of_sds @ of_sds.T + of_zeros @ of_zeros.T + normal.root.T @ normal.root
        )
        covariance = np.linalg.inv(information)
        gradient = _slopes(heights, possible)[:, 0]
        step = normal.root @ covariance @ gradient
        root = np.linalg.cholesky(normal.root @ covariance @ normal.root.T + 1e-12 * np.eye(size))
        best, best_height = Normal(normal.mean, root), heights[0]
        normal = Normal(normal.mean + step * min(1, LONGEST / max(np.abs(step).max(), 1e-12)), root)
        if gradient @ covariance @ gradient / 2 < enough:
            return normal
    return best


def _slopes(values: Array, possible: Array) -> Array:
    """A row for each direction. `values` are at the middle, then a step along each direction, then a step back."""
    ahead, behind = np.split(values[1:], 2)
    return np.asarray((ahead - behind).reshape(len(possible), -1) / (2 * REACH) * possible[:, None])
