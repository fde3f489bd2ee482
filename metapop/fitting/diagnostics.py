"""Whether a calibration can be trusted, and what its counts could and could not show."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from metapop.arrays import Array, ratio
from metapop.decide.convergence import convergence
from metapop.execution.chunks import Chunk
from metapop.fitting.hindcast import band
from metapop.fitting.problem import Problem
from metapop.fitting.scores import MEAN, MODEL, overall
from metapop.fitting.settings import CalibrationStudy
from metapop.study.keys import Key, join_key
from metapop.study.rows import Rows
from metapop.summaries import Z_95

# Two runs of draws that were copied from one another are noisier than four long chains, whose limit is 1.01.
MOST_R_HAT, FEWEST_DISTINCT, MOST_NOISE = 1.05, 0.3, 2.0
# In prior standard deviations.
UNMOVED, FAR_OUT = 1.0, 2.0
UNNARROWED = 0.8
PRESSED, UNSETTLED = 1.2, 0.5
_BOUNDED = ("uniform", "log_uniform", "triangular")
# Birds that never reach this share of K have not shown where it is.
NEAR_CAPACITY = 0.6
WIDEST_SHARE = 0.4
# A model that forecasts this much worse than the mean of earlier counts is missing something.
WORST_ERROR = 1.25
MOST_TESTS = 60


def posterior_table(problem: Problem, deviates: Array, unreached: Collection[str] = ()) -> pd.DataFrame:
    """`deviates` is shaped (run, draw, parameter). Their prior is standard normal, whatever the parameter's.

    `unreached` are the regions whose birds never came near K.
    """
    pooled = deviates.reshape(-1, deviates.shape[-1])
    values, shift, spread = problem.values(pooled), pooled.mean(axis=0), pooled.std(axis=0)
    limits = problem.values(np.outer([-Z_95, Z_95], np.ones(len(problem.priors))))
    # Counts that press a value against the end of its range show only that the range is too short.
    pressed = (np.abs(shift) > FAR_OUT) | (_is_bounded(problem) & (np.abs(shift) > PRESSED) & (spread > UNSETTLED))
    unseen = [_is_level_of(each.keys[0], unreached) for each in problem.priors.values()]
    unmoved = (spread > UNNARROWED) & (np.abs(shift) < UNMOVED)
    table = pd.DataFrame(
        {
            "parameter": [list(map(join_key, each.keys)) for each in problem.priors.values()],
            "mean": values.mean().to_numpy(),
            "lower": values.quantile(0.025).to_numpy(),
            "upper": values.quantile(0.975).to_numpy(),
            "prior": [str(each.distribution) for each in problem.priors.values()],
            "prior_lower": limits.iloc[0].to_numpy(),
            "prior_upper": limits.iloc[1].to_numpy(),
            "share_of_prior_sd": spread,
            "decided_by": np.where(unmoved | unseen | (pressed & _is_bounded(problem)), "prior", "counts"),
            "at_edge_of_prior": pressed,
            "r_hat": convergence(deviates)["r_hat"],
        }
    )
    return table.explode("parameter")


def _is_bounded(problem: Problem) -> Array:
    return np.array(
        [each.distribution.kind in _BOUNDED and "survey" not in each.keys[0][2:3] for each in problem.priors.values()]
    )


def _is_level_of(key: Key, regions: Collection[str]) -> bool:
    return key[2:3] == ("capacity",) and key[3] in regions and key[4] in ("birds", "intercept")


def fullness(problem: Problem, deviates: Array, census: Array) -> dict[str, float]:
    """By region with a K, the most that its birds reached over five years, as a share of it, in the middle draw."""
    values, years = problem.values(deviates), len(problem.record.years)
    capacity = replace(problem.history(values, Chunk(0, len(values)), years), year_effect_sd=0.0).capacity
    if capacity is None or not problem.study.species[problem.species].regulated:
        return {}
    levels = {}
    for index, region in enumerate(problem.study.regions):
        if capacity[index].any():
            birds, room = (
                pd.DataFrame(each).rolling(5, min(5, years)).mean() for each in (census[..., index].T, capacity[index])
            )
            levels[region] = float((birds / room).max().median())
    return levels


def variation_table(problem: Problem, deviates: Array, census: Array) -> pd.DataFrame:
    """By region: SDs in log10, and the share of the counts' changes from year to year that is counting error."""
    study = Rows(problem.study, problem.species, problem.priors, problem.values(deviates)).varied()
    assert isinstance(study, CalibrationStudy)
    rows = []
    for region, series in problem.record.main.items():
        birds = np.log10(census[..., np.isin(list(study.regions), series.members)].sum(axis=-1) + 1)
        extra = study.species[problem.species].errors_of(series.survey).counting_error[region]
        error = extra**2 + (series.stated_error**2).mean()
        share = ratio(2 * error, 2 * error + np.diff(birds).var(axis=1))
        spreads = {"count_sd": series.observed.std(ddof=0), "birds_sd": np.median(birds.std(axis=1))}
        rows.append({"region": region} | spreads | {"error_sd": np.median(error) ** 0.5} | band("error_share", share))
    table = pd.DataFrame(rows)
    return table.assign(separated=table.error_share_upper - table.error_share_lower < WIDEST_SHARE)


class Check(NamedTuple):
    check: str
    value: float
    must_be: str
    limit: float
    cure: str

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit if self.must_be == "at most" else self.value >= self.limit)


def sampler_checks(deviates: Array, noise: float) -> list[Check]:
    """Those that more work can mend. The filter's noise comes last."""
    pooled = deviates.reshape(-1, deviates.shape[-1])
    more = "Check the counts for slips. Then raise calibration.draws, or give fewer parameters a range."
    r_hat = float(np.nan_to_num(convergence(deviates)["r_hat"], nan=np.inf).max())
    distinct = len(np.unique(pooled.round(9), axis=0)) / len(pooled)
    particles = "Check the counts for slips. Then raise calibration.particles."
    return [
        Check("Disagreement between two independent runs (R-hat, where 1 is none)", r_hat, "at most", MOST_R_HAT, more),
        Check("The share of draws that differ", distinct, "at least", FEWEST_DISTINCT, more),
        Check("Chance in the log likelihood (SD)", noise, "at most", MOST_NOISE, particles),
    ]


def checks_table(scores: pd.DataFrame, deviates: Array, noise: float, cause: str = "") -> pd.DataFrame:
    """Each check's value and limit, with the cure if it fails. A `cause` that is known takes the place of any cure."""
    checks = sampler_checks(deviates, noise)
    if len(scores):
        errors, model = overall(scores).rmse_log10 + 1e-9, overall(scores).loc[MODEL]
        wrong = "The model or its ranges miss something in these counts. Look at the hindcast, and widen the ranges."
        # Many regions share their good and bad years, so their counts are not so many tests.
        tests = min(model.years, MOST_TESTS)
        fewest = stats.binom.ppf(0.002, tests, 0.95) / tests
        worst = WORST_ERROR + 2 / model.years
        checks += [
            Check("Counts inside their 95% forecast", model.coverage, "at least", fewest, wrong),
            Check("Forecast error against the long-run mean's", errors[MODEL] / errors[MEAN], "at most", worst, wrong),
        ]
    table = pd.DataFrame(checks).assign(passed=[check.passed for check in checks])
    cures = table.cure.mask(np.full(len(table), bool(cause)), f"The likely cause is that {cause}")
    return table.assign(cure=cures.where(~table.passed, ""))
