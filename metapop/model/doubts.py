"""What is not known exactly about a model's parameters."""

from metapop.arrays import Array
from metapop.execution.chunks import Chunk
from metapop.model.study import ModelStudy
from metapop.study.keys import Key, covers, split_key
from metapop.study.ranges import Range
from metapop.study.varying import scalars

# For values that come with no estimated error: about the spreads of Prowse (2023), Table 2, centred on the study's own.
ASSUMED_RANGES = {
    "harvest.crippling_loss": Range(factor=[0.5, 1.5]),
    "species.*.max_growth_rate": Range(factor=[0.7, 1.3]),
    "species.*.density_curvature": Range(log_factor=[0.5, 2]),
    "species.*.dispersal.site_fidelity": Range(factor=[0.5, 1.5]),
    "species.*.dispersal.attraction": Range(factor=[0.01, 1.99]),
}


def applicable(study: ModelStudy, ranges: dict[str, Range]) -> dict[str, Range]:
    """A default range may name a parameter that this study does without. The user's own may not."""
    keys = scalars(study)
    return {
        name: spec
        for name, spec in ranges.items()
        if name not in ASSUMED_RANGES or any(covers(split_key(name), key) for key in keys)
    }


def posterior_values(study: ModelStudy, species: str, chunk: Chunk) -> dict[Key, Array]:
    """The draws of each calibrated parameter, which follow any change that the user has made to it since."""
    posterior = study.species[species].posterior
    if posterior is None:
        return {}
    present, values = scalars(study), {}
    for key in map(split_key, posterior.values):
        draws = posterior.about(key, present[key], chunk) if key in present else None
        if draws is not None:
            values[key] = draws
    return values
