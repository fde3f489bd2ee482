"""a_K and b_K from yearly counts (Prowse 2023, 2.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from metapop.errors import InputError
from metapop.fitting.settings import CalibrationStudy

FEWEST_YEARS = 6
ENOUGH_YEARS = 15


@dataclass(frozen=True)
class CapacityFit:
    terms: pd.DataFrame
    """estimate, lower, upper and p_value of the intercept and, where fitted, the slope and lag."""
    years: pd.DataFrame
    """log_count, spei and residual for each year that was fitted."""
    zero_share: float

    def settings(self) -> dict[str, object]:
        """As the keys of species.NAME.capacity.REGION."""
        settings: dict[str, object] = {}
        for term, row in self.terms.drop(index="lag", errors="ignore").round(4).iterrows():
            settings |= {term: float(row.estimate), f"{term}_limits": [float(row.lower), float(row.upper)]}
        return settings

    def spread(self) -> float:
        """The SD of the residuals. A count of zero says that a year was bad but not how bad, so it is left out."""
        return float(np.nan_to_num(self.years.residual[self.years.log_count > 0].std()))

    def trend(self) -> float:
        """The change in ten years beside SPEI, or 0 if it may be chance. The fit's own lag would hide it."""
        if len(self.years) < FEWEST_YEARS:
            return 0.0
        design = np.column_stack(
            [np.ones(len(self.years)), self.years.spei, self.years.index - np.mean(self.years.index)]
        )
        estimates = np.linalg.lstsq(design, self.years.log_count)[0]
        left = self.years.log_count.to_numpy() - design @ estimates
        # Runs of good years look like a trend, so autocorrelated years count as fewer.
        lagged = np.clip(left[1:] @ left[:-1] / max(left @ left, 1e-20), 0, 0.9)
        freedom = max(len(left) * (1 - lagged) / (1 + lagged) - 3, 1)
        error = np.sqrt(np.linalg.pinv(design.T @ design)[2, 2] * max(left @ left, 1e-12) / freedom)
        return float(10 ** (10 * estimates[2]) - 1) if abs(estimates[2]) > stats.t.ppf(0.99, freedom) * error else 0.0

    def checks(self) -> dict[str, object]:
        """Residual checks, and what makes the fit weak."""
        residual = self.years.residual
        spread = (residual**2).sum()
        lagged = (residual * residual.set_axis(residual.index + 1)).sum() / spread if spread > 1e-20 else np.nan
        normal = stats.shapiro(residual).pvalue if len(residual) > 2 and spread > 1e-20 else np.nan
        slope = self.terms.reindex(["slope"]).iloc[0]
        weaknesses = {
            f"a trend of {self.trend():+.0%} a decade that SPEI does not explain": self.trend() != 0,
            "too few years or too little change for SPEI, so only the mean is fitted": "lag" not in self.terms.index,
            f"only {len(residual)} years": len(residual) < ENOUGH_YEARS,
            "the effect of SPEI cannot be told from zero": slope.lower <= 0 <= slope.upper,
            "K falls in wet years": slope.estimate < 0,
            f"{self.zero_share:.0%} of counts are zero": self.zero_share > 0.25,
            "residuals are autocorrelated": abs(lagged) > 2 / np.sqrt(len(residual)),
            "residuals are not normal": normal < 0.01,
        }
        total = self.years.log_count.var(ddof=0) * len(residual)
        return {
            "years": len(residual),
            "r2": 1 - spread / total if total > 1e-20 else np.nan,
            "residual_autocorrelation": lagged,
            "normality_p": normal,
            "warning": "; ".join(weakness for weakness, holds in weaknesses.items() if holds),
        }


def fit_capacity(counts: pd.Series, spei: pd.Series, *, drop_zeros: bool, with_slope: bool) -> CapacityFit:
    """Regress log10(count + 1) on the year's SPEI and on the same response a year before.

    The lagged term is centred, so the intercept is that of a year after an average count.
    """
    response = np.log10((counts[counts > 0] if drop_zeros else counts) + 1)
    lag = response.set_axis(response.index + 1)
    known = pd.DataFrame({"log_count": response, "spei": spei, "lag": lag}).dropna(subset=["log_count", "spei"])
    if len(known) < 2:
        raise InputError(f"{len(known)} of its years have both a count and SPEI ({spei.index[0]} to {spei.index[-1]})")
    years = known.dropna().sort_index()
    design = pd.DataFrame({"intercept": 1.0, "slope": years.spei, "lag": years.lag - years.lag.mean()})
    design = design if with_slope else design.drop(columns="slope")
    if len(years) < FEWEST_YEARS or np.linalg.matrix_rank(design) < design.shape[1]:
        years = known.sort_index()
        design = pd.DataFrame({"intercept": 1.0}, index=years.index)
    estimates = np.linalg.lstsq(design, years.log_count)[0]
    years = years.drop(columns="lag").assign(residual=years.log_count - design @ estimates)
    freedom = len(years) - design.shape[1]
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * (years.residual**2).sum() / freedom)
    margin = stats.t.ppf(0.975, freedom) * errors
    terms = {
        "estimate": estimates,
        "lower": estimates - margin,
        "upper": estimates + margin,
        "p_value": 2 * stats.t.sf(np.abs(estimates) / np.maximum(errors, 1e-100), freedom),
    }
    return CapacityFit(pd.DataFrame(terms, index=design.columns), years.rename_axis("year"), (counts == 0).mean())


def fit_study(study: CalibrationStudy, counts: pd.DataFrame) -> dict[tuple[str, str], CapacityFit | None]:
    """A fit for each species and region in `counts`. None where the species was never seen."""
    fits: dict[tuple[str, str], CapacityFit | None] = {}
    for (species, region), rows in counts.dropna().groupby(["species", "region"], sort=False):
        survey, series = study.species[species].survey, rows.set_index("year")["count"]
        options = {"drop_zeros": survey.drop_zero_counts, "with_slope": region not in survey.no_slope_in}
        try:
            fits[species, region] = fit_capacity(series, study.spei[region], **options) if series.any() else None
        except InputError as error:
            raise InputError(
                f"{species} in {region} cannot be fitted: {error}. Add years of counts or of SPEI."
            ) from None
    return fits


def fitted_ranges(fits: dict[tuple[str, str], CapacityFit | None]) -> dict[str, list[float]]:
    """The lowest and highest SPEI that each region's fits have seen."""
    seen: dict[str, list[float]] = {}
    for (_, region), fit in fits.items():
        seen.setdefault(region, []).extend(fit.years.spei if fit else [])
    return {region: [float(min(values)), float(max(values))] for region, values in seen.items() if values}


def shared_year_effect(fits: Sequence[CapacityFit]) -> float | None:
    """The SD of what one species' residuals share between regions, or None if no two have enough years together.

    Counting error differs from region to region, so the covariance of two regions is the variance of the real
    good and bad years. Each pair is weighted by its precision.
    """
    covariances, weights = [], []
    for one, other in combinations(fits, 2):
        both = pd.concat([one.years.residual, other.years.residual], axis=1).dropna()
        scale = one.spread() * other.spread()
        if len(both) >= FEWEST_YEARS and scale > 1e-12 and both.std().min() > 1e-9:
            covariances.append(both.corr().iloc[0, 1] * scale)
            weights.append(len(both) / scale**2)
    return float(np.sqrt(max(np.average(covariances, weights=weights), 0))) if weights else None
