"""One species' model, record and priors, and the likelihood of many draws of its parameters at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
import pandas as pd
from scipy.special import ndtr

from metapop.arrays import Array
from metapop.decide.tempering import FIT, Found
from metapop.errors import InputError
from metapop.execution.chunks import Chunk
from metapop.fitting import filtering, gaussian
from metapop.fitting.history import History
from metapop.fitting.members import Members
from metapop.fitting.particles import Particles
from metapop.fitting.record import Record
from metapop.fitting.settings import CalibrationStudy
from metapop.model.habitat import greatest_capacity, usual_birds
from metapop.study.rows import Rows
from metapop.study.varying import Variable, with_values

# Replicates stepped together: enough to hide Python's overhead, and few enough to stay in the processor's cache.
BLOCK = 8192
IMPOSSIBLE = -1e12
# The Gaussian filter is chosen for so many regions, if each has so many birds.
SEVERAL, MANY_BIRDS = 3, 1000
_GRID = np.linspace(-6, 6, 2401)


@dataclass(frozen=True)
class Problem:
    study: CalibrationStudy
    species: str
    record: Record
    priors: dict[str, Variable]

    @cached_property
    def gaussian(self) -> bool:
        """Particles take any model, but there must be far more of them for every region that is counted."""
        chosen, bird = self.study.fitting.filter, self.study.species[self.species]
        smooth = not (bird.catastrophes or self.study.edited or self.study.harvest.plan)
        if chosen == "gaussian" and not smooth:
            raise InputError("calibration.filter: catastrophes, plans and your own processes need the particle filter.")
        if chosen or self.study.fitting.particles:
            return chosen == "gaussian"
        regions = {name for series in self.record.counts for name in series.members}
        fewest = min(usual_birds(self.study, self.species, name) for name in regions)
        return smooth and len(self.record.main) >= SEVERAL and fewest >= MANY_BIRDS

    @cached_property
    def particles(self) -> int:
        """One region costs a quarter of four, and is often counted well enough to need more."""
        return self.study.fitting.particles or max(64 // len(self.study.regions), 32)

    @cached_property
    def members(self) -> int:
        """One for each region and each source of luck, and one more."""
        trial = Members(0, 2, 2, count(len(self.study.regions)))
        self.history(self.values(np.zeros((2, len(self.priors)))), trial, 1).model()
        return max(next(trial.free_rows) + 1, gaussian.FEWEST_MEMBERS)

    @cached_property
    def uncapped(self) -> "Problem":
        """For a search that climbs by slopes, and would be stopped dead by calibration.most_birds."""
        if not self.study.fitting.most_birds:
            return self
        return replace(self, study=with_values(self.study, {("calibration", "most_birds"): None}))

    def values(self, deviates: Array) -> pd.DataFrame:
        shares = ndtr(deviates).clip(1e-12, 1 - 1e-12).T
        return pd.DataFrame(
            {name: each.distribution.quantile(p) for (name, each), p in zip(self.priors.items(), shares, strict=True)}
        )

    def deviates(self, values: pd.DataFrame) -> Array:
        grid = self.values(np.outer(_GRID, np.ones(len(self.priors))))
        return np.transpose([np.interp(values[name], grid[name], _GRID) for name in self.priors])

    def history(self, values: pd.DataFrame, chunk: Chunk, years: int, seed: int = 0) -> History:
        """`values` has a row for each replicate."""
        by_key = Rows(self.study, self.species, self.priors, values).by_key()
        study = with_values(self.study, by_key | {("seed",): seed, ("species", self.species, "error"): {}})
        return History.of(study, self.species, self.record, chunk, years)

    def evaluate(
        self, rng: np.random.Generator, deviates: Array, year: int, earlier: Found, detailed: bool = False
    ) -> Found:
        """By the particle filter, up to and including this year."""

        def block(values: pd.DataFrame, rows: Array) -> Found:
            history = self.history(
                values, Particles(0, len(values), self.particles), year + 1, int(rng.integers(2**62))
            )
            return filtering.filtered(
                history, self.particles, {name: each[rows] for name, each in earlier.items()}, detailed
            )

        return self._in_blocks(deviates, self.particles, block)

    def approximate(
        self, deviates: Array, year: int, rng: np.random.Generator | None = None, paths: bool = False
    ) -> Found:
        """By the Gaussian filter."""

        def block(values: pd.DataFrame, rows: Array) -> Found:
            chunk = Members(0, len(values), self.members, count(len(self.study.regions)))
            return gaussian.filtered(self.history(values, chunk, year + 1), self.members, rng, paths)

        return self._in_blocks(deviates, self.members, block)

    def impossible(self, values: pd.DataFrame) -> pd.Series:
        """Why each row makes no sense, or "" if it does."""
        problems = Rows(self.study, self.species, self.priors, values).problems()
        sound = values.index[problems == ""]
        if self.study.fitting.most_birds and len(sound):
            study = with_values(self.study, Rows(self.study, self.species, self.priors, values.loc[sound]).by_key())
            for region, most in self.study.fitting.most_birds.items():
                too_many = greatest_capacity(study, self.species, region) > most
                problems[sound[np.broadcast_to(too_many, len(sound))]] = f"K in {region} passes calibration.most_birds"
        return problems

    def _in_blocks(self, deviates: Array, each: int, block: Callable[[pd.DataFrame, Array], Found]) -> Found:
        values = self.values(deviates)
        problems = self.impossible(values)
        bad = (problems != "").to_numpy()
        if bad.all():
            raise InputError(
                f"no draw of {self.species} makes biological sense: {problems.mode()[0]}. Narrow that range."
            )
        values.iloc[bad] = values.iloc[bad.argmin()]  # simulated in their place, and then given no weight
        parts = [block(values.iloc[rows.repeat(each)], rows) for rows in _blocks(len(values), each)]
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        found[FIT][bad] = IMPOSSIBLE
        return found


def _blocks(draws: int, each: int) -> Iterator[Array]:
    yield from np.array_split(np.arange(draws), min(-(-draws * each // BLOCK), draws))
