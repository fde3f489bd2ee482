from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import metapop
from metapop.climate.advice import _unsafe_from
from metapop.climate.doubt import Change, variances
from metapop.climate.report.wording import on_todays_harvest
from metapop.futures.response import Part, Response
from metapop.results import page_of
from tests.support import SMALL, assert_mean, first_screen, flags, value

SLOPE, ERROR, STEP = 0.6, 0.15, -0.5
STEADY = {
    "models": {},
    "quota.uncertainty.year_effects": 0,
    "scenarios.baseline.dispersal": False,
    "harvest.rates": [0],
}
KNOWN = STEADY | {"quota.uncertain": False}


def test_the_limits_are_those_of_the_slopes_known_error(calm_spei):
    limits = [SLOPE - 1.96 * ERROR, SLOPE + 1.96 * ERROR]
    settings = {
        "climate.spei": calm_spei,
        "replicates": 1500,
        "species.black-duck.capacity.VIC.slope": SLOPE,
        "species.black-duck.capacity.VIC.slope_limits": limits,
        "scenarios.dry": {"step": STEP, "dispersal": False},
        "run.scenarios": ["baseline", "dry"],
        "run.years": 60,
    }
    results = metapop.run_study("victoria", SMALL | STEADY | settings)
    last = results.futures.query("region == 'VIC' and metric == 'abundance'").iloc[-1]
    for column, chance in (("lower", 0.975), ("change_pct", 0.5), ("upper", 0.025)):
        slope, deviate = np.log10(1 + last[column] / 100) / STEP, norm.ppf(chance)
        quantile_error = ERROR * np.sqrt(chance * (1 - chance) / 1500) / norm.pdf(deviate)
        assert slope == pytest.approx(SLOPE + deviate * ERROR, abs=4 * quantile_error)
    assert value(results.uncertainty, "share", source="birds", last_year=last.last_year) > 0.98


def test_rival_models_of_the_birds_count_by_their_weights(calm_spei):
    def rival(slope, weight):
        return {"weight": weight, "set": {"species.black-duck.capacity.VIC.slope": slope}}

    settings = {"climate.spei": calm_spei, "replicates": 100, "run.years": 60, "run.scenarios": ["baseline", "dry"]}
    settings |= {"scenarios.dry": {"step": STEP, "dispersal": False}}
    settings |= {"models": {"steep": rival(1.0, 1), "middling": rival(0.6, 1), "flat": rival(0.2, 8)}}
    futures = metapop.run_study("victoria", SMALL | KNOWN | settings).futures
    last = futures.query("region == 'VIC' and metric == 'abundance'").iloc[-1]
    # With equal weights, the middle future would be the middling model's.
    assert [last.change_pct, last.lower] == pytest.approx(100 * (10 ** (np.array([0.2, 1.0]) * STEP) - 1), abs=0.5)


def test_a_rate_turns_unsafe_in_the_very_year_that_its_futures_fail():
    study = metapop.load_study("victoria", {"run.first_year": 2030, "run.years": 20, "run.species": "black-duck"})
    critical = np.full((1, 19, 1000), 500)  # the aims hold from year 2, which is 2031
    critical[:, 2040 - 2031 :] = 50
    by_aim = {"floor": critical, "depletion": np.full_like(critical, 500)}
    response = Response(study, [0, 0.5], [Part("black-duck", "study", 1, by_aim, np.ones((2, 5)))])
    assert _unsafe_from(response, 0.1) == {"year": 2040, "lower": 2040, "upper": 2040}
    assert np.isnan(_unsafe_from(response, 0.05)["year"])


