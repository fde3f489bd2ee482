"""What each future takes the parameters to be."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.execution.chunks import Chunk, chunks
from metapop.futures.settings import QuotaStudy
from metapop.model.doubts import applicable, posterior_values
from metapop.study.keys import Key, join_key
from metapop.study.limits import CHUNK
from metapop.study.ranges import Range
from metapop.study.rows import Rows, design_rows
from metapop.study.varying import Variable, variables, with_values
from metapop.summaries import Z_95
from sensitivity.designs import FEWEST_SAMPLES

USUAL_SURVEY_CV = 0.15
FEW_REGIONS, FEW_YEARS, LARGEST_CHUNK = 20, 200, 2000


def drawn_studies(study: QuotaStudy, species: str) -> list[tuple[QuotaStudy, Chunk]]:
    """For each chunk of `run`, the study with one value of each uncertain parameter for every replicate."""
    parts = chunks(study.replicates, len(study.regions))
    return [(with_values(study, values), chunk) for chunk, values in drawn_values(study, species, parts)]


def drawn_values(study: QuotaStudy, species: str, parts: Sequence[Chunk]) -> list[tuple[Chunk, dict[Key, Array]]]:
    drawn = uncertain_parameters(study, species)
    every = posterior_values(study, species, Chunk(0, study.replicates)) if study.quota.errors.parameters else {}
    fitted = [{key: values[chunk.rows] for key, values in every.items()} for chunk in parts]
    if not drawn:
        return list(zip(parts, fitted, strict=True))
    rows, problems = design_rows(study, species, "brt", max(study.replicates, FEWEST_SAMPLES["latin"]), drawn)
    sound = rows.values[problems == ""]
    values = sound.iloc[np.arange(study.replicates) % len(sound)]
    return [
        (chunk, Rows(study, species, drawn, values.iloc[chunk.rows]).by_key() | own)
        for own, chunk in zip(fitted, parts, strict=True)
    ]


def chunks_of(study: QuotaStudy) -> list[Chunk]:
    """A closed loop spends much of a small chunk's time in Python: in chunks of 2,000 a future takes half as long."""
    if len(study.regions) > FEW_REGIONS or study.run.years > FEW_YEARS:
        return chunks(study.replicates, len(study.regions))
    pairs = ceil(study.replicates / (2 * LARGEST_CHUNK))  # for two workers
    return chunks(study.replicates, len(study.regions), max(ceil(study.replicates / (2 * pairs)), 2 * CHUNK))


def uncertain_parameters(study: QuotaStudy, species: str) -> dict[str, Variable]:
    if not study.quota.errors.parameters:
        return {}
    if study.quota.sensitivity_ranges:
        found = variables(study, species)
    else:
        found = variables(
            study,
            species,
            _fitted(study, species) | applicable(study, study.quota.errors.ranges),
            "quota.uncertainty.ranges",
        )
    # The rule sets the rate, and a whole number cannot differ within a chunk.
    calibrated = set(posterior_values(study, species, Chunk(0, 1)))
    return {
        name: variable
        for name, variable in found.items()
        if name != "harvest.rate" and not variable.whole and not calibrated.issuperset(variable.keys)
    }


def _fitted(study: QuotaStudy, species: str) -> dict[str, Range]:
    """Normal about each fitted value, with the standard error that its 95% limits imply."""
    return {
        join_key(("species", species, "capacity", region, term)): Range(
            normal=[getattr(fit, term), (limits[1] - limits[0]) / (2 * Z_95)]
        )
        for region, fit in study.species[species].capacity.items()
        for term in ("intercept", "slope")
        if not fit.absent and (limits := getattr(fit, f"{term}_limits")) and limits[0] < limits[1]
    }


def year_effect_sd(study: QuotaStudy, species: str) -> Parameter:
    return study.species[species].year_effects * study.quota.errors.year_effects


def lognormal_error(cv: float | Array, deviate: Array) -> Array:
    """A multiplier whose mean is 1."""
    variance = np.log1p(cv**2)
    return np.asarray(np.exp(variance**0.5 * deviate - variance / 2))


def survey_bias(study: QuotaStudy, species: str, chunk: Chunk) -> Array:
    errors, rng = study.quota.errors, chunk.streams(study.seed).within(species)("survey bias")
    return errors.survey_bias * lognormal_error(errors.survey_bias_cv, rng.standard_normal(chunk.size))


def survey_cv(study: QuotaStudy, species: str) -> float:
    """The stated one; else that of a lognormal with the estimate's 95% limits; else a usual one."""
    if study.quota.errors.survey_cv is not None:
        return study.quota.errors.survey_cv
    limits = study.species[species].survey.estimate_limits
    return USUAL_SURVEY_CV if limits is None else cv_of_limits(*limits)


def cv_of_limits(lower: float, upper: float) -> float:
    return float(np.sqrt(np.expm1((np.log(upper / lower) / 3.92) ** 2)))
