from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import metapop
from metapop.climate.advice import _unsafe_from
from metapop.climate.report.wording import on_todays_harvest
from metapop.futures.response import Part, Response
from metapop.results import page_of
from tests.support import SMALL, flags, value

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
    last = metapop.open_results("futures").climate_models.query("last_year == 2099").groupby("scenario").change_pct
    assert last.max()["high"] < last.min()["low"]


@pytest.mark.parametrize(("anyway", "told"), [(False, "stops being safe for"), (True, "is too high for")])
def test_the_climate_is_not_blamed_for_a_harvest_that_is_too_high_already(victoria, anyway, told):
    row = {"species": "grey-teal", "scenario": "dry", "harvest": "today", "harvest_rate": 0.1}
    table = pd.DataFrame([row | {"safe_as_recorded": not anyway, "year": 2035, "lower": 2032, "upper": 2040}])
    (sentence,) = on_todays_harvest(victoria, {"unsafe_from": table}, "dry")
    assert f"10% {told} the Grey Teal" in sentence


def test_a_run_that_tests_no_harvest_does_not_call_zero_the_safe_rate():
    results = metapop.run_study("victoria", SMALL | {"harvest.rates": 0.0, "run.scenarios": "baseline"})
    assert repr(results).startswith("No harvest was tested")
