"""The likelihood of a record, by an ensemble Kalman filter on the logs of each region's birds.

It stands in for the particle filter where birds are many. The agents themselves take a few members of each draw
through the year, in fractional birds and with their luck laid out, so the likelihood has no noise.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from metapop.arrays import Array, ratio
from metapop.decide.tempering import FIT, Found
from metapop.engine.agents import Metapopulation, forget_records
from metapop.engine.state import BIRDS, CENSUS
from metapop.fitting.history import History
from metapop.fitting.members import design
from metapop.fitting.observing import Observer
from metapop.model.assembly import forget

FEWEST_MEMBERS = 16


class Year(NamedTuple):
    """What was known of the logs of the birds. Each has a row for each draw."""

    before: Array
    """By member, ahead of the year's surveys."""
    chance: Array
    """The variance that whole birds add to that, which fractional ones lack."""
    mean: Array
    root: Array
    """Of the covariance, after the surveys."""
    census_over_birds: Array
    expected: Array


@dataclass
class Filter:
    observer: Observer
    rng: np.random.Generator | None
    """If the details are wanted."""
    parts: dict[str, list[Array]] = field(default_factory=dict)
    years: list[Year] = field(default_factory=list)

    def weigh(self, model: Metapopulation) -> None:
        observer, members = self.observer, self.observer.members
        year, expected, birds = model.year, observer.expected(), model.birds
        totals = birds.sum(axis=(1, 2)).reshape(-1, members, len(model.regions))
        logs, sd = np.log10(totals + 1), observer.errors(year)
        observed = observer.history.record.observed[year]
        seen, regions = ~np.isnan(observed), logs.shape[-1]

        # One triangular root of the joint covariance holds the whole Kalman step.
        joint = np.concatenate([expected[..., seen], logs], axis=-1)
        mean = joint.mean(axis=1)
        demographic = 1 / np.log(10) ** 2 / (totals.mean(axis=1) + 1)
        covariance = _covariance(joint, joint) + _diagonal(np.hstack([sd[:, seen] ** 2, demographic]) + 1e-10)
        root = np.linalg.cholesky(covariance)
        own, gain, left = root[:, :-regions, :-regions], root[:, -regions:, :-regions], root[:, -regions:, -regions:]
        residuals = np.linalg.solve(own, (observed[seen] - mean[:, :-regions])[..., None])
        after = mean[:, -regions:] + (gain @ residuals)[..., 0]

        zeros = observer.log_chances_of_zeros(expected, year)
        self._note(
            residuals=residuals[..., 0],
            log_sds=np.log(np.diagonal(own, axis1=1, axis2=2)),
            zeros=np.log(np.exp(zeros).mean(axis=1) + 1e-300),
        )
        census = np.array([region.census for region in model.subregions]).T.reshape(totals.shape)
        census_over_birds = ratio(census.sum(axis=1), totals.sum(axis=1), otherwise=0)
        if self.rng:
            self.years.append(Year(logs, demographic, after, left, census_over_birds, expected))
            mix = self.rng.standard_normal((len(sd), 1, members)) / np.sqrt(members)
            middle = expected.mean(axis=1)
            self._note(forecast=middle, sample=self.rng.normal(middle + (mix @ (expected - middle[:, None]))[:, 0], sd))
        spread = after[:, None] + np.swapaxes(left @ design(members)[:regions], 1, 2)
        self._spread(model, _birds(spread), totals, census_over_birds)

    def _spread(self, model: Metapopulation, new: Array, old: Array, census_over_birds: Array) -> None:
        """Each member gets its new total, in the cohorts of the mean."""
        members, shape = self.observer.members, model.birds.shape
        cohorts = model.birds.T.reshape(*shape[:0:-1], -1, members).sum(axis=-1, keepdims=True)
        times = ratio(new, old.sum(axis=1, keepdims=True), otherwise=0).transpose(2, 0, 1)[:, None, None]
        model.birds = (cohorts * times).reshape(shape[::-1]).T
        for region, census in zip(
            model.subregions, (new * census_over_birds[:, None]).reshape(shape[0], -1).T, strict=True
        ):
            region.census = census
        forget_records(model)

    def _note(self, **parts: Array) -> None:
        for name, values in parts.items():
            self.parts.setdefault(name, []).append(values)

    def paths(self) -> Found:
        """One history for each draw, sampled backwards from the last year."""
        assert self.rng
        logs: list[Array] = []
        for index in reversed(range(len(self.years))):
            year, regions = self.years[index], self.years[index].mean.shape[-1]
            luck = self.rng.standard_normal((*year.mean.shape, 1))
            if logs:
                # Member by member, next year's birds came from this year's rows of the design.
                later, chance = self.years[index + 1].before, self.years[index + 1].chance
                rows = np.broadcast_to(design(later.shape[1])[:regions].T, later.shape)
                link = _covariance(rows, later)
                gain = link @ np.linalg.inv(_covariance(later, later) + _diagonal(chance + 1e-8))
                rest = np.eye(regions) * (1 + 1e-6) - gain @ np.swapaxes(link, 1, 2)
                luck = gain @ (logs[-1] - later.mean(axis=1))[..., None] + np.linalg.cholesky(rest) @ luck
            logs.append(year.mean + (year.root @ luck)[..., 0])
        paths = list(zip(self.years, logs[::-1], strict=True))
        return {
            "census": np.stack([_birds(at) * year.census_over_birds for year, at in paths], axis=1),
            "fitted": np.stack([_regressed(year.expected, year.before, at) for year, at in paths], axis=1),
        }


