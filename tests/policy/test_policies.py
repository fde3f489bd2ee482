from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.decide.closed_loop import simulate
from metapop.policy.stocks.pintail import SEASONS
from tests.support import DATA, assert_mean, flags, needs_data, value

QUICK = {"replicates": 20, "simulation.learning_years": 0}


@pytest.fixture(scope="module")
def checks():
    return metapop.reproduce(["midcontinent-mallard", "eastern-mallard", "pintail", "canvasback"]).checks


@pytest.mark.parametrize(
    ("source", "items", "count"),
    [
        ("mid-continent", "Table 9|2007 season|Mean population", 4),
        ("eastern", "Table 10|2007 season|Mean population", 4),
        ("pintail", "Table 2|squared error|Weight|Yield curve", 25),
        ("canvasback", "Table 1, current|900,000", 7),
    ],
)
def test_published_figures_agree(checks, source, items, count):
    rows = checks[checks.source.str.contains(source) & checks.item.str.contains(items)]
    assert list(rows.verdict) == ["agrees"] * count


def test_the_command_writes_the_table_and_calls_this_years_season(cli):
    done = cli("policy", "midcontinent-mallard", "--set", "replicates=50", "--out", "out")
    assert "the 2007 survey calls for a liberal season" in done.out
    policy = pd.read_csv("out/policy.csv")
    assert list(policy) == ["population", "ponds", "regulation"]
    assert set(policy.query("population >= 5.5").regulation) == {"restrictive", "moderate", "liberal"}
    assert {"policy.png", "population.png", "learning.png"} < {path.name for path in Path("out/figures").iterdir()}
    learning = pd.read_csv("out/learning.csv").groupby("true_model").weight
    assert (learning.last() > learning.first() + 0.1).all()
    assert pd.read_csv("out/information.csv").evpi[0] > 0
    assert metapop.derive_policy("out/study.toml").performance.equals(metapop.open_results("out").performance)


def test_simulation_earns_the_reward_that_the_optimiser_expects():
    stock = metapop.load_study("midcontinent-mallard", {"goal": 0, "grid.population": [1, 30, 0.1], "solver.nodes": 9})
    policy = stock.planner.policy()
    path = simulate(stock, policy, stock.observed(), (150, 400), np.random.default_rng(0))
    assert_mean(path["harvest"][50:].mean(axis=0), policy.solution.gain)


def test_constants_and_the_true_model_can_be_set():
    def run(settings):
        return metapop.derive_policy("midcontinent-mallard", QUICK | settings)

    assert set(run({"weights.additive": 0}).policy.regulation) == {"liberal"}
    assert value(run({"survey.population": 5.0}).advice, "regulation") == "closed"
    assert value(run({"survey.population": 5.0, "closed_below": 4.75}).advice, "regulation") == "restrictive"
    means = [
        value(run({"simulation.true_model": m}).performance, metric="population")
        for m in ("additive-weak", "compensatory-weak")
    ]
    assert means[0] > 1.1 * means[1] or means[1] > 1.1 * means[0]


def test_a_users_surveys_move_the_weights_by_bayes_rule(tmp_path):
    (tmp_path / "surveys.csv").write_text("year,population,harvest_rate\n2007,0.9,0.15\n2008,0.8,NA\n")
    stock = metapop.load_study(
        "eastern-mallard", {"weights.update_from": tmp_path / "surveys.csv", "survey.year": 2008}
    )
    spared = 1 - 0.15 / 0.8 * np.array([1, 1.153, 1.331, 1.509])
    adults = 0.544 * 0.7307 * spared[0] + 0.456 * 0.595 * spared[1]
    young = 0.544 * (0.7307 * spared[2] + 1.216 * 0.595 * spared[3])
    ratios = np.array([1.518 * np.exp(-0.373 * 0.9), 4.154 * np.exp(-1.377 * 0.9)])
    weak, strong = np.exp(-(np.log(0.8 / (0.9 * 0.836 * (adults + young * ratios))) ** 2) / 0.036) * [0.205, 0.295]
    weights = stock.model_weights()
    assert weights["weak-biased-survival"] / weights["strong-biased-survival"] == pytest.approx(weak / strong)


