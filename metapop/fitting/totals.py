"""A count of all species together is one observation of their sum.

The species are fitted apart. Many sets of draws, one of each species, are then weighed by how near their sums come.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from metapop.arrays import Array
from metapop.decide.tempering import Found
from metapop.engine.streams import Streams
from metapop.execution.chunks import Chunk
from metapop.fitting.problem import Problem
from metapop.fitting.record import members_of
from metapop.fitting.sampling import RUNS, by_draw
from metapop.futures.beliefs import lognormal_error
from metapop.model.rival_settings import ALL
from metapop.observations.evidence import UNKNOWN_CV

SETS_FOR_A_DRAW = 100
# Assumed: the error of a total, beyond any that is stated.
TOTAL_CV = 0.15


def weighed_by_totals(problems: Sequence[Problem], fits: Sequence[Found]) -> tuple[list[Found], pd.DataFrame]:
    """Each species' draws, whose rows now belong together, and the totals' own row of the table `evidence`."""
    totals = _unexplained(problems)
    if totals.empty:
        return list(fits), pd.DataFrame()
    rng = Streams(problems[0].study.seed)("totals")
    each = len(fits[0]["deviates"]) // RUNS
    kept, evidence, likelihoods = [], [], []
    for run in range(RUNS):  # the runs stay apart, so that they can still check one another
        sets = run * each + rng.integers(each, size=(len(fits), SETS_FOR_A_DRAW * each))
        weights = _log_likelihood(totals, problems, fits, sets, rng)
        chosen = rng.choice(len(weights), each, p=softmax(weights))
        kept.append(sets[:, chosen])
        evidence.append(logsumexp(weights) - np.log(len(weights)))
        likelihoods.append(weights[chosen])
    row = {
        "species": ALL,
        "log_evidence": np.mean(evidence),
        "standard_error": np.std(evidence, ddof=1) / RUNS**0.5,
        "log_likelihood": np.median(likelihoods),
    }
    picked = [
        found | {name: found[name][rows] for name in by_draw(found)}
        for found, rows in zip(fits, np.hstack(kept), strict=True)
    ]
    return picked, pd.DataFrame([row])


def _unexplained(problems: Sequence[Problem]) -> pd.DataFrame:
    """A total says nothing new in a year in which its survey gave each species' own count."""
    totals = problems[0].record.totals
    is_usable = [
        all(row.year in problem.record.years for problem in problems)
        and not all(_has_own_count(problem, row.survey, row.year) for problem in problems)
        for row in totals.itertuples()
    ]
    return totals[np.array(is_usable, bool) & (totals["count"] > 0)]


def _has_own_count(problem: Problem, survey: str, year: int) -> bool:
    return any(series.survey == survey and series.values[year] >= 0 for series in problem.record.counts)


def _log_likelihood(
    totals: pd.DataFrame, problems: Sequence[Problem], fits: Sequence[Found], sets: Array, rng: np.random.Generator
) -> Array:
    """Of the totals in log10. `sets` has a row of draws for each species."""
    study, size = problems[0].study, sets.shape[1]
    seed = int(rng.integers(2**62))
    seen = sum(_seen(*species, totals, seed) for species in zip(problems, fits, sets, strict=True))
    fitted = [problem.species for problem in problems]
    usual = {name: species.survey.usual_count or 0 for name, species in study.species.items()}
    others = sum(birds for name, birds in usual.items() if name not in fitted)
    # Birds that were not fitted are only known to be near their usual numbers.
    others += study.counting.uncounted_share * sum(usual.values())
    expected = np.log10(np.maximum(seen + others * lognormal_error(UNKNOWN_CV, rng.standard_normal((size, 1))), 1))
    cv = np.hypot(TOTAL_CV, (totals.standard_error / totals["count"]).fillna(0)).to_numpy()
    sd = np.sqrt(np.log1p(cv**2)) / np.log(10)
    misfit = (np.log10(totals["count"].to_numpy()) - expected) / sd
    return np.asarray(-(misfit**2 / 2 + np.log(sd * np.sqrt(2 * np.pi))).sum(axis=1))


def _seen(problem: Problem, found: Found, draws: Array, totals: pd.DataFrame, seed: int) -> Array:
    """One species' part of each total, shaped (set, total). Under one seed, the species are away in the same years."""
    study, years = problem.study, problem.record.years
    drivers = {}
    if study.species[problem.species].presence:
        values = problem.values(found["deviates"]).iloc[draws]
        drivers = problem.history(values, Chunk(0, len(draws)), len(years), seed).presence()
    seen = np.zeros((len(draws), len(totals)))
    for column, row in enumerate(totals.itertuples()):
        year = years.get_loc(row.year)
        for region in members_of(study, row.region):
            birds = found["census"][draws, year, list(study.regions).index(region)]
            seen[:, column] += birds * (drivers[region][year] if drivers else 1)
    return seen
