"""The commonest events of a year, compiled. In NumPy, most of their time would go on the calls and not on the birds.

Birds are shaped (region, sex, stage, replicate), as they lie in memory. `words` is the generator's state.
A parameter's last axis is the replicate, and may have length 1.
"""

import numba
import numpy as np

from metapop.arrays import Array
from metapop.engine.common import FEMALE, MOST_BIRDS
from metapop.engine.compiling import compile_for, given
from metapop.engine.samplers import binomial_row, multinomial, normals, poisson_row, uniforms

WORDS, BIRDS = numba.uint64[::1], numba.int64[:, :, :, ::1]


@compile_for()
def _require(fits: bool) -> None:
    """Compiled code would read past the end of an array that is too short."""
    if not fits:
        raise ValueError("a rate or a driver needs one value for each replicate")


@compile_for()
def _for_all(values: Array, replicates: int) -> Array:
    if len(values) == 1:
        return np.full(replicates, values[0])
    _require(len(values) == replicates)
    return values.copy()


@compile_for()
def _add(row: Array, total: Array) -> None:
    for k in range(len(row)):
        total[k] += row[k]


@compile_for(WORDS, BIRDS, numba.int64, numba.float64[:, ::1])
def breed(words: Array, birds: Array, first_breeding_age: int, young: Array) -> None:
    """As `Reproduction`. young[region, replicate] is the clutch, and becomes the number of young that were expected."""
    regions, sexes, stages, replicates = birds.shape
    _require(young.shape == (regions, replicates))
    z, each_sex, hatched = np.empty(replicates), np.empty(replicates), np.empty(replicates, np.int64)
    for region in range(regions):
        mothers = np.zeros(replicates, np.int64)
        for stage in range(first_breeding_age, stages):
            _add(birds[region, FEMALE, stage], mothers)
        expected = young[region]
        for k in range(replicates):
            expected[k] *= mothers[k]
            each_sex[k] = expected[k] / 2 if expected[k] < MOST_BIRDS else 0  # the caller refuses any more
        for sex in range(sexes):
            normals(words, z)
            poisson_row(each_sex, z, hatched)
            _add(hatched, birds[region, sex, 0])


@compile_for(WORDS, BIRDS, given(numba.float64, 2), given(numba.float64, 2), BIRDS)
def survive(words: Array, birds: Array, by_stage: Array, by_region: Array, out: Array) -> None:
    """As `Survival`. A bird's chance is its stage's times its region's."""
    regions, sexes, stages, replicates = birds.shape
    z, chances = np.empty(replicates), np.empty((stages, replicates))
    for region in range(regions):
        luck = _for_all(by_region[min(region, len(by_region) - 1)], replicates)
        for stage in range(stages):
            usual = _for_all(by_stage[stage], replicates)
            for k in range(replicates):
                chance = usual[k] * luck[k]
                chances[stage, k] = 1.0 if chance > 1 else chance
        for sex in range(sexes):
            for stage in range(stages):
                normals(words, z)
                binomial_row(birds[region, sex, stage], chances[stage], z, out[region, sex, stage])


@compile_for(WORDS, BIRDS, numba.int64, given(numba.float64, 1), given(numba.float64, 2))
def pool(words: Array, birds: Array, first_stage: int, mobility: Array, capacity: Array) -> None:
    """As `CapacityDispersal`, when all cohorts move alike. `capacity` is shaped (region, replicate)."""
    regions, sexes, stages, replicates = birds.shape
    _require(capacity.shape == (regions, replicates))
    habitat, chance = np.zeros(replicates), _for_all(mobility, replicates)
    for region in range(regions):
        _add(capacity[region], habitat)
    for k in range(replicates):
        chance[k] = chance[k] if habitat[k] > 0 else 0
    cohorts = [(sex, stage) for sex in range(sexes) for stage in range(first_stage, stages)]
    z, leaving = np.empty(replicates), np.empty(replicates, np.int64)
    pooled = np.zeros((len(cohorts), replicates), np.int64)
    for region in range(regions):
        for cohort, (sex, stage) in enumerate(cohorts):
            here = birds[region, sex, stage]
            normals(words, z)
            binomial_row(here, chance, z, leaving)
            _add(leaving, pooled[cohort])
            for k in range(replicates):
                here[k] -= leaving[k]
    deviates = np.empty((regions - 1, len(cohorts), replicates))
    arriving = np.empty((regions, len(cohorts), replicates), np.int64)
    normals(words, deviates.ravel())
    multinomial(pooled, capacity, deviates, arriving)
    for region in range(regions):
        for cohort, (sex, stage) in enumerate(cohorts):
            _add(arriving[region, cohort], birds[region, sex, stage])


@compile_for()
def _draw_from(words: Array, birds: Array, weights: Array, kill: Array) -> bool:
    """Draw `kill` from birds[cohort, replicate]. It becomes what small cohorts could not give: true if there is any."""
    cohorts, replicates = birds.shape
    z, drawn = np.empty((cohorts - 1, 1, replicates)), np.empty((cohorts, 1, replicates), np.int64)
    normals(words, z.ravel())
    multinomial(kill.reshape(1, replicates), birds * weights, z, drawn)
    kill[:] = 0
    for cohort in range(cohorts):
        for row in range(replicates):
            spared = birds[cohort, row] - drawn[cohort, 0, row]
            birds[cohort, row] = max(spared, 0)
            kill[row] -= min(spared, 0)
    return bool(kill.sum())


@compile_for(
    WORDS, numba.int64[::1], numba.int64[:, :, ::1], given(numba.float64, 2), numba.boolean, numba.float64[:, ::1]
)
def remove(words: Array, regions: Array, birds: Array, weights: Array, rounding: bool, kill: Array) -> None:
    """As `harvest.remove`, for some `regions` of birds[region, cohort, replicate].

    kill[index, replicate] is the kill that is wanted in regions[index], and becomes the kill that was made.
    """
    _require(kill.shape[1] == birds.shape[2])
    fraction = np.zeros(kill.shape[1])
    for index, region in enumerate(regions):
        if rounding:
            uniforms(words, fraction)
        own, wanted, whole, sound = birds[region], kill[index], np.zeros(len(fraction), np.int64), True
        for cohort in range(len(own)):
            for row in range(len(whole)):
                whole[row] += own[cohort, row] if weights[cohort, row] > 0 else 0
        for row in range(len(whole)):
            sound &= wanted[row] > -1
            whole[row] = min(wanted[row] + fraction[row], whole[row])
            wanted[row] = whole[row]
        if not sound:
            raise ValueError("a bag is negative or missing")
        overdrawn = _draw_from(words, own, weights, whole)
        while overdrawn:
            rows = np.nonzero(whole)[0]
            few, excess = np.empty((len(own), len(rows)), np.int64), whole[rows]
            their_weights = np.empty(few.shape)
            for place in range(len(rows)):
                for cohort in range(len(own)):
                    few[cohort, place] = own[cohort, rows[place]]
                    their_weights[cohort, place] = weights[cohort, rows[place]]
            overdrawn = _draw_from(words, few, their_weights, excess)
            for place in range(len(rows)):
                whole[rows[place]] = excess[place]
                for cohort in range(len(own)):
                    own[cohort, rows[place]] = few[cohort, place]
