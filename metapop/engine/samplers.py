"""The compiled draws.

Normal deviates are the very ones that NumPy gives from the same generator, SFC64, at four times the speed. The method
is the ziggurat (Marsaglia and Tsang 2000): the bell curve is covered by 256 layers of equal area, and 99 points in 100
fall where a layer lies wholly under it.

Binomial and Poisson draws are exact quantiles at such a deviate.
A normal expansion (Cornish-Fisher, corrected for whole numbers) places the quantile between
two whole numbers in a few nanoseconds. Where its error could change the answer, and for small
counts, the probabilities are summed instead. The tests compare the result with SciPy's `ppf`.
"""

import math

import numba
import numpy as np

from metapop.arrays import Array
from metapop.engine.compiling import compile_for, given

DOUBTFUL = -1.0
# Above this, a binomial counts whichever of its two outcomes is rarer, which rounding harms less.
HUGE = 10**9


LAYERS = 256
TAIL = 3.6541528853610088
"""Where the tail begins, which makes the layers come out even."""


def _widths() -> Array:
    """From the top down, but the base comes first. It is as wide as it would be with the tail laid flat."""
    area = TAIL * math.exp(-(TAIL**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = [TAIL]
    while len(widths) < LAYERS - 1:
        widths.append(math.sqrt(-2 * math.log(area / widths[-1] + math.exp(-(widths[-1] ** 2) / 2))))
    return np.array([area * math.exp(TAIL**2 / 2), *reversed(widths)])


_WIDTHS = _widths()
# A point's place in its layer is a whole number of 52 bits. Below _INSIDE it is under the layer above.
_SIGNED_STEP = np.r_[_WIDTHS, -_WIDTHS] / 2**52
_INSIDE = (np.r_[TAIL, 0, _WIDTHS[1:-1]] / _WIDTHS * 2**52).astype(np.int64)
_HEIGHTS = np.r_[1, np.exp(-(_WIDTHS[1:] ** 2) / 2)]

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
U = np.uint64


@compile_for()
def next_bits(state: State) -> tuple[np.uint64, State]:
    a, b, c, count = state
    bits = a + b + count
    return bits, (b ^ (b >> U(11)), c + (c << U(3)), ((c << U(24)) | (c >> U(40))) + bits, count + U(1))


@compile_for()
def _uniform(state: State) -> tuple[float, State]:
    bits, state = next_bits(state)
    return float(bits >> U(11)) / 2**53, state


@compile_for()
def _tail(state: State) -> tuple[float, State]:
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        beyond = -math.log1p(-first) / TAIL
        if -2 * math.log1p(-second) > beyond**2:
            return TAIL + beyond, state


@compile_for(numba.uint64[::1], numba.float64[::1])
def normals(words: Array, out: Array) -> None:
    """`words` is the generator's state, which is moved on."""
    state, done = (words[0], words[1], words[2], words[3]), 0
    while done < len(out):
        bits, state = next_bits(state)
        layer, place = bits & U(LAYERS - 1), np.int64((bits >> U(9)) & U(2**52 - 1))
        out[U(done)] = deviate = place * _SIGNED_STEP[bits & U(2 * LAYERS - 1)]
        if place < _INSIDE[layer]:
            done += 1
        elif layer:
            height, state = _uniform(state)
            done += _HEIGHTS[layer] + height * (_HEIGHTS[layer - U(1)] - _HEIGHTS[layer]) < math.exp(-(deviate**2) / 2)
        else:
            deviate, state = _tail(state)
            out[done] = -deviate if place & LAYERS else deviate
            done += 1
    words[0], words[1], words[2], words[3] = state


@compile_for(numba.uint64[::1], numba.float64[::1])
def uniforms(words: Array, out: Array) -> None:
    """As `normals`, for NumPy's `random`."""
    state = words[0], words[1], words[2], words[3]
    for index in range(len(out)):
        out[index], state = _uniform(state)
    words[0], words[1], words[2], words[3] = state


@compile_for()
def _expansion(mean: float, p: float, z: float) -> float:
    """The quantile, or DOUBTFUL. A Poisson is the case p = 0. It has no branches, so a loop does several at once."""
    variance, z2, pq = mean * (1 - p), z * z, p * (1 - p)
    sd = np.sqrt(variance)
    x = mean + sd * z + (2 + 2 * p + (1 - 2 * p) * z2) * (1 / 6) + z * (14 * pq - 2 - (1 + 2 * pq) * z2) / (72 * sd)
    whole = np.floor(x)
    near = (4 + z2 * (2 + z2)) * (1 / 80)
    # Past a variance of 1e7 the expansion is as exact as floating point can be.
    clear = (variance >= 1e7) | (((x - whole) * variance >= near) & ((whole + 1 - x) * variance >= near))
    return float(whole) if clear & (variance >= 6 + 2 * z2) else DOUBTFUL


@compile_for()
def _summed(mean: float, p: float, z: float) -> int:
    """The quantile, by adding up probabilities from far in the lower tail. Needs p <= 0.5."""
    k = max(int(mean - 12 * math.sqrt(mean)), 0)
    n = mean / p if p > 0 else 0.0
    log_mass = (n - k) * math.log1p(-p) if p > 0 else -mean
    if k > 0:
        log_mass -= math.lgamma(k + 1)
        log_mass += k * math.log(mean)
        if n > 1e6:  # Stirling's series, since the difference of two huge log-factorials is lost in rounding
            log_mass -= (n - k + 0.5) * math.log1p(-k / n) + k + k / (12 * n * (n - k))
        elif p > 0:
            log_mass += math.lgamma(n + 1) - math.lgamma(n - k + 1) - k * math.log(n)
    mass = math.exp(log_mass)
    left = 0.5 * math.erfc(-z / math.sqrt(2)) - mass
    while left > 0 and (k < mean or mass > 1e-18):
        mass *= (mean - k * p) / ((k + 1) * (1 - p))
        left -= mass
        k += 1
    return k


@compile_for()
def one_binomial(n: int, p: float, z: float) -> int:
    if not (n >= 0 and 0 <= p <= 1):
        raise ValueError("a binomial draw needs a count of 0 or more and a probability from 0 to 1")
    if n > HUGE and p > 0.5:
        k = _expansion(n * (1 - p), 1 - p, -z)
        k = k if k == DOUBTFUL else n - k
    else:
        k = _expansion(n * p, p, z)
    if k != DOUBTFUL:
        return int(k)
    if n == 0 or p == 0 or p == 1:
        return n if p == 1 else 0
    if p <= 0.5:
        return min(_summed(n * p, p, z), n)
    return max(n - _summed(n * (1 - p), 1 - p, -z), 0)


@compile_for()
def binomial_row(n: Array, p: Array, z: Array, out: Array) -> None:
    """Rows that lie side by side in memory. The quick pass settles nearly all, and the few left are done singly."""
    least = 0
    for k in range(len(n)):
        quick = _expansion(n[k] * p[k], p[k], z[k])
        out[k] = quick if (n[k] > 0) & (n[k] <= HUGE) else DOUBTFUL
        least = min(least, out[k])
    if least == 0:
        return
    for k in range(len(n)):
        if out[k] < 0:
            out[k] = one_binomial(n[k], p[k], z[k])


@compile_for(given(numba.int64, 3), given(numba.float64, 3), numba.float64[:, :, ::1], numba.int64[:, :, ::1])
def binomial(n: Array, p: Array, z: Array, out: Array) -> None:
    """An axis of `p` may have length 1."""
    same = np.empty(n.shape[2])
    for i in range(n.shape[0]):
        for j in range(n.shape[1]):
            chances = p[min(i, p.shape[0] - 1), min(j, p.shape[1] - 1)]
            if len(chances) == len(same):
                binomial_row(n[i, j], chances, z[i, j], out[i, j])
            else:
                same[:] = chances[0]
                binomial_row(n[i, j], same, z[i, j], out[i, j])


@compile_for()
def poisson_row(means: Array, z: Array, out: Array) -> None:
    sound = True
    for k in range(len(means)):
        sound &= (means[k] >= 0) & (means[k] < 1e18)
        out[k] = _expansion(means[k], 0.0, z[k])
    if not sound:
        raise ValueError("a Poisson mean is negative, missing or too large")
    for k in range(len(means)):
        if out[k] < 0:
            out[k] = _summed(means[k], 0.0, z[k])


@compile_for(given(numba.float64, 2), numba.float64[:, :, ::1], numba.int64[:, :, ::1])
def poisson(means: Array, z: Array, out: Array) -> None:
    """means[group, column] serves every row of z[group, :, column]."""
    for group in range(z.shape[0]):
        for row in range(z.shape[1]):
            poisson_row(means[group], z[group, row], out[group, row])


@compile_for(given(numba.int64, 2), given(numba.float64, 2), numba.float64[:, :, ::1], numba.int64[:, :, ::1])
def multinomial(n: Array, weights: Array, z: Array, out: Array) -> None:
    """Share each n[group, column] among out[:, group, column], in proportion to weights[:, column]."""
    shares, columns = weights.shape
    rest, chances = np.zeros(columns), np.empty((shares, columns))
    for share in range(shares - 1, -1, -1):
        for column in range(columns):
            rest[column] += weights[share, column]
            chances[share, column] = weights[share, column] / rest[column] if rest[column] != 0 else 0.0
    for group in range(len(n)):
        left = out[shares - 1, group]  # what is still to be shared waits in the last slot
        for column in range(columns):
            left[column] = n[group, column]
        for share in range(shares - 1):
            drawn = out[share, group]
            binomial_row(left, chances[share], z[share, group], drawn)
            for column in range(columns):
                left[column] -= drawn[column]
