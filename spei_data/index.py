"""SPEI from a water balance, as R's SPEI package computes it.

Maximum-likelihood fits, which most Python packages use, differ from R's on skewed data. The one that
fits by L-moments, lmoments3, is under the GPL. So SciPy gives the L-moments and the rest is closed form.
"""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spei_data.errors import ClimateDataError, note
from spei_data.months import unbroken

# Once in a thousand years. Outside its fitted range the distribution would give infinity.
CLIP = 3.09
FEWEST_YEARS, USUAL_YEARS = 10, 30

# Where a series that runs into the future is taken to stop being history.
HISTORY_ENDS = 2020


def compute_spei(
    balance: pd.DataFrame, scale: int = 1, reference: tuple[int, int] | None = None, clip: float = CLIP
) -> pd.DataFrame:
    """SPEI of rain less evapotranspiration, summed over `scale` months and standardised on `reference` years.

    The default reference is the whole series or, if it runs into the future, its years up to 2020.
    """
    from scipy.special import ndtri

    balance = unbroken(balance)
    if not 1 <= scale <= len(balance):
        raise ClimateDataError(f"the scale is {scale} months. Give 1 to {len(balance)}; 1, 3 and 12 are usual.")
    if not clip > 0 or not np.isfinite(clip) or np.isinf(balance.to_numpy()).any():
        raise ClimateDataError("the clip must be a positive number, and the balance must be finite.")
    sums = balance.rolling(scale).sum().to_numpy()
    months, fitted = balance.index.get_level_values("month"), in_reference(balance, reference)
    spei = np.full_like(sums, np.nan)
    for month in range(1, 13):
        sample = sums[(months == month) & fitted]
        _require_sample(sample, balance.columns, month)
        spei[months == month] = ndtri(_log_logistic_cdf(sums[months == month], sample))
    if gaps := int(balance.isna().to_numpy().sum()):
        note(f"{gaps:,} monthly values are missing, and so is each SPEI that needs one.")
    if clipped := int((np.abs(spei) > clip).sum()):
        note(f"Clipped {clipped:,} of {np.count_nonzero(~np.isnan(spei)):,} values to ±{clip:g}.")
    return pd.DataFrame(spei.clip(-clip, clip), balance.index, balance.columns)


def in_reference(monthly: pd.DataFrame, reference: tuple[int, int] | None) -> NDArray[np.bool_]:
    years = monthly.index.get_level_values("year").to_numpy()
    first, last = reference or (years.min(), years.max())
    if reference is None and last > datetime.date.today().year:
        if first > HISTORY_ENDS - FEWEST_YEARS:
            raise ClimateDataError(
                f"the series runs from {first} to {last}, so it is a projection without its history. Standardised "
                "on itself, its drying would vanish. Put the model's historical run before it, or name a reference."
            )
        last = HISTORY_ENDS
        note(f"The series runs into the future, so the reference is {first}-{last}; otherwise drying would vanish.")
    if not years.min() <= first <= last <= years.max():
        raise ClimateDataError(f"the reference {first}-{last} is not within the data, {years.min()}-{years.max()}.")
    if FEWEST_YEARS <= last - first + 1 < USUAL_YEARS:
        note(f"The reference has {last - first + 1} years. With under {USUAL_YEARS}, extremes are poorly known.")
    return np.asarray((years >= first) & (years <= last))


def _require_sample(sample: NDArray[Any], sites: pd.Index, month: int) -> None:
    for site, values in zip(sites, sample.T, strict=True):
        values = values[~np.isnan(values)]
        if len(values) < FEWEST_YEARS:
            raise ClimateDataError(
                f"{site} has {len(values)} values for month {month} in the reference period. "
                f"At least {FEWEST_YEARS} are needed: give a longer record."
            )
        if len(np.unique(values)) < 3:
            raise ClimateDataError(f"{site} hardly varies in month {month}, so it has no SPEI. Remove the site.")


def _log_logistic_cdf(values: NDArray[Any], sample: NDArray[Any]) -> NDArray[Any]:
    """Hosking's generalised logistic, fitted to each column by unbiased probability-weighted moments."""
    from scipy.special import expit
    from scipy.stats import lmoment

    mean, spread, skew = lmoment(sample, order=[1, 2, 3], axis=0, nan_policy="omit")
    shape = np.where(np.abs(skew) > 1e-9, -skew, 1e-9)  # the formulas are 0/0 for a symmetric sample
    scale = spread * np.sinc(shape)
    location = mean - scale * (1 - 1 / np.sinc(shape)) / shape
    with np.errstate(divide="ignore"):
        return np.asarray(expit(-np.log1p(np.maximum(-shape * (values - location) / scale, -1)) / shape))