def test_climate_models_weigh_equally_however_many_runs_they_have(calm_spei, tmp_path):
    runs = [("dry", "r1", -0.6)] + [("same", f"r{run}", 0.0) for run in range(5)] + [("drier", "r1", -0.9)]
    rows = [(model, run, year, level) for model, run, level in runs for year in range(2020, 2080)]
    pd.DataFrame(rows, columns=["model", "member", "year", "A"]).to_csv(tmp_path / "runs.csv", index=False)
    columns = dict.fromkeys(["VIC", "NB", "LEB", "SA"], "A")
    projection = {"spei": str(tmp_path / "runs.csv"), "columns": columns, "rescale": False}
    settings = {"climate.spei": calm_spei, "replicates": 60, "run.years": 60, "run.advice": False}
    settings |= {
        "scenarios.runs": {"projection": projection, "dispersal": False},
        "run.scenarios": ["baseline", "runs"],
    }
    results = metapop.run_study("victoria", SMALL | KNOWN | settings)
    alone = results.climate_models.query("last_year == 2079").set_index("climate_model")
    assert alone.runs.to_dict() == {"dry": 1, "same": 5, "drier": 1}
    assert alone.change_pct["dry"] == pytest.approx(100 * (10 ** (-0.6 * 0.5789) - 1), abs=0.5)
    # By runs, the middle future would be one of no change.
    pooled = value(results.futures, "change_pct", region="VIC", metric="abundance", last_year=2079)
    assert pooled == pytest.approx(alone.change_pct["dry"], abs=0.5)
    assert value(results.uncertainty, "share", source="climate_model", last_year=2079) > 0.98


def test_a_recorded_drought_is_replayed_and_told_by_its_fall_and_recovery():
    replay = {"scenarios.again": {"replay": {"years": [1997, 2009], "start": 2030}}, "run.years": 40}
    results = metapop.run_study(
        "victoria", SMALL | replay | {"run.scenarios": ["baseline", "again"], "replicates": 100}
    )
    (row,) = results.recovery.itertuples()
    assert 2030 < row.lowest_year <= 2043
    assert row.last_dry_year == 2042
    assert row.change_pct < -10
    assert 0 <= row.years_lower <= row.years_to_recover <= row.years_upper
    before = results.birds_by_year.query("year < 2030")
    assert before.birds.tolist() == before.recorded_birds.tolist()
    assert f"are lowest in {row.lowest_year}" in page_of(results).headline


def test_a_drought_may_start_in_a_year_of_the_calendar():
    def birds(start):
        drought = {"scenarios.dry": {"drought": {"start": start, "years": 5, "spei": -0.6}}, "run.years": 20}
        return metapop.run_study("victoria", SMALL | KNOWN | drought | {"run.scenarios": ["baseline", "dry"]})

    pd.testing.assert_frame_equal(birds(2025).birds_by_year, birds(6).birds_by_year)


def test_a_period_that_the_run_does_not_reach_is_not_shortened_in_silence():
    with pytest.warns(metapop.InputWarning, match="2081-2100 is cut to 2081-2090"):
        metapop.run_study("victoria-futures", SMALL | {"run.years": 65, "run.advice": False})


@pytest.mark.slow
def test_a_harsher_future_makes_todays_harvest_unsafe_sooner():
    scenarios = {"scenarios.slow": {"trend": -0.01}, "scenarios.fast": {"trend": -0.03}}
    settings = {"run.scenarios": ["baseline", "slow", "fast"], "run.advice": True, "replicates": 400, "models": {}}
    results = metapop.run_study("victoria", SMALL | scenarios | settings | {"run.burn_in": 20, "run.years": 50})
    years = results.unsafe_from.query("harvest == 'today'").set_index("scenario")
    assert 2020 < years.lower["fast"] <= years.year["fast"] < years.year.fillna(np.inf)["slow"]
    for _, rows in results.advice_by_period.groupby("scenario"):
        assert rows.harvest_rate.is_monotonic_decreasing


