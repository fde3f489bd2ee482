from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapop
from metapop.model.management import SetQuota
from metapop.quota.rules import rules_for
from metapop.quota.search import Response, choose
from metapop.quota.trial import Trial, trials
from tests.support import assert_mean, flags, small_model, value

QUICK = {
    "replicates": 200,
    "run.species": "black-duck",
    "run.burn_in": 20,
    "quota.rules": "proportional",
    "quota.what_ifs": False,
}


def trial_of(settings):
    study = metapop.load_study("victoria", QUICK | settings)
    return Trial(*trials(study, "black-duck")[0]), rules_for(study, "black-duck", {})


@pytest.mark.parametrize("timing", ["census", "survivors"])
def test_with_no_uncertainty_it_agrees_with_run(timing):
    settings = {"quota.uncertain": False, "harvest.timing": timing, "harvest.rates": 0.2, "run.scenarios": "drying"}
    trial, rules = trial_of(settings)
    paths, run = trial.run(rules["proportional"], 0.2), metapop.run_study("victoria", QUICK | settings)
    assert paths["pct_k"][0].mean() == pytest.approx(value(run.summary, region="VIC", metric="mean_pct_k"), rel=1e-3)
    bag = value(run.summary, region="VIC", metric="cumulative_harvest")
    assert paths["harvest"][0].sum(axis=0).mean() == pytest.approx(bag, rel=1e-3)
    risk = value(run.risk, "probability_below_floor", region="VIC")
    assert 1 - trial.holds(paths).mean() == pytest.approx(risk, abs=0.015)


def test_the_search_finds_the_closed_form_rate_and_earlier_mortality_scales_it(calm_spei):
    s0, s1 = 0.56 / 3.43, 0.63 / 3.43
    most = 2 * (np.exp(0.34) - s1) / s0
    clutch = most / (1 + (most / 10 - 1) * 0.6)
    exact = (1 - 1 / (s0 * clutch / 2 + s1)) / 1.23
    settings = {
        "climate.spei": calm_spei,
        "run.scenarios": "isolated",
        "run.floor": 0.6,
        "quota.uncertain": False,
        "replicates": 20,
    }
    settings["species.black-duck.capacity.VIC.intercept"] = 8
    for share, alive in ((0, 1), (1, (clutch / 2 * s0 + s1) / (clutch / 2 + 1))):
        trial, rules = trial_of(settings | {"quota.mortality_before_harvest": share})
        assert trial.critical_rates(rules["proportional"]) == pytest.approx(exact * alive, abs=6e-4)


def test_counts_and_bags_have_the_stated_errors():
    setting = SetQuota("a", lambda count, spei: 0.1 * count, 1.2, 0.3, 0.25, 0.9, 0.2)
    model = small_model([[[0, 0], [500, 500]]], [1], [setting], replicates=20_000, years=2)
    model.regions["a"].drivers["spei"] = np.zeros((2, 20_000))
    model.advance(2)
    first, second = model.take_history("quota")[0]
    assert_mean(first, 120)
    assert_mean((first / 120 - 1) ** 2, 0.09)
    assert_mean(first == second, 0.25)
    assert_mean((setting.bag / second - 0.9) ** 2, 0.18**2)


def test_each_rule_gives_its_quota(victoria):
    rules, count = rules_for(victoria, "chestnut-teal", {}), np.array([5.0, 60, 100])
    quotas = {
        name: rule(count, np.full(3, 100.0), np.array([-1, 0, 0.2]), np.full(3, 0.1)) for name, rule in rules.items()
    }
    assert quotas["proportional"] == pytest.approx([0.5, 6, 10])
    assert quotas["fixed"] == pytest.approx([10, 10, 10])
    assert quotas["threshold"] == pytest.approx([0, 3, 10])
    assert quotas["spei"] == pytest.approx([0, 6, 13])
    assert 0 == quotas["optimised"][0] < quotas["optimised"][2] <= 10


def test_the_limits_of_the_boundary_cover_it_and_a_lower_peak_of_harvest_wins():
    rng, rates = np.random.default_rng(0), np.linspace(0, 0.5, 11)

    def response(yields):
        return Response(rng.uniform(0, 0.5, 300), np.broadcast_to(yields[:, None, None], (11, 4, 300)))

    choices = [choose(response(rates), rates, 0.9) for _ in range(300)]
    covered = sum(each.boundary[1] <= 0.05 <= each.boundary[2] for each in choices)
    assert stats.binomtest(covered, 300, 0.95, alternative="less").pvalue > 0.001
    assert all(each.rate == each.boundary[1] for each in choices)
    assert choose(response(rates * (0.2 - rates)), rates, 0.3).rate == pytest.approx(0.1, abs=0.001)


def test_the_command_advises_each_species_and_all_at_once(cli):
    Path("mine.py").write_text("def halved(count, usual, spei, rate):\n    return rate * count / 2\n")
    settings = {"run.species": "[black-duck,grey-teal]", "quota.uncertainty.parameters": False, "quota.what_ifs": True}
    done = cli("quota", "victoria", *flags(QUICK | settings), "--rule", "mine.py:halved", "--out", "out")
    assert "The greatest harvest that keeps every species above 20%" in done.out
    assert "10% to 20%" in done.out
    advice = pd.read_csv("out/advice.csv")
    assert list(advice)[:5] == ["species", "rule", "harvest_rate", "probability_above_floor", "quota_birds"]
    black, joint = (
        advice.query("rule == 'proportional'").set_index("species").loc[name] for name in ("black-duck", "all")
    )
    assert black.quota_birds == pytest.approx(black.harvest_rate * 464_800, abs=1)
    assert black.kill_birds == pytest.approx(1.23 * black.quota_birds, abs=1)
    assert black.probability_upper >= 0.9
    assert joint.harvest_rate <= black.harvest_rate
    halved = value(advice, "harvest_rate", species="black-duck", rule="halved")
    assert halved == pytest.approx(2 * black.harvest_rate, abs=0.002)
    mortality = pd.read_csv("out/what_ifs.csv").query("question == 'mortality' and species == 'black-duck'")
    assert (np.diff(mortality.harvest_rate) < 0).all()


def test_when_not_even_zero_qualifies_it_says_so_whatever_the_workers():
    one, two = (metapop.advise_quota("victoria", QUICK, workers=workers) for workers in (1, 2))
    assert one.fallback.equals(two.fallback)
    assert "No rate, not even zero" in repr(one)
    assert one.advice.harvest_rate.isna().all()
    assert one.fallback.probability_above_floor[0] >= 0.85 * one.advice.probability_above_floor[0]


@pytest.mark.parametrize(
    ("rule", "message"),
    [(lambda count, usual, spei, rate: 1 if count > 5 else 0, "np.where"), (lambda *_: -1, "negative or missing")],
)
def test_a_faulty_rule_is_named(rule, message):
    with pytest.raises(metapop.InputError, match=f"the rule mine .*{message}"):
        metapop.advise_quota("victoria", QUICK | {"replicates": 5}, rules={"mine": rule})


def test_a_crash_in_this_springs_count_closes_the_threshold_rule():
    crash = {
        "species.black-duck.survey.estimate": 90_000,
        "species.black-duck.survey.estimate_limits": [70_000, 110_000],
    }
    advice = metapop.advise_quota(
        "victoria", QUICK | crash | {"quota.rules": "threshold", "quota.uncertain": False}
    ).advice
    assert advice.harvest_rate[0] > 0
    assert advice.quota_birds[0] == 0
