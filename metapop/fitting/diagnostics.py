"""Whether a calibration can be trusted, and what its counts could and could not show."""

import numpy as np
import pandas as pd
from scipy import stats

from metapop.arrays import Array, ratio
from metapop.decide.convergence import convergence
from metapop.fitting.hindcast import MEAN, MODEL, band
from metapop.fitting.history import Record
from metapop.fitting.sampling import Problem
from metapop.study.keys import join_key
from metapop.summaries import Z_95

# Two runs of draws that were copied from one another are noisier than four long chains, whose limit is 1.01.
MOST_R_HAT, FEWEST_DISTINCT, MOST_NOISE = 1.05, 0.3, 2.0
# In prior standard deviations.
UNMOVED, FAR_OUT = 1.0, 2.0
UNNARROWED = 0.8
WIDEST_SHARE = 0.4
# A model that forecasts this much worse than the mean of earlier counts is missing something.
WORST_ERROR = 1.25


def posterior_table(problem: Problem, deviates: Array) -> pd.DataFrame:
    """`deviates` is shaped (run, draw, parameter). Their prior is standard normal, whatever the parameter's."""
    pooled = deviates.reshape(-1, deviates.shape[-1])
    values, shift, spread = problem.values(pooled), pooled.mean(axis=0), pooled.std(axis=0)
    limits = problem.values(np.outer([-Z_95, Z_95], np.ones(len(problem.priors))))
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
            "decided_by": np.where((spread > UNNARROWED) & (np.abs(shift) < UNMOVED), "prior", "counts"),
            "at_edge_of_prior": np.abs(shift) > FAR_OUT,
            "r_hat": convergence(deviates)["r_hat"],
        }
    )
    return table.explode("parameter")


def variation_table(record: Record, census: Array, errors: pd.DataFrame) -> pd.DataFrame:
    """By region: SDs in log10, and the share of the counts' changes from year to year that is counting error."""
    rows = []
    for region in record.counted:
        index = list(record.count).index(region)
        birds = np.log10(census[..., index] + 1)
        error = errors[region].to_numpy() ** 2 + (record.log_error[:, index] ** 2).mean()
        share = ratio(2 * error, 2 * error + np.diff(birds).var(axis=1))
        spreads = {"count_sd": np.nanstd(record.log_count[:, index]), "birds_sd": np.median(birds.std(axis=1))}
        rows.append({"region": region} | spreads | {"error_sd": np.median(error) ** 0.5} | band("error_share", share))
    table = pd.DataFrame(rows)
    return table.assign(separated=table.error_share_upper - table.error_share_lower < WIDEST_SHARE)


def checks_table(posterior: pd.DataFrame, scores: pd.DataFrame, deviates: Array, noise: float) -> pd.DataFrame:
    """Each check's value and limit, with the cure if it fails."""
    overall = scores[scores.region == scores.region.iloc[-1]].set_index("forecast")
    years, pooled = overall.years[MODEL], deviates.reshape(-1, deviates.shape[-1])
    more = "Check the counts for slips. Then raise calibration.draws, or give fewer parameters a range."
    wrong = "The model or its ranges miss something in these counts. Look at the hindcast, and widen the ranges."
    checks = [
        (
            "Disagreement between two independent runs (R-hat, where 1 is none)",
            posterior.r_hat.fillna(np.inf).max(),
            "at most",
            MOST_R_HAT,
            more,
        ),
        (
            "The share of draws that differ",
            len(np.unique(pooled.round(9), axis=0)) / len(pooled),
            "at least",
            FEWEST_DISTINCT,
            more,
        ),
        (
            "Chance in the log likelihood (SD)",
            noise,
            "at most",
            MOST_NOISE,
            "Check the counts for slips. Then raise calibration.particles.",
        ),
        (
            "Counts inside their 95% forecast",
            overall.coverage[MODEL],
            "at least",
            stats.binom.ppf(0.002, years, 0.95) / years,
            wrong,
        ),
        (
            "Forecast error against the long-run mean's",
            (overall.rmse_log10[MODEL] + 1e-9) / (overall.rmse_log10[MEAN] + 1e-9),
            "at most",
            WORST_ERROR + 2 / years,
            wrong,
        ),
    ]
    table = pd.DataFrame(checks, columns=["check", "value", "must_be", "limit", "cure"])
    passed = np.where(table.must_be == "at most", table.value <= table.limit, table.value >= table.limit)
    return table.assign(passed=passed, cure=table.cure.where(~passed, ""))
