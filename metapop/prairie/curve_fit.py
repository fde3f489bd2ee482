"""The curves of Hochbaum and Caswell's Figures 1 to 3, whose constants are not printed."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.prairie.assembly import Case, ponds, simulate
from metapop.prairie.study import PrairieStudy
from metapop.study.keys import Key
from metapop.study.loading import document_of, revised
from metapop.study.varying import with_values

COHORTS = ("young_female", "young_male", "adult_female", "adult_male")
MEASURES = ("breeding_population", "canadian_kill", "us_kill", *COHORTS, "female_survival", "male_survival")

# What counts as one unit of misfit: a share of the printed birds, or a difference in a printed rate.
POPULATION_ERROR, KILL_ERROR, RATE_ERROR = 0.01, 0.03, 0.007
POND_SERIES = 200


def fit_curves(study: PrairieStudy, unit: str, table: Mapping[str, Sequence[float]]) -> dict[Key, float]:
    """One unit's constants, by bounded least squares on a table of `hen_success` and MEASURES."""
    document = document_of(study)
    document["regions"] = {unit: document["regions"][unit]}
    record = study.calibration(study.records[0])
    birds, (driest, wettest) = record.mallards[unit].mean(), record.ponds[unit].agg(["min", "max"])
    document["regions"][unit]["capacity"] |= {"ponds_at_floor": float(driest), "ponds_at_ceiling": float(wettest)}
    alone = revised(study, document)

    # (start, lowest, highest). Without bounds the fit runs to harvest ceilings above 1.
    unknowns: dict[Key, tuple[float, float, float]] = {
        ("capacity", "floor"): (0.5 * birds, 0.1 * birds, 0.9 * birds),
        ("capacity", "ceiling"): (1.3 * birds, 0.9 * birds, 3 * birds),
        ("capacity", "ponds_at_ceiling"): (0.8 * wettest, driest + 0.25 * (wettest - driest), wettest),
    }
    for cohort in COHORTS:
        unknowns["harvest", cohort, "maximum"] = 0.2, 0.02, 0.6
        unknowns["harvest", cohort, "half_saturation"] = 0.3 * birds, 0.001 * birds, 3 * birds
    for sex in ("female", "male"):
        unknowns["survival", sex, "intercept"] = 0.95, 0.6, 1.2
        unknowns["survival", sex, "fall_per_million"] = 0.1e6 / birds, 0, 1e6 / birds
    keys = [("regions", unit, *key) for key in unknowns]
    start, lowest, highest = np.array(list(unknowns.values())).T

    printed = np.array([table[name] for name in MEASURES], dtype=float)
    errors = np.vstack(
        [printed[:3] * [[POPULATION_ERROR], [KILL_ERROR], [KILL_ERROR]], np.full_like(printed[3:], RATE_ERROR)]
    )

    def misfit(values: Array) -> Array:
        ours = unit_means(with_values(alone, dict(zip(keys, values, strict=True))), table["hen_success"])
        return np.asarray(((ours - printed) / errors)[np.isfinite(printed)])

    fit = least_squares(misfit, start, bounds=(lowest, highest), x_scale=start, diff_step=1e-4)
    fitted = {key: float(f"{value:.4g}") for key, value in zip(keys, fit.x, strict=True)}
    return fitted | {("regions", unit, "capacity", "ponds_at_floor"): float(driest)}


def unit_means(study: PrairieStudy, hen_success: Sequence[float]) -> Array:
    """MEASURES for the study's first unit, shaped (measure, hen success), all on the same random ponds."""
    water = np.tile(ponds(study, "random", Chunk(0, POND_SERIES), 0, study.run.years), len(hen_success))
    case = Case("random", np.repeat(hen_success, POND_SERIES))
    model = simulate(study, case, Chunk(0, water.shape[-1]), pond_series=water)
    names = (*MEASURES[:3], "harvest_rate", "survival")
    means = [model.take_history(name)[0].mean(axis=0).reshape(water.shape[-1], -1) for name in names]
    return np.asarray(np.hstack(means).reshape(len(hen_success), POND_SERIES, -1).mean(axis=1).T)
