"""How each species moves between a study's regions."""

from typing import Any

import numpy as np

from metapop.engine.dispersal import CapacityDispersal, DistanceDispersal, LinkDispersal, Links
from metapop.model.study import ModelStudy


def dispersal_of(study: ModelStudy, species: str) -> CapacityDispersal | LinkDispersal | None:
    bird = study.species[species]
    given = bird.dispersal
    if given is None:
        return None
    habits: dict[str, Any] = {
        "restlessness": bird.weights(given),
        "first_stage": bird.first_moving_stage,
        "survival": 1.0 if given.survival is None else given.survival,
        "crowding": given.crowding,
        "crowding_stages": bird.crowding_stages,
    }
    if given.site_fidelity is None:
        return LinkDispersal([Links(*moves) for moves in study.links[species]], **habits)
    if given.distance_scale_km is None:
        return CapacityDispersal(given.site_fidelity, given.attraction, **habits)
    greatest = np.inf if given.greatest_km is None else given.greatest_km
    return DistanceDispersal(
        given.site_fidelity, given.attraction, study.distances, given.distance_scale_km, greatest, **habits
    )


def moves(study: ModelStudy, species: str) -> bool:
    """Whether it disperses in the main scenario."""
    allowed = len(study.regions) > 1 and study.scenarios[study.main_scenario].dispersal
    return allowed and study.species[species].dispersal is not None
