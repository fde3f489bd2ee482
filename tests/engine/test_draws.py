import numpy as np
import pytest
from scipy import stats

from metapop.engine import draws, samplers
from metapop.engine.draws import Draws, Expectations
from metapop.engine.samplers import TAIL
from metapop.engine.streams import Streams
from tests.support import assert_mean

CASES = 300_000


def deviates(rng):
    return (rng.standard_normal(CASES) * rng.choice([1, 1.5], CASES)).clip(-6, 6)


def assert_quantiles(distribution, drawn, z):
    u = stats.norm.cdf(z)
    assert (distribution.cdf(drawn - 1) < u).all()
    assert (distribution.cdf(drawn) >= u).all()


def test_binomial_is_scipys_quantile():
    rng = np.random.default_rng(0)
    n = (10 ** rng.uniform(-0.2, 6, CASES)).astype(np.int64)
    p, z, drawn = rng.random(CASES) ** rng.choice([0.2, 1, 4], CASES), deviates(rng), np.empty(CASES, np.int64)
    samplers.binomial(*(array.reshape(1, 1, -1) for array in (n, p, z, drawn)))
    assert_quantiles(stats.binom(n, p), drawn, z)


def test_poisson_is_scipys_quantile():
    rng = np.random.default_rng(0)
    mean, z, drawn = 10 ** rng.uniform(-3, 6, CASES), deviates(rng), np.empty(CASES, np.int64)
    samplers.poisson(mean[None], z[None, None], drawn[None, None])
    assert_quantiles(stats.poisson(mean), drawn, z)


@pytest.mark.parametrize("total", [3, 500, 10**14])
def test_multinomial_has_the_right_means_and_covariance(total):
    shares = np.array([0.5, 0.0, 0.2, 0.3])
    drawn = Streams(0)("x").multinomial(np.full(20_000, total), np.tile(shares, (20_000, 1)))
    assert (drawn.sum(axis=1) == total).all()
    spread = drawn - total * shares
    for i, j in np.ndindex(4, 4):
        assert_mean(spread[:, i], 0)
        assert_mean(spread[:, i] * spread[:, j], total * shares[i] * ((i == j) - shares[j]))


@pytest.mark.parametrize(("n", "p"), [(-1, 0.5), (5, 1.1), (5, np.nan)])
def test_impossible_binomials_are_refused(n, p):
    with pytest.raises(ValueError, match="binomial"):
        Streams(0)("x").binomial(np.full((1, 1, 1), n), p)


def test_other_shapes_behave_as_in_numpy():
    rng = Streams(0)("x")
    assert rng.binomial(5, 1.0) == 5
    assert rng.binomial(np.full((1, 1, 1), 4), [0.0, 1.0]).tolist() == [[[0, 4]]]
    assert rng.poisson(0, size=3).tolist() == [0, 0, 0]
    assert rng.multinomial(4, [0, 1]).tolist() == [0, 4]


@pytest.mark.parametrize(("p", "flip"), [(2e-12, False), (2.0**-39, True)])
def test_binomial_is_exact_for_the_most_birds(p, flip):
    n, z, drawn = 10**14, deviates(np.random.default_rng(0))[:30_000], np.empty(30_000, np.int64)
    samplers.binomial(
        np.full((1, 1, len(z)), n), np.full((1, 1, 1), 1 - p if flip else p), z[None, None], drawn[None, None]
    )
    assert_quantiles(stats.poisson(n * p), n - drawn if flip else drawn, -z if flip else z)


@pytest.mark.parametrize("generator", [Draws, Expectations])
def test_a_multinomial_gives_the_rest_to_the_last_class_as_numpy_does(generator):
    rng, birds = Streams(0).drawing(generator)("x"), np.full(2000, 100)
    drawn = rng.multinomial(birds, np.tile([0.1, 0.2, 0], (2000, 1)))
    for column, expected in zip(drawn.T, (10, 20, 70), strict=True):
        assert_mean(column, expected)
    for wrong in ([0.7, 0.7, 0], [-0.1, 0.5, 0.6], [np.nan, 0, 1]):
        with pytest.raises(ValueError, match="pvals"):
            rng.multinomial(birds, np.tile(wrong, (2000, 1)))


@pytest.mark.parametrize("source", [np.random.SFC64, np.random.PCG64])
def test_deviates_are_numpys_own_and_leave_the_generator_where_it_would(source):
    ours, numpys = Draws(source(7)), np.random.Generator(source(7))
    for shape in ((3,), (2, 1000), (1_000_000,)):
        expected = numpys.standard_normal(shape)
        np.testing.assert_allclose(draws.deviates(ours, shape), expected, rtol=1e-12)
        assert ours.integers(10**6, dtype=np.int32) == numpys.integers(
            10**6, dtype=np.int32
        )  # it holds half a word back
    assert expected.min() < -TAIL < TAIL < expected.max()
