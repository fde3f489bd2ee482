"""Learning which model to believe. Arrays have the models on their last axis."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.special import softmax

from metapop.arrays import Array


class Belief(Protocol):
    @property
    def weights(self) -> Array: ...
    def updated(self, predicted: Array, observed: Array) -> Self: ...


@dataclass(frozen=True)
class Bayes:
    """Bayes' rule, with a lognormal error of prediction."""

    weights: Array
    variance: float

    def updated(self, predicted: Array, observed: Array) -> "Bayes":
        error = np.log(np.maximum(observed, 1e-9)[..., None] / np.maximum(predicted, 1e-9))
        with np.errstate(divide="ignore"):
            return Bayes(softmax(np.log(self.weights) - error**2 / (2 * self.variance), axis=-1), self.variance)


@dataclass(frozen=True)
class InverseError:
    """Weights in inverse proportion to the mean squared error."""

    squared_errors: Array
    """Summed over the years so far."""

    @property
    def weights(self) -> Array:
        precision = 1 / np.maximum(self.squared_errors, 1e-100)
        return np.asarray(precision / precision.sum(axis=-1, keepdims=True))

    def updated(self, predicted: Array, observed: Array) -> "InverseError":
        return InverseError(self.squared_errors + (predicted - np.asarray(observed)[..., None]) ** 2)
