"""Our trees against LightGBM's. Without bagging, neither draws a random number, so they must be the same trees."""

import errno

import lightgbm
import numpy as np
import pytest

from sensitivity import boosting, trees
from sensitivity.effects import POINTS, Effects, middles

SETTINGS = {"num_leaves": 3, "min_data_in_leaf": 10, "min_data_in_bin": 1, "learning_rate": 0.2}
SETTINGS |= {"feature_pre_filter": False, "num_threads": 1, "verbosity": -1}


def runs(rows):
    """A curve, an interaction, a switch, a long tail, and an input that never varies."""
    rng = np.random.default_rng(rows)
    x = np.c_[np.ones(rows), rng.random((rows, 3)), rng.random(rows) < 0.2, rng.lognormal(0, 2, rows)]
    y = np.sin(6 * x[:, 1]) + 3 * x[:, 2] * x[:, 3] + x[:, 4] + x[:, 5] / 100 + rng.normal(0, 0.3, rows)
    return x, trees.binned(x), 50 * y


def theirs(bins, y, count, **settings):
    return lightgbm.train(SETTINGS | settings, lightgbm.Dataset(bins.astype(float), y), count)


@pytest.fixture
def unbagged(monkeypatch):
    monkeypatch.setattr(trees, "BAG_FRACTION", 1)


@pytest.mark.parametrize("rows", [25, 203, 3001])  # 25 rows leave room for one split only
def test_the_trees_are_lightgbms(unbagged, rows):
    _, bins, y = runs(rows)
    other = theirs(bins, y, 120)
    # The same rows again, held out, with outputs that would spoil the fit if they were seen.
    ours = trees.Booster(np.r_[bins, bins], np.r_[y, -y], 1, 0.2, held_out=rows).grow(70).grow(50)
    assert -y - ours.held_out_errors == pytest.approx(other.predict(bins), abs=1e-3)
    gain = other.feature_importance("gain")
    assert ours.relative_influence == pytest.approx(100 * gain / gain.sum(), abs=1e-3)


def test_curves_and_interactions_are_those_of_lightgbms_predictions(unbagged):
    x, bins, y = runs(1000)
    other, effects = theirs(bins, y, 200), Effects(trees.Booster(bins, y, 1, 0.2).grow(200).trees, middles(bins))
    grid = np.sort(bins, axis=0)[9::20]
    assert pytest.approx(np.sort(x, axis=0)[9::20]) == middles(x).T

    def predicted(first, second):
        """At every pair of grid values of two inputs, each averaged over the grid of the others."""
        points = np.tile(grid, (POINTS, POINTS, 1, 1))
        points[..., first], points[..., second] = grid[:, first, None, None], grid[:, second, None]
        return other.predict(points.reshape(-1, 6)).reshape(POINTS, POINTS, POINTS).mean(axis=-1)

    for index in range(1, 6):
        curve = predicted(index, 0)[:, 0]
        assert effects.curves()[index] == pytest.approx(curve - curve.mean(), abs=1e-3)
    surface = predicted(2, 3)
    left = surface - surface.mean(axis=0) - surface.mean(axis=1, keepdims=True)
    assert effects.interactions()[2, 3].var() == pytest.approx(left.var(), rel=1e-4)
    assert not any(0 in pair for pair in effects.interactions())


def test_each_tree_sees_a_fresh_three_quarters_of_the_rows():
    # With no learning, every tree finds the step, and removes the whole variance of the rows in its bag.
    bins = (np.arange(1000) % 2).astype(np.uint8)[:, None]
    seen = trees.Booster(bins, bins[:, 0] * 1.0, 1, rate=0).grow(400).trees["gains"][:, 0] + 1
    sd = np.sqrt(1000 * 0.75 * 0.25)
    assert seen.mean() == pytest.approx(750, abs=1 + 3 * sd / np.sqrt(400))
    assert seen.std() == pytest.approx(sd, rel=3 / np.sqrt(2 * 400))


@pytest.mark.parametrize("outlier", [0, 1e9])
def test_the_most_rows_overflow_no_tally(unbagged, outlier):
    bins = (np.arange(trees.MOST_ROWS) % 2).astype(np.uint8)[:, None]
    y = bins[:, 0] + outlier * (np.arange(len(bins)) == 0)
    tree = trees.Booster(bins, y, 1, rate=1).grow(1).trees[0]
    assert np.ptp(tree["leaves"]) == pytest.approx(abs(y[::2].mean() - y[1::2].mean()), rel=1e-5)
    with pytest.raises(ValueError, match="at most 50,000 rows"):
        trees.Booster(np.r_[bins, bins], np.r_[y, y], 1)


def test_too_few_rows_to_split_give_no_influence():
    _, bins, y = runs(15)
    assert not trees.Booster(bins, y, 1).grow(10).relative_influence.any()


def test_a_full_disk_does_not_stop_the_trees(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def stand_in(by_row, by_input, sizes, bags, rate, tally, trees):
        tally += 1

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    bins, tally = np.zeros((1, 1), np.uint8), np.zeros(1, np.int64)
    boosting._compile(stand_in)(bins, bins, tally, bins > 0, 0.1, tally, np.zeros(1, boosting.TREE))
    assert tally[0] == 1
