from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import metapop
from metapop.report import words
from metapop.results import page_of
from sensitivity import SensitivityError, value_of_information
from tests.support import QUOTA, bird, flags, value


def test_a_bet_on_a_normal_unknown_has_its_closed_form():
    inputs = pd.DataFrame(np.random.default_rng(1).normal(size=(20_000, 3)), columns=["a", "b", "idle"])
    profit = 0.3 + inputs.a + 0.5 * inputs.b
    groups = {"a": ["a"], "b": ["b"], "both": ["a", "b"], "idle": ["idle"]}
    table = value_of_information(inputs, np.c_[0 * profit, profit], groups).set_index("unknown")
    for name, sd in {"a": 1, "b": 0.5, "both": np.hypot(1, 0.5)}.items():
        exact, row = sd * norm.pdf(0.3 / sd) - 0.3 * norm.cdf(-0.3 / sd), table.loc[name]
        assert row.gain == pytest.approx(exact, abs=row.upper - row.lower)
        assert (row.low_action, row.high_action) == (0, 1)
    assert table.led_by["both"] == "a"
    assert table.lower["dummy"] == table.lower["idle"] == 0


def test_a_gain_is_judged_on_runs_that_did_not_choose_the_action():
    """In so few runs, noise always seems to help on the runs that it was fitted to."""
    rng = np.random.default_rng(4)
    noise, profit = pd.DataFrame(rng.random((200, 60))).rename(columns=str), rng.normal(size=200)
    table = value_of_information(noise, np.c_[0 * profit, profit])
    assert (table.lower > 0).mean() < 0.025 + 4 * np.sqrt(0.025 * 0.975 / len(table))
    assert table.gain.median() == 0


