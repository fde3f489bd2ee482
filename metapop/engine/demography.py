"""From published vital rates to those of a population at carrying capacity (Prowse 2023, 2.3.3)."""

from dataclasses import dataclass

import numpy as np

from metapop.arrays import Array, Parameter, by_age
from metapop.engine.matrices import growth_rate


@dataclass(frozen=True)
class Demography:
    """Rates for a post-breeding census. The last age class holds all older birds.

    Arrays over age are shaped ([replicate,] age).
    """

    unscaled_growth: Array
    """Yearly multiplication that the published rates imply, before survival is scaled."""
    survival: Array
    """Survival scaled so that a population at K neither grows nor declines."""
    clutch_size: Parameter
    """m_K, the clutch at K."""
    max_clutch_size: Array
    """m_max, the clutch that gives r_max."""
    stable_ages: Array
    """Share of the census in each age class, at K."""
    first_breeding_age: int


def derive_demography(
    survival: list[Parameter], clutch_size: Parameter, max_growth_rate: Parameter, first_breeding_age: int = 1
) -> Demography:
    # The young of the year need a class of their own even when all ages survive alike.
    rates = by_age(survival if len(survival) > 1 else survival * 2)
    growth = _growth(rates, clutch_size, first_breeding_age)
    scaled = rates / growth[..., None]
    at_capacity = _birds_per_newborn(scaled, 1.0)
    breeders_at_fastest = _birds_per_newborn(scaled, np.exp(max_growth_rate))[..., first_breeding_age:]
    return Demography(
        unscaled_growth=growth,
        survival=scaled,
        clutch_size=clutch_size,
        max_clutch_size=2 / breeders_at_fastest.sum(axis=-1),
        stable_ages=at_capacity / at_capacity.sum(axis=-1, keepdims=True),
        first_breeding_age=first_breeding_age,
    )


def steady_clutch(survival: list[Parameter], first_breeding_age: int) -> float:
    """The young for each female that just replace the deaths, so that survival needs no scaling."""
    rates = by_age(survival if len(survival) > 1 else survival * 2).clip(max=1 - 1e-6)
    return float(2 / _birds_per_newborn(rates, 1.0)[first_breeding_age:].sum())


def birds_at_capacity(demography: Demography, capacity: Array) -> Array:
    """The birds, just before breeding, whose stable census is `capacity`."""
    birds = np.rint(capacity[:, None] * demography.stable_ages / 2).astype(np.int64)
    birds[:, 0] = 0
    return np.stack([birds, birds], axis=-1)


def _growth(survival: Array, clutch_size: Parameter, first_breeding_age: int) -> Array:
    """The leading eigenvalue of the projection matrix."""
    ages = survival.shape[-1]
    matrix = np.zeros((*np.broadcast_shapes(survival.shape[:-1], np.shape(clutch_size)), ages, ages))
    for age in range(ages):
        older = min(age + 1, ages - 1)
        matrix[..., older, age] = survival[..., age]
        if older >= first_breeding_age:
            matrix[..., 0, age] = survival[..., age] * clutch_size / 2
    return growth_rate(matrix)


def _birds_per_newborn(survival: Array, growth: Parameter) -> Array:
    """The stable age structure of a population that multiplies by `growth` a year."""
    discounted = survival / np.expand_dims(growth, -1)
    birds: Array = np.ones_like(discounted)
    birds[..., 1:] = np.cumprod(discounted[..., :-1], axis=-1)
    birds[..., -1] /= 1 - discounted[..., -1]
    return birds
