"""What each future takes the parameters to be."""

import numpy as np

from metapop.arrays import Array
from metapop.execution.chunks import Chunk, chunks
from metapop.harvest.quota_settings import applicable
from metapop.harvest.study import HarvestStudy
from metapop.study.keys import Key, join_key
from metapop.study.ranges import Range
from metapop.study.rows import Rows, design_rows
from metapop.study.varying import Variable, variables, with_values
from metapop.summaries import Z_95
from sensitivity.designs import FEWEST_SAMPLES


def drawn_studies(study: HarvestStudy, species: str) -> list[tuple[HarvestStudy, Chunk]]:
    """For each chunk, the study with one value of each uncertain parameter for every replicate."""
    return [(with_values(study, values), chunk) for values, chunk in drawn_values(study, species)]


def drawn_values(study: HarvestStudy, species: str) -> list[tuple[dict[Key, Array], Chunk]]:
    parts, drawn = chunks(study.replicates, len(study.regions)), uncertain_parameters(study, species)
    fitted = [study.posterior_values(species, chunk) if study.quota.errors.parameters else {} for chunk in parts]
    if not drawn:
        return list(zip(fitted, parts, strict=True))
    rows, problems = design_rows(study, species, "brt", max(study.replicates, FEWEST_SAMPLES["latin"]), drawn)
    sound = rows.values[problems == ""]
    values = sound.iloc[np.arange(study.replicates) % len(sound)]
    return [
        (Rows(study, species, drawn, values.iloc[chunk.rows]).by_key() | own, chunk)
        for own, chunk in zip(fitted, parts, strict=True)
    ]


def uncertain_parameters(study: HarvestStudy, species: str) -> dict[str, Variable]:
    if not study.quota.errors.parameters:
        return {}
    if study.format == 1:
        found = variables(study, species)
    else:
        found = variables(
            study,
            species,
            _fitted(study, species) | applicable(study, study.quota.errors.ranges),
            "quota.uncertainty.ranges",
        )
    # The rule sets the rate, and a whole number cannot differ within a chunk.
    calibrated = set(study.posterior_values(species, Chunk(0, 1)))
    return {
        name: variable
        for name, variable in found.items()
        if name != "harvest.rate" and not variable.whole and not calibrated.issuperset(variable.keys)
    }


def _fitted(study: HarvestStudy, species: str) -> dict[str, Range]:
    """Normal about each fitted value, with the standard error that its 95% limits imply."""
    return {
        join_key(("species", species, "capacity", region, term)): Range(
            normal=[getattr(fit, term), (limits[1] - limits[0]) / (2 * Z_95)]
        )
        for region, fit in study.species[species].capacity.items()
        for term in ("intercept", "slope")
        if not fit.absent and (limits := getattr(fit, f"{term}_limits")) and limits[0] < limits[1]
    }