def filtered(history: History, members: int, rng: np.random.Generator | None = None, paths: bool = False) -> Found:
    """For each draw, the log likelihood of each year and its parts. With `rng`, each year's forecast too."""
    observer = Observer(history, members)
    sieve = Filter(observer, rng)
    model = history.model(observer.year(sieve.weigh))
    model.birds = model.birds.astype(float)
    model.advance(history.years)
    parts = sieve.parts
    fits = [
        zeros.sum(axis=1) - (residuals**2 / 2 + log_sds + np.log(2 * np.pi) / 2).sum(axis=1)
        for residuals, log_sds, zeros in zip(parts["residuals"], parts["log_sds"], parts["zeros"], strict=True)
    ]
    found = {FIT: np.transpose(fits)} | {name: np.hstack(parts[name]) for name in ("residuals", "log_sds", "zeros")}
    if rng:
        found |= {name: np.stack(parts[name], axis=1) for name in ("forecast", "sample")}
    if paths:
        found |= sieve.paths()
        last = np.array([region.census for region in model.subregions]).T
        for name, birds, census in (
            ("birds", model.birds, last),
            ("counted_birds", observer.counted[BIRDS], observer.counted[CENSUS]),
        ):
            times = ratio(found["census"][:, -1], _by_draw(census, members), otherwise=0)
            found[name] = np.rint(_by_draw(birds, members) * times[:, None, None]).astype(np.int64)
        found["census"] = np.rint(found["census"])
    model.processes.clear()
    forget(model)
    return found


def _birds(logs: Array) -> Array:
    return np.asarray(10 ** logs.clip(0, 12) - 1)


def _by_draw(values: Array, members: int) -> Array:
    return np.asarray(values.reshape(-1, members, *values.shape[1:]).mean(axis=1))


def _covariance(one: Array, other: Array) -> Array:
    """Over the members, which are the second axis."""
    return np.asarray(np.swapaxes(one - one.mean(axis=1, keepdims=True), 1, 2) @ other / one.shape[1])


def _diagonal(values: Array) -> Array:
    return np.asarray(values[..., None] * np.eye(values.shape[-1]))


def _regressed(values: Array, on: Array, at: Array) -> Array:
    """What the members' `values` are, on a straight line, where `on` is `at`."""
    slopes = _covariance(values, on) @ np.linalg.inv(_covariance(on, on) + 1e-6 * np.eye(on.shape[-1]))
    change = (slopes @ (at - on.mean(axis=1))[..., None])[..., 0]
    return np.asarray(values.mean(axis=1) + change.clip(-5 * values.std(axis=1), 5 * values.std(axis=1)))
