"""What each future takes the parameters to be."""

import numpy as np

from metapop.execution.chunks import Chunk, chunks
from metapop.harvest.quota_settings import ASSUMED_RANGES
from metapop.harvest.study import HarvestStudy
from metapop.study.keys import covers, join_key, split_key
from metapop.study.ranges import Range
from metapop.study.rows import Rows, design_rows
from metapop.study.varying import Variable, scalars, variables, with_values
from metapop.summaries import Z_95
from sensitivity.designs import FEWEST_SAMPLES


def drawn_studies(study: HarvestStudy, species: str) -> list[tuple[HarvestStudy, Chunk]]:
    """For each chunk, the study with one value of each uncertain parameter for every replicate."""
    parts, drawn = chunks(study.replicates), uncertain_parameters(study, species)
    if not drawn:
        return [(study, chunk) for chunk in parts]
    rows, problems = design_rows(study, species, "brt", max(study.replicates, FEWEST_SAMPLES["latin"]), drawn)
    sound = rows.values[problems == ""]
    values = sound.iloc[np.arange(study.replicates) % len(sound)]
    return [(with_values(study, Rows(study, species, drawn, values.iloc[c.rows]).by_key()), c) for c in parts]


def uncertain_parameters(study: HarvestStudy, species: str) -> dict[str, Variable]:
    if not study.quota.errors.parameters:
        return {}
    if study.format == 1:
        found = variables(study, species)
    else:
        found = variables(study, species, _fitted(study, species) | _stated(study), "quota.uncertainty.ranges")
    # The rule sets the rate, and a whole number cannot differ within a chunk.
    return {name: variable for name, variable in found.items() if name != "harvest.rate" and not variable.whole}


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


def _stated(study: HarvestStudy) -> dict[str, Range]:
    """A default range may name a parameter that this study does without. The user's own may not."""
    keys = scalars(study)
    return {
        name: spec
        for name, spec in study.quota.errors.ranges.items()
        if name not in ASSUMED_RANGES or any(covers(split_key(name), key) for key in keys)
    }
