"""How far a ranking can be trusted at this sample size."""

import numpy as np

from sensitivity.indices import Array, Estimator

HALF_SAMPLES = 20
T_95 = 2.093  # Student's t for 19 degrees of freedom
FEWEST_BLOCKS, FEWEST_RUNS = 4, 50

LEADERS = 4
# Parameters closer than this share of the leader's index are tied, and may swap.
TIE = 0.02
SETTLED = 0.9


def half_samples(estimate: Estimator, x: Array, y: Array, block: int, seed: int) -> dict[str, Array]:
    """Each index on random halves of the sample, shaped (half, parameter).

    Halves scatter about the whole sample's estimate as that does about the truth. A bootstrap would
    repeat rows, which trees and RBD-FAST mistake for signal.
    """
    rng = np.random.default_rng(seed)
    blocks = np.arange(len(y)).reshape(-1, block)
    halves = (rng.permutation(blocks)[: len(blocks) // 2].ravel() for _ in range(HALF_SAMPLES))
    estimates = [estimate(x[rows], y[rows]) for rows in halves if np.ptp(y[rows]) > 0]
    return {name: np.array([each[name] for each in estimates]) for name in estimates[0]}


def growing_samples(estimate: Estimator, x: Array, y: Array, block: int, seed: int) -> dict[int, dict[str, Array]]:
    """By the number of runs, each index on a sixteenth of the sample, then on an eighth, and so on up to a half."""
    blocks = np.random.default_rng(seed).permutation(np.arange(len(y)).reshape(-1, block))
    fewest = FEWEST_BLOCKS if block > 1 else FEWEST_RUNS
    samples = [blocks[: len(blocks) // parts].ravel() for parts in (16, 8, 4, 2) if len(blocks) // parts >= fewest]
    return {len(rows): estimate(x[rows], y[rows]) for rows in samples if np.ptp(y[rows]) > 0}


def margin(halves: Array) -> Array:
    """Half the width of a 95% interval."""
    return np.asarray(T_95 * halves.std(axis=0, ddof=1))


def above_floor(values: Array, halves: Array, dummy: int, errors: float) -> Array:
    """Which parameters beat the dummy by this many standard errors."""
    return np.asarray(values - values[dummy] > errors * (halves - halves[:, [dummy]]).std(axis=0, ddof=1))


def rank_agreement(values: Array, halves: Array, real: Array) -> float:
    """The share of halves in which none of the leading real parameters is overtaken."""
    order = np.argsort(-values)
    ranked, tie = halves[:, order], TIE * values.max()
    places = [place for place in range(min(LEADERS, len(order) - 1)) if real[order[place]]]
    kept = [ranked[:, place] + tie >= ranked[:, place + 1 :].max(axis=1) for place in places]
    return float(np.all(kept, axis=0).mean()) if kept else 0.0
