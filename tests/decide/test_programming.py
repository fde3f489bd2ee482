import numpy as np
import pytest
from quantecon.markov import backward_induction
from scipy import stats

import metapop
from benchmarks.policy import as_quantecon
from metapop.decide.grid import Grid
from metapop.decide.planner import Planner, value_of_information
from metapop.decide.programming import Criterion, Outcome, solve, transitions
from metapop.decide.system import autoregressive
from metapop.decide.weights import Bayes, InverseError

COARSE = {"grid.population": [2, 16, 0.5], "grid.ponds": [1, 7, 1]}


@pytest.mark.parametrize("discount", [1, 0.9])
def test_the_logistic_optimum_is_the_closed_form_escapement(discount):
    r, capacity, grid = 0.5, 10, Grid({"birds": np.arange(1, 501) / 50})
    escapements = grid.axes["birds"]

    def outcomes(state, action):
        left = np.minimum(state["birds"], escapements[action])
        yield Outcome(1, {"birds": left + r * left * (1 - left / capacity)}, state["birds"] - left)

    solution = solve(grid, transitions(grid, 500, outcomes), {}, Criterion(discount, tolerance=1e-10))
    best = capacity / 2 * (1 - (1 / discount - 1) / r)
    growth = r * best * (1 - best / capacity)
    assert escapements[solution.policy[-1]] == pytest.approx(best, abs=0.02)
    if discount == 1:
        assert solution.gain == pytest.approx(r * capacity / 4)
    else:
        assert solution.values[-1] == pytest.approx(capacity - best + discount / (1 - discount) * growth, rel=1e-4)


@pytest.mark.parametrize("discount", [0.8, 0.999])
def test_policy_and_values_match_quantecon(discount):
    planner = Planner(metapop.load_study("midcontinent-mallard", COARSE | {"solver.discount": discount}))
    ours, theirs = planner.policy().solution, as_quantecon(planner).solve("policy_iteration")
    assert (ours.policy == theirs.sigma).all()
    assert ours.values == pytest.approx(theirs.v, rel=1e-5)


def test_a_finite_horizon_matches_quantecon():
    settings = COARSE | {"solver.horizon": 4, "solver.discount": 0.95}
    planner = Planner(metapop.load_study("midcontinent-mallard", settings))
    values, policies = backward_induction(as_quantecon(planner), 4)
    assert (planner.policy().solution.policy == policies[0]).all()
    assert planner.policy().solution.values == pytest.approx(values[0])


def test_a_cycle_converges_to_its_mean_reward():
    grid = Grid({"side": np.array([0.0, 1])})
    moves = transitions(grid, 1, lambda state, _: [Outcome(1, {"side": 1 - state["side"]}, state["side"])])
    assert solve(grid, moves, {}, Criterion()).gain == pytest.approx(0.5)


def test_interpolation_is_exact_for_a_plane_in_four_dimensions():
    grid = Grid({name: np.linspace(0, 1, size) for name, size in zip("abcd", (2, 3, 4, 5), strict=True)})
    points = dict(zip("abcd", np.random.default_rng(0).random((4, 9)), strict=True))

    def plane(state):
        return state["a"] - 2 * state["b"] + 3 * state["c"] + 5 * state["d"]

    assert sum(plane(grid.states())[index] * weight for index, weight in grid.corners(points)) == pytest.approx(
        plane(points)
    )


def test_a_kernel_has_the_mean_and_variance_of_its_noise():
    values = np.linspace(-10, 20, 601)
    row = Grid({"ponds": values}).kernel("ponds", autoregressive(2, 0.3, 1.1), 5)[300]
    assert (row.sum(), row @ values, row @ (values - 3.5) ** 2) == pytest.approx((1, 3.5, 1.21), abs=1e-3)


def test_non_convergence_and_a_huge_grid_are_errors():
    with pytest.raises(metapop.InputError, match="did not converge in 3 iterations"):
        metapop.derive_policy("midcontinent-mallard", {"solver.most_iterations": 3})
    with pytest.raises(metapop.InputError, match=r"would need about .* GB"):
        metapop.derive_policy("midcontinent-mallard", {"grid.population": [2, 18, 0.004], "grid.ponds": [1, 8, 0.002]})


def test_bayes_rule_and_inverse_errors():
    predicted, prior = np.array([7.0, 9.0]), np.array([0.3, 0.7])
    posterior = prior * stats.lognorm.pdf(8.5, 0.2, scale=predicted)
    assert Bayes(prior, 0.04).updated(predicted, np.array(8.5)).weights == pytest.approx(posterior / posterior.sum())
    assert Bayes(prior, 1e-6).updated(predicted, np.array(100.0)).weights.tolist() == [0, 1]
    assert InverseError(np.zeros(2)).updated(predicted, np.array(8.5)).weights == pytest.approx([0.1, 0.9])


def test_the_value_of_information_of_a_textbook_table():
    rewards = {"wet": {"sow": 10, "wait": 4}, "dry": {"sow": 0, "wait": 4}}
    assert value_of_information(rewards, {"wet": 0.5, "dry": 0.5}) == (7, 5)
