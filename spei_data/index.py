"""SPEI from a water balance, as R's SPEI package computes it.

Maximum-likelihood fits, which most Python packages use, differ from R's on skewed data. The one that
fits by L-moments, lmoments3, is under the GPL. So the fit is written out here, in closed form.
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
    balance = unbroken(balance)
    require_settings(len(balance), scale, clip)
    if np.isinf(balance.to_numpy()).any():
        raise ClimateDataError("the balance must be finite.")
    reference = reference_years(balance.index, reference)
    sums, fitted = balance.rolling(scale).sum().to_numpy(), in_reference(balance, reference)
    for month in range(1, 13):
        _require_sample(sums[(balance.index.get_level_values("month") == month) & fitted], balance.columns, month)
    spei = standardised(balance, scale, reference)
    if gaps := int(balance.isna().to_numpy().sum()):
        note(f"{gaps:,} monthly values are missing, and so is each SPEI that needs one.")
    if clipped := int((np.abs(spei) > clip).sum()):
        note(f"Clipped {clipped:,} of {np.count_nonzero(~np.isnan(spei)):,} values to ±{clip:g}.")
    return pd.DataFrame(spei.clip(-clip, clip), balance.index, balance.columns)


def require_settings(months: int, scale: int, clip: float) -> None:
    if not 1 <= scale <= months:
        raise ClimateDataError(f"the scale is {scale} months. Give 1 to {months}; 1, 3 and 12 are usual.")
    if not 0 < clip < np.inf:
        raise ClimateDataError("the clip must be a positive number.")


def standardised(balance: pd.DataFrame, scale: int, reference: tuple[int, int]) -> NDArray[Any]:
    """Not yet clipped. A calendar month with too few values, or with no variation, is missing."""
    from scipy.special import ndtri

    sums = np.full(balance.shape, np.nan)
    sums[scale - 1 :] = np.lib.stride_tricks.sliding_window_view(balance.to_numpy(), scale, axis=0).sum(axis=-1)
    months, fitted = balance.index.get_level_values("month"), in_reference(balance, reference)
    for month in range(1, 13):
        sums[months == month] = ndtri(_log_logistic_cdf(sums[months == month], sums[(months == month) & fitted]))
    return sums


def in_reference(monthly: pd.DataFrame, reference: tuple[int, int]) -> NDArray[np.bool_]:
    first, last = reference
    years = monthly.index.get_level_values("year").to_numpy()
    return np.asarray((years >= first) & (years <= last))


def reference_years(months: pd.Index, reference: tuple[int, int] | None) -> tuple[int, int]:
    years = months.get_level_values("year").to_numpy()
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
    if last - first + 1 < FEWEST_YEARS:
        raise ClimateDataError(
            f"the reference has {last - first + 1} years. At least {FEWEST_YEARS} are needed: give a longer record."
        )
    return int(first), int(last)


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


@np.errstate(all="ignore")
def _l_moments(sample: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The mean, L-scale and L-skew of each column. SciPy's would take the columns one by one if any had a gap."""
    ordered, size = np.nan_to_num(np.sort(sample, axis=0)), np.count_nonzero(~np.isnan(sample), axis=0)
    rank = np.arange(len(sample))[:, None]
    weights = (1, rank / (size - 1), rank * (rank - 1) / ((size - 1) * (size - 2)))
    b0, b1, b2 = ((weight * ordered).sum(axis=0) / size for weight in weights)
    spread = np.where((size >= FEWEST_YEARS) & (2 * b1 - b0 > 1e-9 * np.abs(b0)), 2 * b1 - b0, np.nan)
    return b0, spread, (6 * b2 - 6 * b1 + b0) / spread


def _log_logistic_cdf(values: NDArray[Any], sample: NDArray[Any]) -> NDArray[Any]:
    """Hosking's generalised logistic, fitted to each column by unbiased probability-weighted moments."""
    from scipy.special import expit

    mean, spread, skew = _l_moments(sample)
    shape = np.where(np.abs(skew) > 1e-9, -skew, 1e-9)  # the formulas are 0/0 for a symmetric sample
    scale = spread * np.sinc(shape)
    location = mean - scale * (1 - 1 / np.sinc(shape)) / shape
    with np.errstate(all="ignore"):
        return np.asarray(expit(-np.log1p(np.maximum(-shape * (values - location) / scale, -1)) / shape))
