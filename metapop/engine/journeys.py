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
def _fill_aliases(weights: Array, ends: Array, limits: Array, choices: Array) -> None:
    """Walker's (1977) table. Each slot is as likely, and leads to its first choice below its limit, else its second."""
    size = len(weights)
    left, order, light, heavy = weights * (size / weights.sum()), np.empty(size, np.int64), 0, size
    for slot in range(size):
        limits[slot], choices[slot, 0], choices[slot, 1] = 2**32, ends[slot], ends[slot]
        if left[slot] < 1:
            order[light], light = slot, light + 1
        else:
            order[heavy - 1], heavy = slot, heavy - 1
    # Each light slot is filled up from the first heavy one, which may then turn light itself.
    for place in range(size):
        if place >= heavy or heavy == size:
            break
        slot, giver = order[place], order[heavy]
        limits[slot], choices[slot, 1] = left[slot] * 2**32, ends[giver]
        left[giver] -= 1 - left[slot]
        heavy += left[giver] < 1


@compile_for()
def _one_by_one(words: Array, birds: int, limits: Array, choices: Array, landed: Array) -> None:
    state, size = (words[0], words[1], words[2], words[3]), U(len(limits))
    for _ in range(birds):
        luck, state = next_bits(state)
        slot = ((luck >> U(32)) * size) >> U(32)
        landed[choices[slot, U(luck & U(2**32 - 1) >= limits[slot])]] += 1
    words[0], words[1], words[2], words[3] = state


@compile_for()
def _link_by_link(words: Array, birds: int, weights: Array, ends: Array, landed: Array) -> None:
    z, rest = np.empty(len(weights)), np.cumsum(weights[::-1])[::-1]
    normals(words, z)
    for link in range(len(weights)):
        drawn = one_binomial(birds, weights[link] / rest[link], z[link]) if birds else 0
        landed[ends[link]] += drawn
        birds -= drawn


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

    A region's links begin at first[region]. `out` has one more region than there are, for the birds that die.
    """
    regions, cohorts, replicates = leaving.shape
    for origin in range(regions):
        links = range(first[origin], first[origin + 1])
        ends = np.append(to[first[origin] : first[origin + 1]], regions).astype(np.uint64)
        chances, limits, choices = np.zeros(len(ends)), np.zeros(len(ends), np.uint64), np.zeros((len(ends), 2), U)
        is_stranded = True
        for replicate in range(replicates):
            if replicate < max(len(pull), len(weights), len(survival)):
                pulls, alive = pull[replicate % len(pull)], survival[replicate % len(survival)]
                own, chances[-1] = weights[replicate % len(weights)], 0.0
                for slot, link in enumerate(links):
                    chances[slot] = own[link] * pulls[to[link]] * alive[link]
                    chances[-1] += own[link] * pulls[to[link]] * (1 - alive[link])
                is_stranded = not chances.sum() > 0
                if not is_stranded:
                    _fill_aliases(chances, ends, limits, choices)
            for cohort in range(cohorts):
                birds, landed = leaving[origin, cohort, replicate], out[:, cohort, replicate]
                if is_stranded:
                    landed[origin] += birds
                elif birds > FLOCK * len(ends):
                    _link_by_link(words, birds, chances, ends, landed)
                else:
                    _one_by_one(words, birds, limits, choices, landed)
