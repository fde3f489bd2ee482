"""One independent run of the sampler, which learns from the counts a year at a time."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from metapop.arrays import Array
from metapop.decide.tempering import FIT, Found, Sampler
from metapop.engine.streams import Streams
from metapop.errors import InputError
from metapop.fitting.filtering import filtered
from metapop.fitting.history import History, Record
from metapop.fitting.particles import Particles
from metapop.fitting.settings import CalibrationStudy
from metapop.study.rows import Rows
from metapop.study.varying import Variable, with_values

# Replicates stepped together: enough to hide Python's overhead, and few enough to stay in the processor's cache.
BLOCK = 8192
IMPOSSIBLE = -1e12


@dataclass(frozen=True)
class Problem:
    study: CalibrationStudy
    species: str
    record: Record
    priors: dict[str, Variable]

    @cached_property
    def particles(self) -> int:
        """One region costs a quarter of four, and is often counted well enough to need more."""
        assert self.study.calibration
        return self.study.calibration.particles or max(64 // len(self.study.regions), 32)

    def values(self, deviates: Array) -> pd.DataFrame:
        shares = ndtr(deviates).clip(1e-12, 1 - 1e-12).T
        return pd.DataFrame(
            {name: each.distribution.quantile(p) for (name, each), p in zip(self.priors.items(), shares, strict=True)}
        )

    def evaluate(self, rng: np.random.Generator, deviates: Array, year: int, earlier: Found) -> Found:
        values, span = self.values(deviates), range(year if earlier else 0, year + 1)
        problems = Rows(self.study, self.species, self.priors, values).problems()
        bad = (problems != "").to_numpy()
        if bad.all():
            raise InputError(
                f"no draw of {self.species} makes biological sense: {problems.mode()[0]}. Narrow that range."
            )
        values.iloc[bad] = values.iloc[bad.argmin()]  # simulated in their place, and then given no weight
        parts = []
        for block in np.array_split(
            np.arange(len(values)), min(-(-len(values) * self.particles // BLOCK), len(values))
        ):
            rows = Rows(self.study, self.species, self.priors, values.iloc[block.repeat(self.particles)])
            study = with_values(
                self.study,
                rows.by_key() | {("seed",): int(rng.integers(2**62)), ("species", self.species, "error"): {}},
            )
            history = History.of(study, self.species, self.record, Particles(0, len(rows.values), self.particles), span)
            parts.append(filtered(history, self.particles, {name: each[block] for name, each in earlier.items()}))
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        found[FIT][bad] = IMPOSSIBLE
        return found


def sampled(problem: Problem, draws: int, run: int) -> Found:
    """The final draws, and the forecast of each year that was made before its counts were seen."""
    rng = np.random.default_rng(Streams(problem.study.seed).within(problem.species, run)("calibration").integers(2**62))
    sampler = Sampler(partial(problem.evaluate, rng), rng.standard_normal((draws, len(problem.priors))), rng)
    forecasts, samples, years = [], [], len(problem.record.years)
    for _ in sampler.learn(years):
        weights = softmax(sampler.log_weights)
        forecasts.append(weights @ sampler.found["forecast"])
        samples.append(sampler.found["sample"][rng.choice(draws, draws, p=weights)])
    sampler.move()  # these are the draws that are kept, so they get the most mixing
    # Twice more at the same draws, to see how far the filter's own chance moves the likelihood.
    again = [problem.evaluate(rng, sampler.deviates[:100], years - 1, {})[FIT].sum(axis=1) for _ in range(2)]
    one = np.arange(draws), rng.integers(problem.particles, size=draws)
    return {name: sampler.found[name][one] for name in ("census", "birds")} | {
        "deviates": sampler.deviates,
        "scale": sampler.found["scale"],
        "forecast": np.array(forecasts)[None],
        "sample": np.stack(samples, axis=1),
        "noise": np.array([np.median(np.abs(again[0] - again[1])) / 0.954]),  # the median of a normal's differences
    }
