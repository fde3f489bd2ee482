import numpy as np
import pandas as pd
import pytest
from SALib.analyze import pawn as salib_pawn
from SALib.sample import latin
from SALib.util import scale_samples

import sensitivity
from sensitivity import Distribution, SensitivityError, indices, trees
from sensitivity.designs import unit_problem
from tests.support import value

CUBE = dict.fromkeys("abc", (-np.pi, np.pi))
FIRST, TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]


def ishigami(x):
    return np.sin(x.a) + 7 * np.sin(x.b) ** 2 + 0.1 * x.c**4 * np.sin(x.a)


def assert_near(analysis, measure, truth, slack=0.002):
    rows = analysis.indices.query("measure == @measure")
    errors = (rows.upper - rows.value) / 2
    assert (errors < 0.04).all()
    assert (abs(rows.value - [*truth, 0]) <= 3.5 * errors + slack).all()


def test_ishigami_by_sobol_and_rbd_fast():
    sobol = sensitivity.analyse_function(ishigami, CUBE, "sobol", 4096)
    assert_near(sobol, "first_order", FIRST)
    assert_near(sobol, "total", TOTAL)
    assert sobol.diagnostics.noise_share[0] == 0
    assert_near(sensitivity.analyse_function(ishigami, CUBE, "rbd-fast", 5000), "first_order", FIRST)


def test_sobol_g():
    a = np.array([0, 1, 4.5, 9, 99])
    parts = 1 / (3 * (1 + a) ** 2)
    variance = np.prod(1 + parts) - 1
    analysis = sensitivity.analyse_function(
        lambda x: ((abs(4 * x - 2) + a) / (1 + a)).prod(axis=1), dict.fromkeys("abcde", (0, 1)), "sobol", 4096
    )
    assert_near(analysis, "first_order", parts / variance)
    assert_near(analysis, "total", parts * (1 + variance) / (1 + parts) / variance)


def test_morris_gives_the_change_over_the_whole_range_of_a_straight_line():
    analysis = sensitivity.analyse_function(lambda x: 3 * x.a - x.b, {"a": (0, 2), "b": (0, 1)}, "morris", 20)
    assert_near(analysis, "mu", [6, -1], slack=1e-9)
    assert_near(analysis, "sigma", [0, 0], slack=1e-9)


def test_pawn_matches_salib():
    design = sensitivity.make_design(CUBE, "pawn", 2000)
    x, y = design.inputs.to_numpy(), ishigami(design.inputs).round(1).to_numpy()
    # SALib leaves the largest value out of the last slice.
    assert indices.pawn(x, y)["median"] == pytest.approx(salib_pawn.analyze(unit_problem(4), x, y)["median"], abs=0.003)


def test_intervals_are_as_wide_as_the_scatter_between_independent_samples():
    rng = np.random.default_rng(0)
    tables = (pd.DataFrame(rng.uniform(-np.pi, np.pi, (1000, 3)), columns=list("abc")) for _ in range(40))
    fits = [sensitivity.analyse_table(x.assign(y=ishigami(x)), "y", "rbd-fast").indices.loc[1] for x in tables]
    stated = np.mean([(fit.upper - fit.value) / 2.093 for fit in fits])
    assert stated / np.std([fit.value for fit in fits], ddof=1) == pytest.approx(1, abs=3 / np.sqrt(2 * 39))


@pytest.mark.parametrize("folds", [None, 3])
def test_trees_find_the_shares_the_curve_the_interaction_and_the_noise(folds):
    rng = np.random.default_rng(0)
    analysis = sensitivity.analyse_function(
        lambda x: 2 * x.a + x.b + 1.5 * x.a * x.c + rng.normal(0, 0.3, len(x)),
        dict.fromkeys("abcd", (-1, 1)),
        samples=2000,
        folds=folds,
    )
    variance = 4 / 3 + 1 / 3 + 2.25 / 9 + 0.09
    assert list(analysis.influence.query("above_floor").parameter) == ["a", "b", "c"]
    assert analysis.influence.influence.sum() == pytest.approx(100)
    curve = analysis.partial_dependence.query("parameter == 'b'")
    assert np.polyfit(curve.value, curve.prediction, 1)[0] == pytest.approx(1, abs=0.05)
    assert tuple(analysis.interactions.iloc[0]) == ("output", "a", "c", pytest.approx(0.25 / variance, rel=0.3))
    facts = analysis.diagnostics.iloc[0]
    assert facts.noise_share == pytest.approx(0.09 / variance, rel=3 * np.sqrt(2 / 200))
    assert 0.92 < facts.held_out_r2 < 0.97
    assert facts.settled


