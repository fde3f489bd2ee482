"""The taper: less hunting as a species nears its limit, and none from there down.

Arrays are shaped (species, replicate).
"""

from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, Parameter, ratio


class Levels(NamedTuple):
    """One species' limit and trigger, as shares of its usual count."""

    limit: float
    trigger: float
    in_birds: bool = False
    """Whether they are numbers of birds instead."""

    def limit_birds(self, usual: Parameter) -> Parameter:
        return self.limit if self.in_birds else self.limit * usual

    def trigger_birds(self, usual: Parameter) -> Parameter:
        return self.trigger if self.in_birds else self.trigger * usual

    def taper(self, count: Parameter, usual: Parameter) -> Array:
        """0 at or below the limit, 1 from the trigger up, and a straight line between."""
        limit, trigger = self.limit_birds(usual), self.trigger_birds(usual)
        rise = ratio(np.subtract(count, limit), trigger - limit, otherwise=1).clip(0, 1)
        return np.where(count > limit, rise, 0.0)


def untapered_without(has_reference: Array | bool, tapers: Array) -> Array:
    """With no earlier count to be held against, a species above its limit cannot be seen to be low."""
    return np.where(has_reference, tapers, np.ceil(tapers))


def best_closing(tapers: Array, counts: Array) -> tuple[Array, Array]:
    """The birds that the full rate is a share of, by replicate, and which species are open.

    The weakest open species tapers the whole bag, so each species is tried as that one, with all weaker ones closed.
    Of two ways that allow the same, the one that closes fewer is taken.
    """
    allowed = np.array([weakest * np.where(tapers >= weakest, counts, 0).sum(axis=0) for weakest in tapers])
    most = allowed.max(axis=0)
    weakest = np.where(allowed == most, tapers, np.inf).min(axis=0)
    return most, (tapers >= weakest) & (tapers > 0)