@pytest.mark.slow
def test_figures_are_saved_for_journals(cli):
    settings = SMALL | {"run.scenarios": "[baseline,ssp370]", "run.advice": "false"}
    cli("run", "victoria-futures", *flags(settings), "--figures", "svg", "--figures", "pdf", "--out", "out")
    assert "recorded climate</text>" in Path("out/figures/birds-by-year.svg").read_text(encoding="utf-8")
    pdf = Path("out/figures/birds-by-year.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.mark.slow
def test_the_manuals_study_of_two_pathways_gives_the_climate_page(cli, no_figures):
    manual = (Path(__file__).parents[2] / "docs" / "climate.md").read_text(encoding="utf-8")
    Path("futures.toml").write_text(manual.split("```toml\n")[1].split("```")[0])
    rng, parts = np.random.default_rng(0), []
    for model in ("one", "two"):
        for experiment, first, last, drying in (
            ("historical", 1951, 2014, 0),
            ("ssp126", 2015, 2100, 0.1),
            ("ssp370", 2015, 2100, 0.4),
        ):
            months = pd.date_range(f"{first}-01", f"{last}-12", freq="MS")
            index = pd.DataFrame(rng.normal(-drying, 1, (len(months), 4)), columns=["VIC", "NSW", "QLD", "SA"])
            parts.append(
                index.assign(model=model, member="r1", experiment=experiment, year=months.year, month=months.month)
            )
    pd.concat(parts).to_csv("models.csv", index=False)
    done = cli("run", "futures.toml", *flags({"replicates": 60, "run.species": "black-duck"}), "--out", "futures")
    assert "Under low, in 2080–2099, Victoria holds" in done.out
    last = metapop.open_results("futures").climate_models.query("last_year == 2099").set_index("scenario").change_pct
    assert (last["high"].to_numpy() < last["low"].to_numpy()).all()


@pytest.mark.parametrize(("anyway", "told"), [(False, "stops being safe for"), (True, "is too high for")])
def test_the_climate_is_not_blamed_for_a_harvest_that_is_too_high_already(victoria, anyway, told):
    row = {"species": "grey-teal", "scenario": "dry", "harvest": "today", "harvest_rate": 0.1}
    table = pd.DataFrame([row | {"safe_as_recorded": not anyway, "year": 2035, "lower": 2032, "upper": 2040}])
    (sentence,) = on_todays_harvest(victoria, {"unsafe_from": table}, "dry")
    assert f"10% {told} the Grey Teal" in sentence


def test_a_run_that_tests_no_harvest_does_not_call_zero_the_safe_rate():
    results = metapop.run_study("victoria", SMALL | {"harvest.rates": 0.0, "run.scenarios": "baseline"})
    assert repr(results).startswith("No harvest was tested")


@pytest.mark.parametrize(("runs", "apart"), [(1, 0.0), (3, 0.0), (1, 0.5), (3, 0.5)])
def test_the_weather_of_single_runs_is_no_disagreement_between_models(runs, apart):
    """Eight models, with variances of 0.04 for weather, 0.01 for other luck and 0.02 for the birds."""
    rng, (turns, models), found = np.random.default_rng(0), np.divmod(np.arange(240), 8), []
    for _ in range(150):
        levels = apart * np.resize([1, -1], 8)[models] + rng.normal(0, 0.02**0.5, 240)
        weather = rng.normal(0, 0.2, (4, 8, runs))
        once, again = (
            levels + weather[:, models, (turns + later) % runs] + rng.normal(0, 0.1, (4, 240)) for later in (0, 1)
        )
        periods = [(year, year) for year in range(1, 5)]
        found.append(variances(Change(once, once, again), models, 10 * models + turns % runs, periods)[:, -1])
    between_models, luck, birds = np.transpose(found)
    if apart:
        assert_mean(between_models, apart**2)
    else:
        assert np.mean(between_models == 0) > 0.8
    assert_mean(luck, 0.05)
    assert_mean(birds, 0.02)


def test_models_that_are_statistically_the_same_get_no_share_and_one_run_draws_a_note(victoria, tmp_path):
    rng, shares = np.random.default_rng(1), []
    projection = {"spei": str(tmp_path / "runs.csv"), "columns": dict.fromkeys(victoria.regions, "A"), "rescale": False}
    settings = {"replicates": 60, "run.years": 50, "run.advice": False, "run.scenarios": ["baseline", "runs"]}
    settings |= {"scenarios.runs": {"projection": projection, "dispersal": False}}
    for _ in range(8):
        rows = [(f"m{model}", year, rng.normal(-0.2, 0.4)) for model in range(6) for year in range(2020, 2070)]
        pd.DataFrame(rows, columns=["model", "year", "A"]).to_csv(tmp_path / "runs.csv", index=False)
        results = metapop.run_study("victoria", SMALL | KNOWN | settings)
        shares += results.uncertainty.query("source == 'climate_model'").share.tolist()
    assert np.median(shares) == 0
    assert np.mean(shares) < 0.1  # if each run's weather counted as its model's, it would be about a half
    assert any("has one run" in line for block in page_of(results).blocks() for line in getattr(block, "items", ()))


def test_each_of_several_droughts_has_its_own_fall_and_recovery():
    twice = [{"years": [1997, 2009], "start": start} for start in (2025, 2060)]
    close = [{"start": start, "years": 4, "spei": -0.6} for start in (2025, 2027, 2032)]
    scenarios = {"scenarios.twice.replay": twice, "scenarios.once.replay": twice[0], "scenarios.close.drought": close}
    settings = scenarios | {"run.scenarios": ["baseline", "twice", "once", "close"], "run.years": 80, "replicates": 100}
    results = metapop.run_study("victoria", SMALL | KNOWN | settings)
    rows = results.recovery.set_index("scenario")
    assert rows.loc["twice", ["first_dry_year", "last_dry_year"]].to_numpy().tolist() == [[2025, 2037], [2060, 2072]]
    alike = ["lowest_year", "change_pct", "years_to_recover"]
    assert rows.loc["twice", alike].iloc[0].tolist() == rows.loc["once", alike].tolist()
    assert rows.loc["twice"].lowest_year.diff().iloc[1] == pytest.approx(35, abs=1)
    assert rows.loc["close"].last_dry_year.tolist() == [2030, 2035]  # the two that overlap are one
    assert np.isinf(rows.loc["close"].years_to_recover.iloc[0])
    assert "the first of 2 droughts" in page_of(results).headline
    assert "scenarios.close.drought.2.spei" in set(results.parameters.parameter)


def test_a_dated_study_has_calendar_years_in_every_table_and_gives_the_middle_of_the_century():
    settings = {
        "run.years": 75,
        "run.advice": False,
        "run.quasi_extinction": 1e5,
        "run.scenarios": ["baseline", "ssp370"],
    }
    results = metapop.run_study("victoria-futures", SMALL | settings)
    for name, table in results.tables.items():
        if "year" in table:
            assert table.get("calendar_year", table.year).max() == 2100, name
    assert "In 2041–2060 the change is" in page_of(results).headline


@pytest.mark.parametrize(("year", "is_told"), [(2021, True), (2099, False)])
def test_a_year_in_the_past_is_said_to_be(victoria, year, is_told):
    row = {"species": "grey-teal", "scenario": "dry", "harvest": "today", "harvest_rate": 0.1, "safe_as_recorded": True}
    table = pd.DataFrame([row | {"year": year, "lower": year, "upper": year}])
    assert ("already past" in on_todays_harvest(victoria, {"unsafe_from": table}, "dry")[0]) == is_told


TWO_DUCKS = {"run.species": ["black-duck", "wood-duck"], "models": {}, "replicates": 300, "run.burn_in": 15}
DRYING = TWO_DUCKS | {"scenarios.drying.trend": -0.03, "run.years": 40, "run.periods": [[2020, 2024], [2050, 2059]]}


@pytest.mark.slow
def test_a_season_answers_for_ten_years_of_drying_and_shows_the_rest_by_period():
    usual, dry, whole = (
        metapop.set_season("victoria", DRYING | more)
        for more in ({}, {"run.scenarios": "drying"}, {"run.scenarios": "drying", "season.climate_years": 40})
    )
    rates = [each.season.full_rate[0] for each in (usual, dry, whole)]
    assert rates[0] >= rates[1] > 2 * np.nan_to_num(rates[2])
    assert all("For 2023, under drying, " in repr(each) for each in (dry, whole))
    early, late = dry.one_quota.query("scenario == 'drying'").itertuples()
    assert (early.verdict, late.verdict) == ("meets the aims", "misses the aims")
    assert late.bag_change_pct < -35 < early.bag_change_pct
    assert late.closure_years > early.closure_years
    assert late.highest_rate < early.highest_rate == rates[1]
    assert "By 2050–2059 it no longer meets the precautionary standard" in first_screen(dry)


@pytest.mark.slow
def test_the_one_quota_of_a_run_is_the_seasons_rule_and_its_periods_add_up_to_the_seasons_bag():
    settings = TWO_DUCKS | {"run.scenarios": ["baseline", "drying"], "run.years": 20, "harvest.rates": [0, 0.1]}
    settings |= {"replicates": 100}
    table = metapop.run_study("victoria", settings | {"run.advice": True}).one_quota
    season = metapop.set_season("victoria", settings)
    recorded = table.query("scenario == 'recorded climate'")
    assert set(table.full_rate) == {season.season.full_rate[0]}
    advised = season.strategies.query("strategy == 'advice' and model == 'all'").iloc[0]
    assert recorded.mean_bag.mean() == pytest.approx(advised.mean_bag, rel=0.08)  # those are other futures
    assert recorded.closure_years.mean() == pytest.approx(advised.closure_years, abs=0.06)
    assert table.bag_change_pct.iloc[-1] < 0
