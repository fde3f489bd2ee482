import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import metapop
from metapop.execution.chunks import Chunk
from metapop.model.assembly import Assembly
from metapop.summaries import over_replicates, wilson_interval
from tests.support import SMALL, small_model, value

SHORT = SMALL | {"run.burn_in": 3, "run.years": 5}


@pytest.mark.parametrize("theta", [0.7, 1, 2])
def test_equilibrium_under_harvest_has_a_closed_form(calm_spei, theta):
    settings = {
        "climate.spei": calm_spei,
        "run.scenarios": "isolated",
        "run.burn_in": 0,
        "run.years": 250,
        "harvest.rates": [0, 0.05, 0.15],
        "species.black-duck.density_curvature": theta,
        "species.black-duck.capacity.VIC.intercept": 9,  # past 2^31 birds, where noise vanishes
    }
    yearly = metapop.run_study("victoria", SMALL | settings).yearly
    s0, s1 = 0.56 / 3.43, 0.63 / 3.43
    most = 2 * (np.exp(0.34) - s1) / s0
    for rate in (0, 0.05, 0.15):
        clutch = 2 * (1 / (1 - 1.23 * rate) - s1) / s0
        expected = 100 * ((most / clutch - 1) / (most / 10 - 1)) ** (1 / theta)
        ours = value(yearly, harvest_rate=rate, region="VIC", metric="pct_k", year=250)
        assert ours == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("survival", "age"), [([0.6], 1), ([0.4, 0.7, 0.8], 1), ([0.4, 0.7, 0.8, 0.5], 3)])
def test_any_number_of_age_classes_starts_and_stays_at_capacity(calm_spei, survival, age):
    settings = {
        "climate.spei": calm_spei,
        "harvest.background": {},
        "species.black-duck.survival": survival,
        "species.black-duck.first_breeding_age": age,
    }
    yearly = metapop.run_study("victoria", SHORT | settings).yearly
    unhunted = yearly.query("harvest_rate == 0 and metric == 'pct_k' and region == 'total'")
    assert unhunted["mean"].to_numpy() == pytest.approx(100, abs=0.5)


def test_timing_changes_the_bag_by_the_share_that_survives_and_not_the_population():
    census, survivors = (
        metapop.run_study("victoria", SMALL | {"harvest.timing": timing}).summary.query("region == 'VIC'")
        for timing in ("census", "survivors")
    )

    def ratio(metric):
        return value(survivors, harvest_rate=0.3, metric=metric) / value(census, harvest_rate=0.3, metric=metric)

    assert ratio("mean_pct_k") == pytest.approx(1, abs=0.003)
    assert 0.163 < ratio("cumulative_harvest") < 0.184
    bag = value(census, harvest_rate=0.3, metric="cumulative_harvest")
    assert bag == pytest.approx(0.3 * 50 * value(census, harvest_rate=0.3, metric="mean_abundance"), rel=1e-5)


def test_results_do_not_depend_on_workers():
    settings = SHORT | {"replicates": 1100}
    with ThreadPoolExecutor(3) as threads:
        alone, *others = (metapop.run_study("victoria", settings, workers=each) for each in (1, 2, threads))
    for other in others:
        for name, table in alone.tables.items():
            pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


def test_a_cell_does_not_depend_on_what_else_is_run():
    more = {"run.species": ["wood-duck", "black-duck"], "run.scenarios": ["drying", "baseline"]}
    wide = metapop.run_study("victoria", SHORT | more | {"harvest.rates": [0.3, 0.1, 0]}).summary
    narrow = metapop.run_study("victoria", SHORT).summary
    assert len(narrow.merge(wide)) == len(narrow)


def test_seed_zero_is_a_seed_and_replicates_and_chunks_differ(victoria):
    first, again, other = (metapop.run_study("victoria", SHORT, seed=seed).summary for seed in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)
    ends = [Assembly(victoria, "black-duck", "baseline", Chunk(start, 5)).burn_in() for start in (0, 500)]
    assert len({count for model in ends for count in model.regions["NB"].census}) == 10


def test_scenarios_and_species_share_weather_and_the_trend_starts_after_the_burn_in(victoria):
    baseline = Assembly(victoria, "black-duck", "baseline", Chunk(0, 4)).weather["spei"]
    change = Assembly(victoria, "grey-teal", "drying", Chunk(0, 4)).weather["spei"] - baseline
    assert not change[:, :50].any()
    assert change[0, [50, 99]] == pytest.approx(np.array([[-0.0066] * 4, [-0.33] * 4]))


def test_the_tested_harvest_starts_after_the_burn_in_and_the_background_runs_throughout():
    bags = metapop.run_study("victoria", SHORT).yearly.query("metric == 'harvest' and harvest_rate == 0.3")
    hunted = {region: list(rows.year[rows["mean"] > 0]) for region, rows in bags.groupby("region")}
    assert hunted["VIC"] == [1, 2, 3, 4, 5]
    assert hunted["NB"] == hunted["SA"] == list(range(-2, 6))
    assert hunted["LEB"] == []


