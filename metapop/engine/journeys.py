"""Where birds that have set out land, compiled. An axis for the replicate may have length 1, and then serves all."""

import numba
import numpy as np

from metapop.arrays import Array
from metapop.engine.compiling import compile_for, given
from metapop.engine.samplers import U, next_bits, normals, one_binomial

# With more birds than this for each link, a binomial draw for each link is quicker than a choice for each bird.
FLOCK = 25


@compile_for(
    given(numba.int64, 3),
    given(numba.float64, 2),
    given(numba.float64, 2),
    given(numba.int64, 1),
    numba.int64,
    numba.int64,
    numba.int64[:, :, :, ::1],
)
def scatter(leaving: Array, capacity: Array, decay: Array, order: Array, origin: int, seed: int, out: Array) -> None:
    """Share leaving[replicate, stage, sex] among out[..., region], by capacity[replicate, region] times `decay`.

    `decay` follows the regions' `order`, nearest first. While many birds are left, each region takes a binomial
    share of them. The last few choose one by one, so that a far region costs nothing unless a bird gets there.
    """
    np.random.seed(seed)  # noqa: NPY002  This is the compiled code's own generator.
    regions = len(order)
    rest = np.zeros(regions + 1)
    for replicate in range(len(leaving)):
        if replicate < max(len(capacity), len(decay)):
            pull, near = capacity[replicate % len(capacity)], decay[replicate % len(decay)]
            for place in range(regions - 1, -1, -1):
                rest[place] = rest[place + 1] + pull[order[place]] * near[place]
        for stage in range(leaving.shape[1]):
            for sex in range(leaving.shape[2]):
                birds, place, arrived = leaving[replicate, stage, sex], 0, out[replicate, stage, sex]
                if rest[0] <= 0:
                    arrived[origin] += birds
                    continue
                while birds > 2 * (regions - place) or birds * (rest[place] - rest[place + 1]) > 4 * rest[place]:
                    share = min((rest[place] - rest[place + 1]) / rest[place], 1.0)
                    drawn = one_binomial(birds, share, np.random.standard_normal())  # noqa: NPY002
                    arrived[order[place]] += drawn
                    birds, place = birds - drawn, place + 1
                    if not birds:
                        break
                for _ in range(birds):
                    mark, low, span = np.random.random() * rest[place], place, regions - place  # noqa: NPY002
                    while span > 1:
                        half = span >> 1
                        low += half if rest[U(low + half)] > mark else 0
                        span -= half
                    arrived[order[low]] += 1


@compile_for()
def _fill_aliases(weights: Array, limits: Array, aliases: Array) -> None:
    """Walker's (1977) table. Each slot is as likely, and stands for itself below its limit, and else for its alias."""
    size = len(weights)
    left, order, light, heavy = weights * (size / weights.sum()), np.empty(size, np.int64), 0, size
    for slot in range(size):
        limits[slot], aliases[slot, 0], aliases[slot, 1] = 2**32, slot, slot
        if left[slot] < 1:
            order[light], light = slot, light + 1
        else:
            order[heavy - 1], heavy = slot, heavy - 1
    # Each light slot is filled up from the first heavy one, which may then turn light itself.
    for place in range(size):
        if place >= heavy or heavy == size:
            break
        slot, giver = order[place], order[heavy]
        limits[slot], aliases[slot, 1] = left[slot] * 2**32, giver
        left[giver] -= 1 - left[slot]
        heavy += left[giver] < 1


@compile_for()
def _one_by_one(words: Array, birds: int, limits: Array, aliases: Array, landed: Array) -> None:
    state, size = (words[0], words[1], words[2], words[3]), U(len(limits))
    for _ in range(birds):
        luck, state = next_bits(state)
        slot = ((luck >> U(32)) * size) >> U(32)
        is_alias = U(luck & U(2**32 - 1) >= limits[slot])
        landed[aliases[slot, is_alias]] += 1  # a branch here would be guessed wrongly half the time
    words[0], words[1], words[2], words[3] = state


@compile_for()
def _link_by_link(words: Array, birds: int, weights: Array, landed: Array) -> None:
    z, rest = np.empty(len(weights)), np.cumsum(weights[::-1])[::-1]
    normals(words, z)
    for link in range(len(weights)):
        landed[link] = one_binomial(birds, weights[link] / rest[link], z[link]) if birds else 0
        birds -= landed[link]


@compile_for(
    numba.uint64[::1],
    given(numba.int64, 3),
    given(numba.float64, 2),
    given(numba.int64, 1),
    given(numba.int64, 1),
    given(numba.float64, 2),
    given(numba.float64, 2),
    numba.int64[:, :, ::1],
)
def travel(
    words: Array, leaving: Array, pull: Array, first: Array, to: Array, weights: Array, survival: Array, out: Array
) -> None:
    """Send leaving[region, cohort, replicate] along links, by weights[replicate, link] times pull[replicate, region].

    A region's links begin at first[region]. `out` is shaped like `leaving`, and gains the birds that arrive.
    """
    regions, cohorts, replicates = leaving.shape
    for origin in range(regions):
        links = range(first[origin], first[origin + 1])
        slots = len(links) + 1  # the last is for the birds that die
        chances, limits, aliases = np.zeros(slots), np.zeros(slots, np.uint64), np.zeros((slots, 2), np.uint64)
        landed, is_stranded = np.zeros((cohorts, replicates, slots), np.int64), True
        for replicate in range(replicates):
            if replicate < max(len(pull), len(weights), len(survival)):
                pulls, alive = pull[replicate % len(pull)], survival[replicate % len(survival)]
                own, chances[-1] = weights[replicate % len(weights)], 0.0
                for slot, link in enumerate(links):
                    chances[slot] = own[link] * pulls[to[link]] * alive[link]
                    chances[-1] += own[link] * pulls[to[link]] * (1 - alive[link])
                is_stranded = not chances.sum() > 0
                if not is_stranded:
                    _fill_aliases(chances, limits, aliases)
            for cohort in range(cohorts):
                birds = leaving[origin, cohort, replicate]
                if is_stranded:
                    out[origin, cohort, replicate] += birds
                elif birds > FLOCK * slots:
                    _link_by_link(words, birds, chances, landed[cohort, replicate])
                else:
                    _one_by_one(words, birds, limits, aliases, landed[cohort, replicate])
        for slot, link in enumerate(links):
            for cohort in range(cohorts):
                arrived, came = out[to[link], cohort], landed[cohort, :, slot]
                for replicate in range(replicates):
                    arrived[replicate] += came[replicate]
