"""The stages that nobody counts, from the one that is counted."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from metapop.arrays import Array
from metapop.decide.grid import State
from metapop.errors import InputError
from metapop.policy.fit_settings import STANDARD_ERROR
from metapop.readers.files import InputFile
from metapop.readers.series import YEAR, distinct_years
from metapop.readers.tables import read_table

# The prior on each unseen stage of the first year, on the log scale, about the stable structure.
STRUCTURE_SD = 0.5


def read_series(file: InputFile, last_year: int) -> pd.DataFrame:
    """By year: breeders and standard_error (NA if not counted), age_ratio and harvest_rate."""
    table = read_table(file, [*YEAR, "breeders", *STANDARD_ERROR, "age_ratio", "harvest_rate"])
    years = distinct_years(table)
    series = pd.DataFrame(index=years)
    for names, most in ((("breeders",), 50), (STANDARD_ERROR, 50), (("age_ratio",), 10), (("harvest_rate",), 1)):
        series[names[0]] = values = table.numbers(column := table.need(*names), missing=True)
        table.refuse(
            (values < 0) | (values > most), column, f"is not from 0 to {most}. Give birds in millions, and 10% as 0.1."
        )
    if years.max() != last_year:
        raise InputError(f"{table.label} ends in {years.max()}, but survey.year is {last_year}. Make them the same.")
    series = series.reindex(range(years.min(), last_year + 1)).rename_axis("year")
    if (unknown := series[["age_ratio", "harvest_rate"]].iloc[:-1].isna().any(axis=1)).any():
        raise InputError(
            f"{table.label} lacks an age ratio or harvest rate for {unknown.idxmax()}. Only the last year may."
        )
    counted = series.dropna(subset="breeders")
    if len(counted) < 4 or not (counted[["breeders", "standard_error"]] > 0).all(axis=None):
        raise InputError(f"{table.label} needs four counts or more, each above 0 and with a standard error above 0.")
    return series


def reconstruct(series: pd.DataFrame, stages: Sequence[str], step: Callable[[State, Array], State]) -> pd.DataFrame:
    """Least squares for the first year's stages, which the known age ratios and harvest rates carry forward."""
    counted = series.breeders.notna().to_numpy()

    def advance(birds: Array, age_ratio: float, harvest_rate: float) -> Array:
        state = dict(zip(stages, birds, strict=True)) | {"age_ratio": np.array(age_ratio)}
        return np.array(list(step(state, np.array(harvest_rate)).values()))

    def path(logs: Array) -> Array:
        birds = [np.exp(logs)]
        for year in series.iloc[:-1].itertuples():
            birds.append(advance(birds[-1], year.age_ratio, year.harvest_rate))
        return np.array(birds)

    stable = np.full(len(stages), first := series.breeders[counted].iloc[0])
    for _ in range(100):
        stable = advance(stable, series.age_ratio.mean(), series.harvest_rate.mean()).clip(1e-9)
        stable *= first / stable[0]

    def misfit(logs: Array) -> Array:
        errors = ((path(logs)[:, 0] - series.breeders) / series.standard_error)[counted]
        shift = logs - np.log(stable)
        return np.concatenate([errors, (shift[1:] - shift[0]) / STRUCTURE_SD])

    fit = least_squares(misfit, np.log(stable))
    birds = path(fit.x)
    slopes = np.array([(path(fit.x + nudge) - birds).sum(axis=1) / 1e-6 for nudge in 1e-6 * np.eye(len(stages))])
    variance = np.einsum("it,ij,jt->t", slopes, np.linalg.pinv(fit.jac.T @ fit.jac), slopes)
    table = pd.DataFrame(birds, series.index, list(stages))
    return table.assign(counted=series.breeders, total=birds.sum(axis=1), total_error=np.sqrt(variance)).reset_index()