def test_a_share_of_no_capacity_is_missing_and_a_kill_above_all_birds_finishes():
    settings = {"run.species": "chestnut-teal", "run.scenarios": "isolated", "harvest.rates": 1}
    results = metapop.run_study("victoria", SHORT | settings | {"quota.standard": "strict"})
    assert np.isnan(value(results.summary, region="LEB", metric="mean_pct_k"))
    assert np.isnan(value(results.risk, "probability_below_floor", region="LEB"))
    assert value(results.summary, region="VIC", metric="min_abundance") == 0
    assert value(results.risk, "probability_below_floor", region="VIC") == 1
    assert np.isnan(results.answer.highest_safe_rate[0])
    assert results.answer.rate_meeting_aims[0] < 0.2  # a straight line from no hunting would give 50%


def test_a_user_adds_a_process_without_moving_the_other_random_numbers():
    def idle(model, rng):
        rng.random(100)

    def botulism(model, rng):
        region = model.regions["VIC"]
        region.birds = rng.binomial(region.birds, 0.8)

    def run(*extra):
        return metapop.run_study("victoria", SHORT | {"replicates": 600}, workers=2, processes=lambda y: [*y, *extra])

    plain = metapop.run_study("victoria", SHORT | {"replicates": 600}).summary
    assert run(idle).summary.equals(plain)
    cell = {"region": "VIC", "metric": "mean_pct_k", "harvest_rate": 0}
    assert value(run(botulism).summary, **cell) < 0.8 * value(plain, **cell)


def test_runaway_growth_stops_with_a_message():
    def plague(model, rng):
        for region in model.agents:
            region.birds *= 1000

    with pytest.raises(metapop.InputError, match="runaway growth"):
        metapop.run_study("victoria", SHORT | {"replicates": 600}, workers=2, processes=lambda year: [*year, plague])


def test_finished_models_are_freed():
    models = [weakref.ref(small_model([[[1, 1], [1, 1]]], [5], [])) for _ in range(1000)]
    gc.collect()
    assert not any(model() for model in models)


def test_quantiles_match_numpy_and_wilson_limits_match_scipy():
    values = np.random.default_rng(0).random((3, 37))
    expected = np.quantile(values, [0.025, 0.25, 0.5, 0.75, 0.975], axis=1).T
    assert over_replicates(values)[:, 1:] == pytest.approx(expected)
    limits = binomtest(7, 40).proportion_ci(method="wilson")
    assert wilson_interval(np.array(7 / 40), 40) == pytest.approx(tuple(limits))


def test_yearly_quantiles_pooled_over_chunks_are_near_those_of_all_replicates():
    results = metapop.run_study("victoria", SMALL | {"replicates": 1200, "run.burn_in": 20, "run.years": 1})
    cell = {"region": "NB", "harvest_rate": 0}
    for statistic, tolerance in {"mean": 1e-8, "median": 0.01, "lower": 0.02, "upper": 0.02}.items():
        exact = value(results.summary, statistic, metric="mean_abundance", **cell)
        assert value(results.yearly, statistic, metric="abundance", year=1, **cell) == pytest.approx(exact, tolerance)


def test_scenarios_that_share_a_past_give_what_each_gives_alone(monkeypatch):
    settings = SHORT | {"run.scenarios": ["drying", "isolated", "baseline"], "run.species": "grey-teal"}
    together = metapop.run_study("victoria", settings, workers=1)
    monkeypatch.setattr("metapop.harvest.sweep.MOST_SIDE_BY_SIDE", 1)
    for name, table in metapop.run_study("victoria", settings, workers=1).tables.items():
        pd.testing.assert_frame_equal(together.tables[name], table, check_exact=True)


def test_the_unhunted_twin_is_the_same_whether_or_not_zero_is_among_the_rates():
    def against_twin(rates):
        results = metapop.run_study("victoria", SMALL | {"harvest.rates": rates, "harvest.regions": ["VIC", "SA"]})
        lowest = value(results.aims, "lowest_pct", aim="depletion", harvest_rate=0.3)
        return lowest, value(results.regions, "pct_of_unhunted", region="VIC", harvest_rate=0.3)

    assert against_twin([0.3]) == pytest.approx(against_twin([0, 0.3]))
    assert max(against_twin([0.3])) < 70


def test_the_twin_of_a_sensitivity_run_is_not_hunted():
    ranges = {"species.*.clutch_size": [8, 12], "harvest.rate": [0.099, 0.101]}
    settings = {"run.species": "black-duck", "run.years": 5, "run.burn_in": 5, "sensitivity.ranges": ranges}
    samples = metapop.rank_parameters("victoria", settings, samples=100).samples
    assert samples["VIC.depletion_pct"].median() < 95
