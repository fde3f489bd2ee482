"""Hunting."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from metapop.arrays import Array, Parameter, ratio
from metapop.engine.common import MOST_BIRDS, totals
from metapop.engine.draws import Expectations, drawing_with, events, share, suits_events

if TYPE_CHECKING:
    from metapop.engine.agents import Metapopulation, Subregion


@dataclass(frozen=True)
class ProportionalHarvest:
    """Bag a share of the birds present. Regions without a rate are not hunted."""

    rates: Mapping[str, Parameter]
    crippling_loss: Parameter
    vulnerability: Array | None = None
    """How readily each cohort is shot, shaped ([replicate,] stage, sex). By default all alike."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        wanted = self.bags(model)
        bags = {name: wanted[name] for name in model.regions if name in wanted}  # the draws follow the regions' order
        bagged = shoot(model, bags, self.crippling_loss, rng, self.vulnerability)
        nothing = np.zeros(len(model.birds))
        for name, region in model.regions.items():
            region.history["harvest"].append(bagged.get(name, nothing))

    def bags(self, model: Metapopulation) -> dict[str, Array]:
        """For the regions that are hunted."""
        if not self._hunted:
            return {}
        birds = dict(zip(model.regions, totals(model.birds, model.counted), strict=True))
        return {name: self.rates[name] * birds[name] for name in self._hunted}

    @cached_property
    def _hunted(self) -> list[str]:
        return [name for name, rate in self.rates.items() if np.count_nonzero(rate)]


@dataclass(frozen=True)
class Compensation:
    """Birds that the season leaves survive better, and so make up for a share of the kill.

    Those that this will save are added at once. No gain takes survival past 1, so a heavy kill is made up for less.
    """

    share: Parameter
    crippling_loss: Parameter
    survival: Mapping[str, Parameter]
    """Of adults, by region."""

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        birds = model.birds.T
        for name, own, left in zip(model.regions, birds, totals(model.birds, model.counted), strict=True):
            bag = model.regions[name].history["harvest"][-1]
            if bag.any():
                gain = ratio(self.share * (1 + self.crippling_loss) * bag, left, otherwise=0)
                saved = own[:, model.counted] * np.minimum(gain, self._most_gain[name])
                rows = saved.reshape(-1, 1, len(bag))  # the shape that is drawn quickly
                own[:, model.counted] += rng.poisson(rows, rows.shape).reshape(saved.shape)

    @cached_property
    def _most_gain(self) -> dict[str, Array]:
        return {name: 1 / np.maximum(survival, 1e-3) - 1 for name, survival in self.survival.items()}


def shoot(
    model: Metapopulation,
    bags: Mapping[str, Array],
    crippling_loss: Parameter,
    rng: np.random.Generator,
    weights: Array | None,
) -> dict[str, Array]:
    """Remove each region's bag and the birds wounded with it, as far as there are birds. Gives the birds bagged."""
    if not bags:
        return {}
    killed_per_bird = 1 + crippling_loss
    kill = remove(model, list(bags), np.array(list(bags.values()), float) * killed_per_bird, rng, weights)
    return dict(zip(bags, kill / killed_per_bird, strict=True))


def remove(
    model: Metapopulation,
    names: Sequence[str],
    wanted: Array,
    rng: np.random.Generator,
    weights: Array | None,
    rounding: bool = True,
) -> Array:
    """As `take`, for these regions in turn. What is wanted and what is taken are shaped (region, replicate).

    `rounding` at random keeps a rate true for a flock of two or three.
    """
    if suits_events(rng, model.birds):
        columns = {name: column for column, name in enumerate(model.regions)}
        birds, kill = model.birds.copy(order="F"), np.array(wanted, float, order="C")
        cohorts = birds.T.reshape(len(columns), -1, len(birds))
        pull = np.broadcast_to(1.0 if weights is None else weights, birds.shape[:3]).T.reshape(cohorts.shape[1:])
        regions = np.array([columns[name] for name in names], np.int64)
        drawing_with(rng, events().remove, regions, cohorts, np.ascontiguousarray(pull, float), rounding, kill)
        model.birds = birds
        return kill
    taken = []
    for name, kill in zip(names, np.minimum(wanted, MOST_BIRDS), strict=True):
        if not isinstance(rng, Expectations):
            kill = (kill + rng.random(len(kill)) if rounding else kill).astype(np.int64)
        taken.append(np.add.reduce(take(model.regions[name], kill, rng, weights), (1, 2)))
    return np.array(taken)


def take(region: Subregion, wanted: Array, rng: np.random.Generator, weights: Array | None = None) -> Array:
    """Remove so many birds, or all that there are, and give them by cohort. A weight of 0 spares a cohort."""
    birds, flat = region.birds, (len(wanted), -1)
    exposed = (birds if weights is None else birds * (weights > 0)).reshape(flat, order="F")
    pull = None if weights is None else np.broadcast_to(weights, birds.shape).reshape(flat, order="F")
    left = _remove(exposed, np.minimum(wanted, exposed.sum(axis=1)), pull, rng)
    taken: Array = (exposed - left).reshape(birds.shape, order="F")
    region.birds = birds - taken
    return taken


def _remove(cohorts: Array, kill: Array, weights: Array | None, rng: np.random.Generator) -> Array:
    """Draw the kill across cohorts in proportion to their size, times their weight."""
    pull = cohorts if weights is None else cohorts * weights
    if isinstance(rng, Expectations):
        return np.asarray(np.maximum(cohorts - pull * ratio(kill, pull.sum(axis=1), otherwise=0)[:, None], 0))
    left: Array = cohorts - share(rng, kill, pull)
    if left.min() < 0:
        # A multinomial can overdraw a small cohort. The excess falls on the others.
        rows = (left < 0).any(axis=1)
        spared = np.maximum(left[rows], 0)
        left[rows] = _remove(spared, (spared - left[rows]).sum(axis=1), None if weights is None else weights[rows], rng)
    return left


def holling_rate(birds: Array, maximum: Parameter, half_saturation: Parameter) -> Array:
    return np.asarray(maximum * birds / (half_saturation + birds))


@dataclass(frozen=True)
class HollingHarvest:
    """Each cohort's harvest rate rises with its size X, as M X / (B + X) (Hochbaum and Caswell 1978).

    Arrays are by region, shaped ([replicate,] age, sex).
    """

    maximum: Mapping[str, Array]
    half_saturation: Mapping[str, Array]
    canadian_share: Mapping[str, Array]
    canadian_cut: Parameter
    crippling_factor: Parameter

    def __call__(self, model: Metapopulation, rng: np.random.Generator) -> None:
        kept, crippling = (np.reshape(each, (-1, 1, 1)) for each in (1 - self.canadian_cut, self.crippling_factor))
        for region in model.subregions:
            uncut = holling_rate(region.birds, self.maximum[region.name], self.half_saturation[region.name])
            in_canada = uncut * self.canadian_share[region.name] * kept
            rate = in_canada + uncut * (1 - self.canadian_share[region.name])
            kill = rng.binomial(region.birds, np.minimum(rate * crippling, 1))
            canadian = rng.binomial(kill, ratio(in_canada, rate, otherwise=0))
            region.birds = region.birds - kill
            region.record("harvest_rate", rate)
            region.record("canadian_kill", canadian.sum(axis=(1, 2)))
            region.record("us_kill", (kill - canadian).sum(axis=(1, 2)))