@pytest.mark.parametrize("method", ["brt", "sobol", "morris", "pawn", "rbd-fast"])
def test_noise_and_constants_get_a_diagnosis(method):
    rng = np.random.default_rng(0)
    analysis = sensitivity.analyse_function(
        lambda x: pd.DataFrame({"noise": rng.normal(size=len(x)), "flat": 1}, x.index), CUBE, method, 256
    )
    assert "is noise" in value(analysis.diagnostics, "diagnosis", output="noise")
    assert "is constant" in value(analysis.diagnostics, "diagnosis", output="flat")
    assert not analysis.influence.above_floor.any()
    assert analysis.influence.influence.sum() == pytest.approx(100)


def test_equal_parameters_in_a_small_sample_have_not_settled():
    analysis = sensitivity.analyse_function(lambda x: x.sum(axis=1), CUBE, "rbd-fast", 200)
    assert "not settled" in analysis.diagnostics.diagnosis[0]


@pytest.mark.parametrize(
    ("made_for", "method"), [("brt", "sobol"), ("brt", "morris"), ("sobol", "brt"), ("morris", "pawn")]
)
def test_a_mismatched_analysis_is_refused(made_for, method):
    design = sensitivity.make_design(CUBE, made_for, 128)
    with pytest.raises(SensitivityError, match="nonsense"):
        sensitivity.analyse(design, ishigami(design.inputs), method)


def test_outputs_join_by_run_id_and_a_failed_run_is_an_error():
    design = sensitivity.make_design(CUBE, "sobol", 64)
    y = ishigami(design.inputs)
    shuffled = sensitivity.analyse(design, y.sample(frac=1, random_state=0))
    assert shuffled.indices.equals(sensitivity.analyse(design, y).indices)
    for outputs, message in [
        (y.mask(y.index == 7), "first in run 7"),
        (y.drop(7), "run 7 has no output"),
        (y.reset_index(drop=True), "not in the design"),
        (y * 0, "constant"),
    ]:
        with pytest.raises(SensitivityError, match=message):
            sensitivity.analyse(design, outputs)
    with pytest.raises(SensitivityError, match="missing or changed"):
        sensitivity.analyse(sensitivity.Design("sobol", design.inputs.drop(7)), y.drop(7))


@pytest.mark.parametrize(
    ("ours", "name", "bounds"),
    [
        (Distribution("uniform", [1, 3]), "unif", [1, 3]),
        (Distribution("log_uniform", [1, 30]), "logunif", [1, 30]),
        (Distribution("triangular", [1, 1.5, 3]), "triang", [1, 3, 0.25]),
        (Distribution("normal", [1, 3]), "norm", [1, 3]),
        (Distribution("truncated_normal", [1, 3, 2.5, 1]), "truncnorm", [1, 3, 2.5, 1]),
        (Distribution("log_normal", [1, 0.5]), "lognorm", [1, 0.5]),
        (Distribution("weibull", [2, 3]), "weibull", [2, 3]),
    ],
)
def test_distributions_match_salibs_and_stay_finite_under_morris(ours, name, bounds):
    unit = np.linspace(0.01, 0.99, 9)
    theirs = scale_samples(unit[:, None].copy(), {"num_vars": 1, "bounds": [bounds], "dists": [name]})
    assert ours.quantile(unit) == pytest.approx(theirs.ravel())
    assert np.isfinite(sensitivity.make_design({"a": ours}, "morris", 8).inputs).all(axis=None)


def test_the_latin_hypercube_is_salibs():
    theirs = latin.sample(unit_problem(3), 200, seed=np.random.default_rng(5))
    ours = sensitivity.make_design({"a": (0, 1), "b": (0, 1)}, samples=200, seed=5).inputs
    np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_the_quick_trial_of_the_trees_agrees_with_one_at_the_real_rate(monkeypatch):
    rng = np.random.default_rng(3)
    x = rng.random((3000, 4))
    y = np.sin(5 * x[:, 0]) + x[:, 1] * x[:, 2] + rng.normal(0, 0.2, 3000)
    quick = trees.choose_trees(trees.binned(x), y, 1)
    monkeypatch.setattr(trees, "QUICKER", 1)
    slow = trees.choose_trees(trees.binned(x), y, 1)
    assert quick.trees == pytest.approx(slow.trees, rel=0.3)
    assert quick.held_out_r2 == pytest.approx(slow.held_out_r2, abs=0.005)


def test_trees_see_a_long_tail():
    rng = np.random.default_rng(2)
    runs = pd.DataFrame({"tail": rng.lognormal(0, 1.5, 10_000), "even": 25 * rng.random(10_000)})
    influence = (
        sensitivity.analyse_table(runs.assign(y=runs.sum(axis=1)), "y").influence.set_index("parameter").influence
    )
    assert influence["tail"] == pytest.approx(100 * runs["tail"].var() / runs.var().sum(), abs=2)
    assert influence.index[0] == "tail"
