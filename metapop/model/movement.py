"""How each species moves between a study's regions."""

from metapop.engine.dispersal import CapacityDispersal, DistanceDispersal, MatrixDispersal
from metapop.model.study import ModelStudy


def dispersal_of(study: ModelStudy, species: str) -> CapacityDispersal | MatrixDispersal | None:
    bird = study.species[species]
    given = bird.dispersal
    if given is None:
        return None
    restlessness, first = bird.weights(given), bird.first_moving_stage
    if given.site_fidelity is None:
        return MatrixDispersal(study.matrices[species], restlessness=restlessness, first_stage=first)
    if given.distance_scale_km is None:
        return CapacityDispersal(given.site_fidelity, given.attraction, restlessness=restlessness, first_stage=first)
    return DistanceDispersal(
        given.site_fidelity,
        given.attraction,
        study.distances,
        given.distance_scale_km,
        restlessness=restlessness,
        first_stage=first,
    )


def moves(study: ModelStudy, species: str) -> bool:
    """Whether it disperses in the main scenario."""
    allowed = len(study.regions) > 1 and study.scenarios[study.main_scenario].dispersal
    return allowed and study.species[species].dispersal is not None
