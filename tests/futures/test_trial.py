from dataclasses import replace

import numpy as np
import pytest

import metapop
from metapop.execution.runner import Runner
from metapop.futures.choice import choose
from metapop.futures.exploring import Request, respond
from metapop.futures.pool import Pool
from metapop.futures.response import Part, Response
from metapop.futures.strategy import Strategy, strategies_for
from metapop.futures.taper import Levels
from metapop.futures.trial import variability
from metapop.model.rivals import models_of
from metapop.quota.what_ifs import _futures, _variations, _varied
from tests.support import QUOTA, assert_mean, trial, value

DUCK = "black-duck"


def trial_of(settings, species=DUCK):
    return trial(metapop.load_study("victoria", QUOTA | settings), [species])


@pytest.mark.parametrize("timing", ["census", "survivors"])
def test_with_no_uncertainty_and_no_past_hunting_it_agrees_with_run(timing):
    settings = {"quota.uncertain": False, "harvest.timing": timing, "harvest.rates": 0.2, "run.scenarios": "drying"}
    settings["quota.past_rate"] = 0
    tried = trial_of(settings)
    paths, run = tried.run(Strategy(rate=0.2)), metapop.run_study("victoria", QUOTA | settings)
    assert paths.birds[DUCK][0].mean() == pytest.approx(
        value(run.summary, region="VIC", metric="mean_abundance"), rel=1e-3
    )
    bag = value(run.summary, region="VIC", metric="cumulative_harvest")
    assert (paths.bags[DUCK] / tried.pasts[0].scale).sum(axis=0).mean() == pytest.approx(bag, rel=1e-3)


def test_counts_and_bags_have_the_stated_errors():
    errors = {"survey_bias": 1.2, "survey_bias_cv": 0, "survey_cv": 0.3, "missed_surveys": 0.25}
    errors |= {"harvest_bias": 0.9, "harvest_cv": 0.2}
    tried = trial_of({"replicates": 500, "quota.uncertainty": errors})
    paths = tried.run(Strategy(rate=0.1))
    counts, birds = paths.counts[DUCK], tried.pasts[0].in_birds(paths.birds[DUCK][0])
    missed = counts[1:] == counts[:-1]
    assert_mean(missed.ravel(), 0.25)
    over = (counts / birds)[1:][~missed]
    assert_mean(over, 1.2)
    assert_mean((over / 1.2 - 1) ** 2, 0.09)
    assert paths.quota == pytest.approx(0.1 * counts)
    taken = (paths.bags[DUCK] / paths.quota).ravel()
    assert_mean(taken, 0.9)
    assert_mean((taken - 0.9) ** 2, 0.18**2)


def test_with_a_survey_every_second_year_the_last_count_stands():
    errors = {"survey_interval": 2, "missed_surveys": 0}
    counts = trial_of({"quota.uncertainty": errors}).run(Strategy(rate=0.1)).counts[DUCK]
    assert (counts[1::2] == counts[::2]).all()
    assert (counts[2::2] != counts[1:-1:2]).all()


def test_hunters_bag_the_quota_and_share_it_by_birds_times_vulnerability():
    study = metapop.load_study("victoria", QUOTA | {"quota.uncertain": False, "run.species": [DUCK, "wood-duck"]})
    paths = trial(study, study.chosen_species, [3, 1]).run(Strategy(rate=0.07))
    birds, bags = np.array(list(paths.counts.values())), np.array(list(paths.bags.values()))
    assert bags.sum(axis=0) == pytest.approx(0.07 * birds.sum(axis=0), rel=1e-3)
    assert bags[0] / birds[0] == pytest.approx(3 * bags[1] / birds[1], rel=1e-3)


def quotas_of(study, species, count, usual, spei):
    """By rule, at a rate of a tenth."""
    strategies = strategies_for(study, species, {species: Levels(0.4, 0.7)}, {})
    arrays = count[None], np.full((1, len(count)), usual), np.broadcast_to(spei, len(count))
    return {name: replace(each, rate=0.1).decide([species], *arrays).quota for name, each in strategies.items()}


def test_each_rule_gives_its_quota(victoria):
    quotas = quotas_of(victoria, "chestnut-teal", np.array([5.0, 60, 100]), 100.0, [-1, 0, 0.2])
    assert quotas["tapered"] == pytest.approx([0, 4, 10])
    assert quotas["proportional"] == pytest.approx([0.5, 6, 10])
    assert quotas["fixed"] == pytest.approx([10, 10, 10])
    assert quotas["threshold"] == pytest.approx([0, 3, 10])
    assert quotas["spei"] == pytest.approx([0, 6, 13])
    assert 0 == quotas["optimised"][0] < quotas["optimised"][2] <= 10


def test_a_lower_count_never_raises_a_quota(victoria):
    count = np.sort(np.random.default_rng(1).lognormal(0, 1, 500))
    for species in victoria.species:
        for quota in quotas_of(victoria, species, count, 1.0, 0.2).values():
            assert (np.diff(quota) >= 0).all()