def test_a_group_is_worth_as_much_as_any_part_of_it():
    """Among a dozen idle inputs, trees find the one that matters less well than sorting by it alone does."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        inputs = pd.DataFrame(rng.normal(size=(500, 13))).rename(columns=str)
        profit = 0.5 * inputs["0"] + 0.3 * inputs["1"] + 2 * rng.normal(size=500)
        groups = {"all": list(inputs), "pair": ["0", "1"], "one": ["0"]}
        table = value_of_information(inputs, np.c_[0 * profit, profit], groups)
        assert (table[["gain", "lower", "upper"]][:3].diff()[1:] <= 0).all(axis=None)
        alone = value_of_information(inputs, np.c_[0 * profit, profit], {"all": list(inputs)})
        assert alone.gain[0] >= table.gain[2]


def test_the_best_of_many_idle_members_does_not_make_their_group_look_worth_knowing():
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        noise, profit = pd.DataFrame(rng.random((200, 15))).rename(columns=str), rng.normal(size=200)
        found.append(value_of_information(noise, np.c_[0 * profit, profit], {"all": list(noise)}).lower[0] > 0)
    assert np.mean(found) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / len(found))


def test_knowledge_moves_the_risk_to_where_it_buys_most():
    """Half the worlds bear up to 1 and half up to 3, evenly. At a risk of 0.1 the rate is 0.15, or 0 and 0.6."""
    rng, rates = np.random.default_rng(2), np.linspace(0, 1, 101)
    strong = rng.random(20_000) < 0.5
    risks = rates > (rng.random(20_000) * np.where(strong, 3, 1))[:, None]
    table = value_of_information(pd.DataFrame({"strong": strong}), np.tile(rates, (20_000, 1)), risks=risks, limit=0.1)
    row = table.iloc[0]
    assert row.payoff == pytest.approx(0.15, abs=0.015)
    assert row.gain == pytest.approx(0.15, abs=row.upper - row.lower)
    assert rates[[row.low_action, row.high_action]] == pytest.approx([0.1, 0.3], abs=0.04)


def test_one_kind_of_risk_cannot_pay_for_another():
    """Each world threatens a species of its own, so knowing the world frees no risk to spend elsewhere."""
    rng, rates = np.random.default_rng(3), np.linspace(0, 1, 101)
    world = rng.random(20_000) < 0.5
    missed = rates > rng.random((20_000, 1))
    risks = np.stack([missed & world[:, None], missed & ~world[:, None]], axis=-1)
    payoffs = rates * np.where(world, 3, 1)[:, None]
    row = value_of_information(pd.DataFrame({"world": world}), payoffs, risks=risks, limit=0.1).iloc[0]
    assert row.payoff == pytest.approx(0.4, abs=0.03)
    assert row.gain < 0.03


def test_a_table_that_cannot_be_a_decision_is_refused():
    inputs = pd.DataFrame({"a": np.arange(30.0)})
    with pytest.raises(SensitivityError, match="a row for each of the 30 runs"):
        value_of_information(inputs, np.ones((2, 30)))
    with pytest.raises(SensitivityError, match="names 'b'"):
        value_of_information(inputs, np.ones((30, 2)), {"all": ["b"]})


@pytest.mark.slow
def test_movement_is_worth_knowing_only_if_birds_move():
    costs = {"sensitivity.groups": {"ringing": ["growth", "harvest.crippling_loss"]}, "sensitivity.costs.movement": 500}
    settings = QUOTA | costs | {"replicates": 2000, "run.years": 25}
    results = metapop.rank_parameters("victoria", settings, advice=True)
    worth = results.worth.set_index("unknown")
    assert worth.lower["movement"] > worth.upper["dummy"] >= worth.lower["dummy"] == 0
    assert worth.birds_per_dollar["movement"] == worth.gain_birds["movement"] / 500
    assert worth.low_rate["wounding"] > worth.high_rate["wounding"]
    assert worth.led_by["ringing"] in (worth.led_by["growth"], worth.led_by["wounding"])
    assert page_of(results).headline.startswith("Knowing how the birds move would allow about")
    assert value(results.monitoring, "gain_pct", change="every_second_year") < 0

    still = metapop.rank_parameters("victoria", QUOTA | {"scenarios.baseline.dispersal": False}, advice=True).worth
    assert value(still, "upper", unknown="movement") == 0


@pytest.mark.slow
def test_every_field_study_is_ranked_on_the_birds_and_counts_of_the_survey(cli, no_figures):
    rows = ["year,species,estimate,lower,upper", "2023,Grey Teal,900000,300000,2700000", "2023,Chestnut Teal,80000,,"]
    Path("spring.csv").write_text("\n".join(rows))
    costs = {"sensitivity.costs.half_error": 1000, "sensitivity.costs.wounding": 2000, "sensitivity.costs.crowding": 10}
    settings = {"models": {}, "run.burn_in": 10, "run.years": 12, "run.scenarios": "drying"} | costs
    settings["run.species"] = ["chestnut-teal", "grey-teal"]
    done = cli(
        "sensitivity", "victoria", "--advice", "--survey=spring.csv", "--samples=200", "--out=o", *flags(settings)
    )
    assert "Chestnut Teal and Grey Teal, from the counts in spring.csv, under the scenario drying" in done.out
    results = metapop.open_results("o")
    assert set(results.worth.species) == set(results.monitoring.species) == {"grey-teal", "chestnut-teal", "all"}
    grid = page_of(results).answer[-1]
    shown = {row[0]: row[2:] for row in grid.rows}
    halved = value(results.monitoring, "gain_birds", species="all", change="half_error")
    assert halved > 0
    assert shown["Halving the survey's error"][0] == words.number(halved, 2)
    crowding = results.worth.query("species == 'all' and unknown == 'crowding'").iloc[0]
    assert crowding.lower == 0
    assert shown["The effect of crowding"][1] == f"0 to {words.number(100 * crowding.upper_birds, 2)}: perhaps nothing"


def test_a_users_own_bird_learns_from_the_error_in_its_rates(tmp_path):
    species = {
        "fecundity": [[0.6, 0.9], [0, 0]],
        "start": {"a": [500, 500]},
        "capacity": {"a": 1000},
        "density": "ceiling",
        "error": {"all_breeding": {"sd": 0.12}},
    }
    study = bird(tmp_path, species, format=3, replicates=600, harvest={"region": "a"}, run={"years": 20})
    results = metapop.rank_parameters(study, advice=True)
    growth = results.worth.set_index("unknown").loc["growth"]
    assert growth.lower > 0
    assert growth.low_rate < growth.harvest_rate < growth.high_rate
    assert growth.harvest_rate == metapop.advise_quota(study, {"quota.rules": "proportional"}).advice.harvest_rate[0]
    results.save(tmp_path / "out")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"sensitivity.costs.movment": 1}, "'movment' is not an unknown.*movement"),
        ({"sensitivity.groups.rings": ["species.*.survivl"]}, "neither a parameter nor a group"),
    ],
)
def test_a_misspelt_unknown_is_named(setting, message):
    with pytest.raises(metapop.InputError, match=message):
        metapop.rank_parameters("victoria", QUOTA | setting, advice=True)


def test_the_advised_rate_can_be_ranked_and_does_not_follow_the_rate_that_was_tried():
    settings = {"run.species": "black-duck", "run.burn_in": 10, "run.years": 20, "sensitivity.advised_rate": True}
    results = metapop.rank_parameters("victoria", settings, samples=500, method="pawn")
    samples = results.samples.query("problem == ''")
    assert abs(samples["VIC.advised_rate"].corr(samples["harvest.rate"])) < 4 / np.sqrt(len(samples))
    assert samples["VIC.advised_rate"].corr(samples["max_growth_rate"]) > 0
