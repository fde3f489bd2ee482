"""Hen success fitted to the survey by chi-square, and the model's score on the years after."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapop.arrays import Array, ratio
from metapop.engine.agents import Process
from metapop.engine.reproduction import LimitedBreeding
from metapop.execution.chunks import Chunk
from metapop.prairie.assembly import Case, reset_to_counts, simulate, summed
from metapop.prairie.study import PrairieStudy
from metapop.study.fields import TOTAL
from metapop.study.varying import with_values

CANDIDATES = np.arange(1, 101) / 100


def survey_tables(study: PrairieStudy) -> dict[str, pd.DataFrame]:
    study = with_values(study, {("run", "demographic_noise"): False})
    curves = chi_square(study)
    best = curves.loc[curves.groupby("region", sort=False).chi_square.idxmin()].set_index("region").hen_success
    forecasts = hindcast(study, dict(best))
    return {"hen_success": curves, "hindcast": forecasts, "scores": scores(forecasts), "gaps": study.records[1].gaps()}


def chi_square(study: PrairieStudy) -> pd.DataFrame:
    """Each candidate's misfit to the calibration years, under the ponds of those years."""
    first, last = study.survey.calibration_years
    model = simulate(study, Case("observed", CANDIDATES), Chunk(0, len(CANDIDATES)), years=last - first + 1)
    predicted = _units(study, model.take_history("breeding_population"))[:-1]
    observed = study.calibration(study.records[0]).mallards.to_numpy().T[..., None]
    misfit = np.nansum(ratio((observed - predicted) ** 2, predicted, otherwise=np.inf), axis=1)
    index = pd.MultiIndex.from_product([study.regions, CANDIDATES], names=["region", "hen_success"])
    return pd.Series(misfit.ravel(), index, name="chi_square").reset_index()


def hindcast(study: PrairieStudy, fitted_success: Mapping[str, float]) -> pd.DataFrame:
    """Forecasts of each count after the calibration years, up to the first year that nobody surveyed."""
    counts = study.records[0].mallards.assign(**{TOTAL: lambda units: units.sum(axis=1, skipna=False)})
    start = study.survey.calibration_years[1]
    flown = study.records[1].mallards.loc[start:].notna().any(axis=1).cummin()
    years = flown.index[flown]

    def from_each_count(year: list[Process]) -> list[Process]:
        reset = reset_to_counts({name: each.to_numpy() for name, each in study.records[1].mallards.loc[years].items()})
        breeding = next(index for index, process in enumerate(year) if isinstance(process, LimitedBreeding))
        return [*year[:breeding], reset, *year[breeding:]]

    def run(success: Mapping[str, float] | None, one_year_ahead: bool = False) -> pd.DataFrame:
        edit = from_each_count if one_year_ahead else list
        model = simulate(study, Case("observed", success), Chunk(0, 1), edit, first_year=start, years=len(years))
        return pd.DataFrame(_units(study, model.take_history("breeding_population"))[..., 0].T, years, counts.columns)

    columns = {
        "count": counts,
        "model": run(None),
        "model_refitted": run(fitted_success),
        "model_one_year_ahead": run(None, one_year_ahead=True),
        "last_count": counts.shift(),
        "long_run_mean": counts.isna() * 0 + counts.loc[slice(*study.survey.calibration_years)].mean(),
    }
    table = pd.DataFrame({name: values.loc[years[1:]].unstack() for name, values in columns.items()})
    return table.rename_axis(["region", "year"]).reset_index()


def scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Every forecast of a region is scored on the same years."""
    rows = [
        (region, name, len(years), np.sqrt((error**2).mean()), error.abs().mean(), error.mean())
        for region, years in forecasts.dropna().groupby("region", sort=False)
        for name, error in years.loc[:, "model":].sub(years["count"], axis=0).items()
    ]
    return pd.DataFrame(rows, columns=["region", "forecast", "years", "rmse", "mean_absolute_error", "bias"])


def _units(study: PrairieStudy, values: Array) -> Array:
    return summed(study, values)[-len(study.regions) - 1 :]