@pytest.mark.parametrize("settings", [{}, {"harvest.timing": "survivors", "quota.uncertainty.survey_bias": 1.3}])
def test_at_the_past_rate_the_simulated_counts_stay_at_the_users_usual_count(settings):
    seen = []

    def watching(count, usual, spei, rate):
        seen.append((count, usual))
        return rate * count

    trial_of(settings | {"run.burn_in": 50}, "wood-duck").run(Strategy(watching, 0.1))
    counts, usuals = np.array(seen).swapaxes(0, 1)
    assert usuals == pytest.approx(823_700)
    # A ratio to a ten-year mean averages a little above 1, but its logarithm is centred.
    assert_mean(np.log(counts[-10:].mean(axis=0) / 823_700), 0)


def test_the_unhunted_twin_starts_from_todays_birds_and_recovers():
    tried = trial_of({}, "chestnut-teal")
    hunted, twin = (tried.run(Strategy(rate=rate)).birds["chestnut-teal"][0] for rate in (0.1, 0))
    assert (hunted[0] == twin[0]).all()
    assert np.median(twin[-10:].mean(axis=0) / twin[0]) > 1.4


def test_year_effects_have_their_size_and_all_regions_share_them():
    plain, twice = (trial_of({"quota.uncertainty.year_effects": times}).pasts[0].assembly.capacity for times in (0, 2))
    effects = np.log10(np.divide(twice, plain))
    assert effects == pytest.approx(np.broadcast_to(effects[0], effects.shape))
    assert_mean(effects[0].ravel(), 0)
    assert_mean(effects[0].ravel() ** 2, (2 * trial_of({}).study.species["black-duck"].year_effect_sd) ** 2)


def test_draws_are_centred_on_the_studys_values_with_their_fitted_errors(victoria):
    drawn = trial_of({"replicates": 500, "harvest.crippling_loss": 0.4}, "grey-teal").study
    teal, fit = drawn.species["grey-teal"], victoria.species["grey-teal"].capacity["VIC"]
    assert_mean(teal.capacity["VIC"].slope, fit.slope)
    assert_mean((teal.capacity["VIC"].slope - fit.slope) ** 2, (np.ptp(fit.slope_limits) / 3.92) ** 2)
    assert_mean(teal.capacity["VIC"].intercept, fit.intercept)
    assert_mean(np.log(teal.density_curvature), 0)
    assert_mean(teal.max_growth_rate, 0.34)
    assert_mean(drawn.harvest.crippling_loss, 0.4)
    assert teal.capacity["NB"].correction_factor == 10


def test_a_default_range_may_have_nothing_to_vary_but_a_misspelt_one_is_named():
    assert trial_of({"harvest.crippling_loss": 0}).study.harvest.crippling_loss == 0
    with pytest.raises(metapop.InputError, match=r"quota.uncertainty.ranges.*clutch_size"):
        trial_of({"quota.uncertainty.ranges": {"species.*.cluch_size": [8, 12]}})


def test_what_ifs_that_share_their_work_give_what_each_gives_alone():
    study = metapop.load_study("victoria", QUOTA | {"replicates": 20, "run.burn_in": 3, "quota.what_ifs": True})
    varied = [_varied(models_of(study), case) for case in _variations(study)]
    distinct = {_futures(models): models for models in varied}.values()
    requests = {key: Request(models, [Pool([DUCK])], [0, 0.2], False) for key, models in enumerate(distinct)}
    together = respond(requests, Runner(1), "")
    for key, shared in together.items():
        alone = respond({key: requests[key]}, Runner(1), "")[key]
        np.testing.assert_equal(vars(shared.parts[0]), vars(alone.parts[0]))
    assert len({response.floor_birds for response in together.values()}) > 5


def test_the_survey_bias_has_its_stated_mean_and_spread():
    settings = {"replicates": 500, "quota.uncertainty.survey_bias": 1.2, "quota.uncertainty.survey_bias_cv": 0.5}
    bias = trial_of(settings).pasts[0].bias
    assert_mean(bias, 1.2, errors=3)
    assert_mean((np.log(bias) - np.log(bias).mean()) ** 2, np.log(1 + 0.5**2), errors=3)


def test_variability_is_the_mean_change_from_one_year_to_the_next_over_the_mean_bag():
    assert variability(np.array([[30.0], [0], [60], [30]])) == (30 + 60 + 30) / 3 / 30


def test_between_no_hunting_and_the_lowest_rate_only_the_yield_is_interpolated(victoria):
    measures = np.array([[0, 1, 0, 0, 0], [0.08, 0.2, 0.5, 0, 0], [0.12, 0.4, 0.7, 0, 0]])
    response = Response(victoria, [0, 0.1, 0.2], [Part("black-duck", "study", 1, {}, measures)])
    found = [response.measured(rate)[:3] for rate in (0, 0.05, 0.15)]
    np.testing.assert_allclose(found, [[0, 1, 0], [0.04, 0.2, 0.5], [0.1, 0.3, 0.6]])


def test_the_aim_that_does_not_bind_is_shown_at_its_lower_limit():
    # One future fails at each step of the rate: from 0 for depletion, and from 30% for the floor.
    study, steps = metapop.load_study("victoria", QUOTA), np.arange(1000).reshape(1, 1, -1)
    critical = {"depletion": steps.clip(max=500), "floor": (steps + 300).clip(max=500)}
    choice = choose(
        Response(study, [0, 0.25, 0.5], [Part("black-duck", "study", 1, critical, np.outer([0, 1, 2], [1] * 5))])
    )
    assert choice.limits == {"depletion": 0.1, "floor": (300 + int(50 - 1.96 * np.sqrt(1000 * 0.05 * 0.95))) / 1000}
