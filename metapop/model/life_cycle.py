"""What a life cycle implies, and where it cannot be what its author meant."""

from collections.abc import Iterator

import numpy as np

from metapop.arrays import Array, Parameter
from metapop.engine.common import BREEDING, FEMALE, SURVIVAL
from metapop.engine.matrices import stable_stages
from metapop.environment.variation import rate_at, root
from metapop.errors import listing
from metapop.model.species import Species

DRAWS = 20_000
# A mean that limits move by less than this share of itself is not worth a note.
SLIGHT = 0.005


def mean_breeding_age(moves: Array, fecundity: Array) -> float:
    """Among the recruits that live to breed, or NaN if none does.

    A recruit is a year old when it first breeds, whether it was counted just before or just after hatching.
    """
    breeds = fecundity.any(axis=0)
    if not (_reached(moves, fecundity) & breeds).any():
        return np.nan
    recruits = fecundity @ (stable_stages(moves + fecundity) + 1e-12)
    # A bird that has bred goes no further. `stays` counts the years that it spends in each stage until then.
    stays = np.linalg.pinv(np.eye(len(moves)) - moves * ~breeds)
    return float((stays @ stays @ recruits)[breeds].sum() / (stays @ recruits)[breeds].sum())


def doubts(species: Species, region: str) -> Iterator[str]:
    transitions, fecundity = species.matrices(species.mean_rates(region))
    moves, stages = transitions[..., FEMALE], np.array(species.stage_names)
    reached = _reached(transitions.sum(axis=-1), fecundity)
    if fecundity.any() and not reached.all():
        breeding = "" if (reached & fecundity.any(axis=0)).any() else ", so none can breed and there is no take"
        yield f"no recruit can reach the stage {listing(stages[~reached])}{breeding}. Is a transition missing?"
    goes_backwards = np.triu(moves, 1).any() and not np.tril(moves, -1).any()
    only_youngest_breed = fecundity[1:, 0].any() and not fecundity[:, 1:].any()
    if goes_backwards or only_youngest_breed:
        yield (
            f"its {'transitions' if goes_backwards else 'fecundity'} matrix looks transposed. A row is the stage that "
            "birds go to, and a column the one that they come from. Ignore this if the oldest stage is listed first."
        )
    if (species.yearly or species.error) and not species.posterior:  # a fit has allowed for any limits
        yield from _moved_means(species, region)


def _reached(moves: Array, fecundity: Array) -> Array:
    reached = fecundity.any(axis=1)
    for _ in moves:
        reached = reached | (moves @ reached > 0)
    return np.asarray(reached)


def _moved_means(species: Species, region: str) -> Iterator[str]:
    """No rate goes below 0, and no survival above 1. That can move a mean."""
    free, held = (_drawn_matrices(species, region, limited) for limited in (False, True))
    moved = []
    for name in free:
        for stage, meant, realised in zip(species.stage_names, free[name], held[name], strict=True):
            if abs(realised - meant) > SLIGHT * abs(meant) + 1e-9:
                moved.append(f"the {name} of '{stage}' averages {realised:.3f}, and not {meant:.3f}")
    if moved:
        yield (
            f"chance would take some rates below 0, or a survival above 1. "
            f"They are cut off there, so {'; '.join(moved)}. "
            "Use a beta distribution, or vary a stage's whole survival as one named rate."
        )


def _drawn_matrices(species: Species, region: str, limited: bool) -> dict[str, Array]:
    """Each stage's mean survival and fecundity. The deviates come in opposite pairs, and are the same in each call."""
    rng = np.random.default_rng(0)
    rates: dict[str, Parameter] = dict(species.mean_rates(region))
    for spreads in (species.error, species.yearly):
        deviates = rng.standard_normal((len(spreads), DRAWS // 2))
        if spreads and spreads is species.yearly and species.correlation:
            deviates = root(species.correlation.between(list(spreads))) @ deviates
        for (name, spread), luck in zip(spreads.items(), np.hstack([deviates, -deviates]), strict=True):
            shape = species.shape_of(name, spread)
            is_free = shape == "normal" and not limited
            rates[name] = rates[name] + spread.sd * luck if is_free else rate_at(luck, rates[name], spread.sd, shape)
    transitions, fecundity = species.matrices(rates)
    moves = transitions[..., FEMALE]
    if limited:
        moves, fecundity = moves.clip(0), fecundity.clip(0)
    survival = moves.sum(axis=-2) * np.reshape(rates[SURVIVAL], (-1, 1))
    young = fecundity.sum(axis=-2) * np.reshape(rates[BREEDING], (-1, 1))
    return {"survival": (survival.clip(max=1) if limited else survival).mean(axis=0), "fecundity": young.mean(axis=0)}
