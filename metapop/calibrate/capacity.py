"""a_K and b_K from yearly counts (Prowse 2023, 2.2.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from metapop.errors import InputError
from metapop.study.harvest import HarvestStudy

FEWEST_YEARS = 6


@dataclass(frozen=True)
class CapacityFit:
    terms: pd.DataFrame
    """estimate, lower, upper and p_value of the intercept, slope and lag."""
    years: pd.DataFrame
    """log_count, spei, lag and residual for each year that was fitted."""


def fit_capacity(counts: pd.Series, spei: pd.Series, *, drop_zeros: bool, with_slope: bool) -> CapacityFit:
    """Regress log10(count + 1) on the year's SPEI and on the same response a year before.

    The lagged term is centred, so the intercept is that of a year after an average count.
    """
    response = np.log10((counts[counts > 0] if drop_zeros else counts) + 1)
    lag = response.set_axis(response.index + 1)
    years = pd.DataFrame({"log_count": response, "spei": spei, "lag": lag}).dropna().sort_index()
    if len(years) < FEWEST_YEARS:
        raise InputError(
            f"only {len(years)} years have a count, a count the year before and SPEI; {FEWEST_YEARS} are needed"
        )
    years["lag"] -= years["lag"].mean()
    design = pd.DataFrame({"intercept": 1.0, "slope": years.spei, "lag": years.lag})
    design = design if with_slope else design.drop(columns="slope")
    estimates, _, rank, _ = np.linalg.lstsq(design, years.log_count)
    if rank < design.shape[1] or years.log_count.nunique() == 1:
        raise InputError("the counts or the SPEI do not vary")
    years["residual"] = years.log_count - design @ estimates
    freedom = len(years) - rank
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * (years.residual**2).sum() / freedom)
    margin = stats.t.ppf(0.975, freedom) * errors
    terms = {
        "estimate": estimates,
        "lower": estimates - margin,
        "upper": estimates + margin,
        "p_value": 2 * stats.t.sf(np.abs(estimates) / np.maximum(errors, 1e-300), freedom),
    }
    return CapacityFit(pd.DataFrame(terms, index=design.columns), years.rename_axis("year"))


def fit_study(study: HarvestStudy, counts: pd.DataFrame) -> dict[tuple[str, str], CapacityFit | None]:
    """A fit for each species and region in `counts`. None where the species was never seen."""
    fits: dict[tuple[str, str], CapacityFit | None] = {}
    for (species, region), rows in counts.groupby(["species", "region"], sort=False):
        survey, series = study.species[species].survey, rows.set_index("year")["count"].dropna()
        try:
            fits[species, region] = (
                None
                if len(series) and not series.any()
                else fit_capacity(
                    series,
                    study.spei[region],
                    drop_zeros=survey.drop_zero_counts,
                    with_slope=region not in survey.no_slope_in,
                )
            )
        except InputError as error:
            raise InputError(
                f"{species} in {region} cannot be fitted: {error}. Add years, or leave it out of the counts."
            ) from None
    return fits


def capacity_settings(fit: CapacityFit | None) -> dict[str, object]:
    """A fit as the keys of species.NAME.capacity.REGION."""
    if fit is None:
        return {"absent": True}
    settings: dict[str, object] = {}
    for term, row in fit.terms.drop(index="lag").round(4).iterrows():
        settings |= {term: float(row.estimate), f"{term}_limits": [float(row.lower), float(row.upper)]}
    return settings
