"""Confirmation, on made-up futures whose true limit is known."""

import numpy as np
import pytest

import metapop
from metapop.futures.choice import choose, round_down
from metapop.futures.confirmation import confirm
from metapop.futures.response import Part, Response
from metapop.futures.risk import steps
from metapop.model.rivals import Model, Models
from tests.support import RELEASE_2, STRICT


@pytest.fixture(scope="module")
def victoria():
    return metapop.load_study("victoria", STRICT)


def futures(study, rates, limit, lost=0.0):
    """A tenth of the futures are depleted at `limit`, and a share is `lost` to the floor even unhunted."""
    rng, shape = np.random.default_rng(study.seed), (1, 1, study.replicates)
    depletion = steps(np.minimum(limit * np.exp(0.3 * (rng.standard_normal(shape) + 1.2816)), rates[-1]))
    floor = np.full(shape, steps(rates[-1]))
    floor[..., : round(lost * study.replicates)] = -1
    measures = np.outer(rates, np.ones(5))
    return Response(study, rates, [Part("black-duck", "study", 1, {"depletion": depletion, "floor": floor}, measures)])


def confirmed(study, searched=0.1, truth=0.1, lost=0.0):
    def attempt(models, rates):
        sizes.append(models.study.replicates)
        return {"case": futures(models.study, rates["case"], truth, lost)}

    sizes, choice = [], choose(futures(study, [0, 0.25, 0.5], searched))
    return confirm(Models(study, [Model("study", 1, study)]), {"case": choice}, attempt)["case"], sizes


def test_the_stated_error_holds_the_rates_of_other_seeds_and_the_rate_is_rarely_above_the_truth(victoria):
    choices = [confirmed(victoria.model_copy(update={"seed": seed}))[0].choice for seed in range(100)]
    rates, errors = np.array([[choice.rate, choice.error] for choice in choices]).T
    assert (rates > 0.1).sum() <= 6
    assert rates.min() > 0.094
    assert (abs(rates - np.median(rates)) <= errors + 1e-9).mean() >= 0.9
    assert errors.mean() < 4 * rates.std()


@pytest.mark.parametrize("truth", [0.01, 0.06, 0.14])
def test_a_search_that_was_far_out_is_put_right_by_the_fresh_futures(victoria, truth):
    verdict, sizes = confirmed(victoria, truth=truth)
    assert truth * 0.85 <= verdict.choice.rate <= truth
    assert (verdict.choice.status, verdict.confirmed, set(sizes)) == ("advised", True, {4000})


def test_too_few_surviving_futures_to_prove_a_rate_only_lower_it(victoria):
    verdict, _ = confirmed(victoria.model_copy(update={"replicates": 100}), lost=0.9)
    assert not verdict.confirmed
    assert 0.07 < verdict.choice.rate < 0.1


@pytest.mark.parametrize("lost", [0.04, 0.049])
def test_under_format_2_a_rate_near_the_cliff_is_never_given_up(lost):
    verdict, _ = confirmed(metapop.load_study(RELEASE_2 / "victoria.toml"), lost=lost)
    assert verdict.choice.status == "advised"
    assert 0.079 < verdict.choice.rate < 0.105


@pytest.mark.parametrize(
    ("birds", "error", "rounded"),
    [(94_996, 3500, 94_000), (5156, 89, 5100), (353, 20, 350), (7, 0.1, 7), (109_000, 60_000, 109_000), (0, 500, 0)],
)
def test_a_quota_is_rounded_down_to_its_error(birds, error, rounded):
    assert round_down(birds, error) == rounded