@pytest.mark.parametrize(
    ("stock", "settings", "message"),
    [
        ("midcontinent-mallard", {"survey.ponds": 9}, "9 is outside the grid, 0.5 to 8. Widen grid.ponds"),
        ("midcontinent-mallard", {"survey.population": 9053000}, "Give it in millions"),
        ("midcontinent-mallard", {"weights.additive": 60}, "For 60% write 0.6"),
        ("midcontinent-mallard", {"simulation.true_model": "additive"}, "Did you mean 'additive-"),
        ("eastern-mallard", {"weights.models.weak-unbiased": 0.5}, "sum to 1.5, not 1"),
        ("midcontinent-mallard", {"goal": 8800000}, "Give it in millions"),
        ("eastern-mallard", {"weights.update_from": "catalog:eastern-mallard-record.csv"}, "nothing after 2007"),
        ("pintail", {"weights.update_from": "catalog:pintail-record.csv", "survey.year": 2005}, "runs to 2010"),
        ("victoria", {}, "is not a stock. Use `metapop run`"),
    ],
)
def test_bad_input(cli, stock, settings, message):
    done = cli("policy", stock, *flags(settings))
    assert done.code == 2
    assert message in done.err


def test_the_pintails_noise_is_that_of_appendix_c():
    stock = metapop.load_study("pintail")
    history = stock.history(updating=False)
    predicted = (history.predicted * history.model.map(stock.model_weights())).groupby(history.year).sum()
    errors = np.log(history.groupby("year")["observed"].first() / predicted)
    latitude = pd.read_csv(metapop.catalog.tables()["catalog:pintail-record.csv"], comment="#").latitude
    ours = np.sqrt((errors**2).mean()), latitude.mean(), latitude.std()
    assert ours == pytest.approx((stock.process_sd, stock.latitude.mean, stock.latitude.sd), rel=0.005)


def test_the_derived_pintail_season_is_open_above_1_75_million_and_closes_below():
    results = metapop.derive_policy("pintail", QUICK)
    assert set(results.policy.query("population > 1.75").regulation) == {"1-bird", "2-bird"}
    assert set(results.policy.query("population < 1").regulation) == {"closed"}
    assert value(results.performance, strategy="derived", metric="population") > 2


@pytest.mark.parametrize(
    ("population", "latitude", "season"),
    [(1.0, 56, "closed"), (1.2, 56, "partial"), (2.2, 57, "partial"), (2.6, 58, "1-bird"), (4, 51.5, "3-bird")],
)
def test_the_prescribed_pintail_rules(population, latitude, season):
    stock = metapop.load_study("pintail", {"strategy": "prescribed"})
    state = stock.state_of({"population": np.array([population]), "latitude": np.array([latitude])})
    assert SEASONS[stock.prescribed(state)[0]] == season


@needs_data
def test_mean_latitude_from_strata_is_near_appendix_c():
    path = DATA / "north-america/wbphs_traditionalarea_estimates_forDistribution.csv"
    for year, population, latitude in ((1985, 2.515, 55.139), (2010, 3.509, 54.42)):
        observed = metapop.load_study("pintail", {"survey.strata": path, "survey.year": year}).observed()
        assert observed["population"] == pytest.approx(population, abs=0.001)
        assert observed["latitude"] == pytest.approx(latitude, abs=0.2)


def test_canvasbacks_follow_the_users_own_mallard_policy(tmp_path):
    mallards = metapop.init_study("midcontinent-mallard", tmp_path / "mallards.toml")
    mallards.write_text(mallards.read_text().replace("additive = 0.6", "additive = 0.0"))
    results = metapop.derive_policy("canvasback", QUICK | {"mallards": mallards})
    assert value(results.performance, strategy="current", metric="share_mallards_liberal") == 1
    assert metapop.derive_policy(metapop.load_study(results.study, {"seed": 1})).performance.equals(results.performance)


def test_one_simulated_year_is_this_years_survey():
    results = metapop.derive_policy("eastern-mallard", QUICK | {"simulation.years": 1, "simulation.burn_in": 0})
    assert value(results.performance, metric="population") == pytest.approx(0.9069)
