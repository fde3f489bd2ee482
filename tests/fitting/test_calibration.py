from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import metapop
from metapop import InputError, InputWarning
from metapop.decide.convergence import convergence
from metapop.execution.chunks import Chunk
from metapop.fitting.history import History
from metapop.fitting.learning import read_stored
from metapop.fitting.priors import with_kept_priors, with_priors
from metapop.fitting.problem import Problem
from metapop.fitting.record import Record
from metapop.futures.beliefs import drawn_studies
from metapop.model.assembly import Assembly
from metapop.study.keys import join_key
from tests.support import assert_mean, bird, flags, value

# An annual plant of a bird: its log numbers are a random walk, so the Kalman filter is exact.
WALK = {"stages": ["adult"], "transitions": [[0]], "fecundity": [[1.0]], "start": {"a": 1e7}}
WALK |= {"yearly": {"all_breeding": 0.15}}
GROWTH, SPREAD, ERROR = (
    "species.x.fecundity.0.0",
    "species.x.yearly.all_breeding.sd",
    "species.x.survey.counting_error.a",
)
PRIORS = {GROWTH: [0.85, 1.2], SPREAD: [0.02, 0.3], ERROR: [0.02, 0.15]}


def walk(folder, draws=200, **tables):
    return bird(folder, WALK, calibration={"priors": PRIORS, "draws": draws, "particles": 24, "index": False}, **tables)


def walked(rng, growth=1.03, spread=0.15, error=0.06, years=20):
    step = np.sqrt(np.log1p(spread**2))
    logs = np.log(1e7) + rng.normal(np.log(growth) - step**2 / 2, step, years).cumsum()
    counts = np.exp(logs) * 10 ** rng.normal(0, error, years)
    return pd.DataFrame({"year": 2000 + np.arange(years), "count": counts.round(), "birds": np.exp(logs)})


def kalman(counts, growth, spread, error, first, first_sd):
    """In log10: the log likelihood, each year's forecast, and the last year's mean and variance."""
    step = np.log1p(spread**2)
    drift, noise = (np.log(growth) - step / 2) / np.log(10), step / np.log(10) ** 2
    mean, variance, total, forecasts = np.log10(first) + 0 * drift, first_sd**2, 0, []
    for count in np.log10(counts):
        mean, variance = mean + drift, variance + noise
        forecasts.append((mean, total))
        if not np.isnan(count):
            total = total + stats.norm.logpdf(count, mean, np.sqrt(variance + error**2))
            gain = variance / (variance + error**2)
            mean, variance = mean + gain * (count - mean), variance * (1 - gain)
    return total, forecasts, mean, variance


def saved(table, folder):
    table.drop(columns="birds", errors="ignore").to_csv(path := Path(folder, "counts.csv"), index=False)
    return path


@pytest.fixture(scope="module")
def series():
    table = walked(np.random.default_rng(3))
    table.loc[[8, 9], "count"] = np.nan
    return table


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory, series):
    folder = tmp_path_factory.mktemp("walk")
    return metapop.calibrate_study(walk(folder, 1000), saved(series, folder), workers=1)


def test_the_filter_gives_the_kalman_likelihood_whole_or_a_year_at_a_time(tmp_path, series):
    study = walk(tmp_path)
    record = Record.of(study, "x", series.assign(species="x", region="a"))
    study, priors = with_priors(study, "x", record)
    problem, rng = Problem(study, "x", record, priors), np.random.default_rng(0)
    middle = np.zeros((600, len(priors)))
    at = problem.values(middle).iloc[0]
    given = (at[key.removeprefix("species.x.")] for key in PRIORS)
    exact = kalman(series["count"], *given, at["survey.first_count"], 0)[0]
    stepwise = {}
    for year in range(20):
        stepwise = problem.evaluate(rng, middle, year, stepwise)
    for found in (problem.evaluate(rng, middle, 19, {}), stepwise):
        assert_mean(np.exp(found["fit"].sum(axis=1) - exact), 1)
        assert found["fit"].sum(axis=1).std() < 1
    assert problem.approximate(middle[:1], 19)["fit"].sum() == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("method", ["particles", "gaussian"])
def test_the_evidence_is_the_kalman_filters(calibrated, series, method, tmp_path):
    if method == "gaussian":
        calibrated = metapop.calibrate_study(
            walk(tmp_path, 600), saved(series, tmp_path), {"calibration.filter": method}
        )
    grid = np.meshgrid(*(np.linspace(*limits, 61)[1::2] for limits in PRIORS.values()))
    total, _, mean, variance = kalman(series["count"], *grid, stats.gmean(series["count"][:5]), 1 / np.log(10))
    found = calibrated.evidence.iloc[0]
    assert found.log_evidence == pytest.approx(np.log(np.exp(total).mean()), abs=4 * found.standard_error)
    assert found.standard_error < 0.3
    last = calibrated.hindcast.iloc[-1]
    assert np.log10(last.birds) == pytest.approx(np.average(mean, weights=np.exp(total)), abs=0.012)
    assert np.log10(last.birds_upper / last.birds_lower) == pytest.approx(
        3.92 * np.average(variance, weights=np.exp(total)) ** 0.5, rel=0.2
    )


def test_one_more_year_carries_on_to_what_a_fresh_fit_gives_and_a_revised_row_starts_afresh(
    calibrated, series, tmp_path
):
    before = metapop.calibrate_study(walk(tmp_path, 400), saved(series[:-1], tmp_path))
    after = metapop.calibrate_study(before.study, saved(series[-1:], tmp_path))
    fresh, sd = calibrated.posterior, (calibrated.posterior.upper - calibrated.posterior.lower) / 3.92
    assert ((after.posterior["mean"] - fresh["mean"]).abs() < 4 * sd / 150**0.5).all()
    error = np.hypot(after.evidence.standard_error[0], calibrated.evidence.standard_error[0])
    assert after.evidence.log_evidence[0] == pytest.approx(calibrated.evidence.log_evidence[0], abs=4 * error)
    assert after.hindcast.forecast[:-1].tolist() == pytest.approx(before.hindcast.forecast.tolist(), nan_ok=True)
    assert "The count of 2019" in repr(after)
    assert after.study.first_year == 2020
    revised = series.assign(count=series["count"].mask(series.year == 2003, 9e6))
    with pytest.warns(InputWarning, match="fitted afresh, because the rows of 2003 differ"):
        again = metapop.calibrate_study(before.study, saved(revised, tmp_path), {"calibration.draws": 100})
    assert again.posterior.prior.tolist() == before.posterior.prior.tolist()
    assert "update" not in again.tables


@pytest.mark.slow
def test_the_evidence_favours_the_true_model_and_quota_gets_the_weights(series, tmp_path, no_figures):
    def ranged(low, high):
        return {"set": {f'calibration.priors."{GROWTH}"': [low, high]}}

    study = walk(tmp_path, 120, models={"falling": ranged(0.7, 0.85), "steady": ranged(0.9, 1.15)})
    results = metapop.calibrate_study(study, saved(series, tmp_path))
    assert 'The data favour the model "steady"' in repr(results)
    assert results.evidence.model.tolist() == ["falling", "steady"]
    weights = softmax(results.evidence.log_evidence.to_numpy())
    stored = results.save(tmp_path / "out") / "study.toml"
    advice = metapop.advise_quota(stored, {"quota.rules": "proportional", "quota.what_ifs": False, "replicates": 80})
    assert advice.models.weight.tolist() == pytest.approx(weights, abs=1e-3)
    twins = walk(tmp_path, 120, models={"one": {}, "other": {}})
    assert "cannot tell the models" in repr(metapop.calibrate_study(twins, saved(series, tmp_path)))


@pytest.mark.slow
def test_an_update_weighs_the_models_by_all_their_evidence_once(series, tmp_path):
    rivals = {
        name: {"weight": weight, "set": {f'calibration.priors."{GROWTH}"': limits}}
        for name, weight, limits in (("low", 1, [0.85, 0.97]), ("high", 3, [0.97, 1.15]))
    }
    before = metapop.calibrate_study(walk(tmp_path, 120, models=rivals), saved(series[:-1], tmp_path))
    after = metapop.calibrate_study(before.study, saved(series[-1:], tmp_path)).weights.set_index("model")
    assert abs(before.weights.log_evidence.diff().iloc[-1]) > 0.5
    odds = np.log(after.weight["high"] / after.weight["low"])
    assert odds == pytest.approx(np.log(3) + after.log_evidence["high"] - after.log_evidence["low"], abs=0.01)


def test_the_posterior_the_forecasts_and_this_years_birds_are_the_kalman_filters(calibrated, series):
    grid = np.meshgrid(*(np.linspace(*limits, 61)[1::2] for limits in PRIORS.values()))
    first = stats.gmean(series["count"][:5])
    total, forecasts, mean, variance = kalman(series["count"], *grid, first, 1 / np.log(10))
    weights = np.exp(total - total.max())
    for key, values in zip(PRIORS, grid, strict=True):
        exact = np.average(values, weights=weights)
        sd = np.average((values - exact) ** 2, weights=weights) ** 0.5
        row = calibrated.posterior.set_index("parameter").loc[key]
        assert row["mean"] == pytest.approx(exact, abs=4 * sd / 400**0.5)  # at least 400 effective draws
        assert row.upper - row.lower == pytest.approx(3.92 * sd, rel=0.15)
    exact = [np.average(each, weights=np.exp(fit - np.max(fit))) for each, fit in forecasts[5:]]
    assert np.log10(calibrated.hindcast.forecast[5:]).tolist() == pytest.approx(exact, abs=0.012)
    now = np.log10(calibrated.study.species["x"].posterior.table["census.a"])
    middle = np.average(mean, weights=weights)
    assert now.mean() == pytest.approx(middle, abs=0.01)
    assert now.var() == pytest.approx(np.average(variance + (mean - middle) ** 2, weights=weights), rel=0.25)
    assert calibrated.checks.passed.all()


def test_the_rival_forecasts_are_scored_on_the_same_counts(calibrated, series):
    logs = np.log10(series["count"].dropna().to_numpy())
    errors = {
        "last count": np.diff(logs)[4:],
        "long-run mean": [logs[:year].mean() - logs[year] for year in range(5, 18)],
        "regression": [
            np.polyval(np.polyfit(logs[: year - 1], logs[1:year], 1), logs[year - 1]) - logs[year]
            for year in range(5, 18)
        ],
        "model": np.log10(calibrated.hindcast.eval("forecast / count").dropna()),
    }
    for name, each in errors.items():
        assert value(calibrated.scores, "years", forecast=name) == len(each) == 13
        assert value(calibrated.scores, "rmse_log10", forecast=name) == pytest.approx(np.mean(np.square(each)) ** 0.5)


@pytest.mark.slow
def test_intervals_cover_the_truth_of_simulated_series(tmp_path):
    rng, study, covered, forecast = np.random.default_rng(11), walk(tmp_path), [], []
    for _ in range(10):
        truth = {key: rng.uniform(*limits) for key, limits in PRIORS.items()}
        series = walked(rng, *truth.values(), years=12)
        results = metapop.calibrate_study(study, saved(series, tmp_path))
        limits, last = results.posterior.set_index("parameter"), results.hindcast.iloc[-1]
        covered += [limits.lower[key] < truth[key] < limits.upper[key] for key in truth]
        covered.append(last.birds_lower < series.birds.iloc[-1] < last.birds_upper)
        forecast.append(value(results.scores, "coverage", forecast="model"))
    assert sum(covered) >= stats.binom.ppf(0.001, 40, 0.95)
    assert 70 * np.mean(forecast) >= stats.binom.ppf(0.001, 70, 0.95)


def test_runs_and_quotas_draw_the_parameters_and_this_years_birds_together(calibrated, series, tmp_path, no_figures):
    calibrated.save(tmp_path / "out")
    study = metapop.load_study(tmp_path / "out/study.toml", {"replicates": 1000, "harvest.rates": [0, 0.1]})
    draws = study.species["x"].posterior.table
    first = metapop.run_study(study).yearly.query("metric == 'abundance' and year == 1 and harvest_rate == 0")
    assert first["mean"].iloc[0] == pytest.approx((draws["census.a"] * draws[GROWTH]).mean(), rel=4 * 0.2 / 1000**0.5)
    assert study.first_year == 2020
    drawn, chunk = drawn_studies(study, "x")[1]
    np.testing.assert_array_equal(drawn.species["x"].fecundity[0][0], draws[GROWTH][500:])
    np.testing.assert_array_equal(
        Assembly(drawn, "x", "baseline", chunk).burn_in().agents[0].abundance, draws["birds.a.0.0"][500:]
    )
    worse = metapop.load_study(study, {GROWTH: draws[GROWTH].mean() - 0.01})
    moved = drawn_studies(worse, "x")[1][0].species["x"].fecundity[0][0]
    assert (moved <= draws[GROWTH][500:]).all()  # no future gains from a worse value
    assert np.median(draws[GROWTH][500:] - moved) == pytest.approx(0.01, abs=1e-4)
    changed = metapop.load_study(study, {GROWTH: 0.5})
    assert drawn_studies(changed, "x")[0][0].species["x"].fecundity[0][0] == 0.5
    with pytest.raises(InputError, match="used twice"):
        metapop.calibrate_study(study, saved(series, tmp_path))


def test_the_recorded_weather_and_bags_drive_the_agents(victoria):
    counts = pd.DataFrame({"year": range(2005, 2012), "species": "grey-teal", "region": "VIC", "count": 100.0})
    record = Record.of(victoria, "grey-teal", counts.assign(harvest=[1000, 3000, np.nan, 0, 500, 500, 500]))
    calm = metapop.load_study(victoria, {"species.grey-teal.year_effect_sd": 0, "calibration.bag_cv": 0})
    history = History.of(calm, "grey-teal", record, Chunk(0, 2000))
    model = history.model()
    model.advance(7)
    bags = model.take_history("harvest")[0]
    assert np.delete(bags[:, 0], 2) == pytest.approx([1000, 3000, 0, 500, 500, 500], abs=1)
    assert_mean(bags[2], 2000)
    assert np.log(bags[2]).std() == pytest.approx(0.4, rel=0.1)
    fit = victoria.species["grey-teal"].capacity["NB"]
    expected = 6.58 * fit.correction_factor * 10 ** (fit.intercept + fit.slope * victoria.spei.NB.loc[2005:2011])
    assert history.capacity[1][:, 0] == pytest.approx(expected, rel=1e-3)


def test_without_bags_the_past_harvest_is_uncertain_about_the_past_rate(victoria):
    counts = pd.DataFrame({"year": range(2005, 2008), "species": "grey-teal", "region": "VIC", "count": 100.0})
    model = History.of(victoria, "grey-teal", Record.of(victoria, "grey-teal", counts), Chunk(0, 2000)).model()
    model.advance(3)
    rates = (model.take_history("harvest") / model.take_history("abundance"))[0].ravel()
    assert_mean(rates, 0.1)
    assert rates.std() > 0.03


def test_the_gaussian_filter_stands_in_for_the_particles_on_the_real_ducks():
    study = metapop.load_study("victoria-fitted", {"calibration.particles": 200})
    posterior = study.species["black-duck"].posterior
    record = Record.of(study, "black-duck", read_stored(posterior.counts))
    study, priors = with_kept_priors(study, "black-duck", record)
    problem, last = Problem(study, "black-duck", record, priors), len(record.years) - 1
    draws = problem.deviates(
        pd.DataFrame({name: posterior.table[join_key(each.keys[0])][:40] for name, each in priors.items()})
    )
    exact = problem.evaluate(np.random.default_rng(0), draws, last, {})["fit"].sum(axis=1)
    errors = problem.approximate(draws, last)["fit"].sum(axis=1) - exact
    assert abs(errors.mean()) < 0.6
    assert errors.std() < exact.std() / 2


@pytest.mark.slow
def test_bags_give_an_index_its_scale(tmp_path):
    rng, birds, rows = np.random.default_rng(2), 50_000.0, []
    for year in range(2000, 2016):
        birds = 1.1 * birds
        rows.append(
            (year, 0.02 * birds * np.exp(0.02 * rng.normal()), 0.02 * 0.02 * birds, bag := 16_000 * (year % 4 == 3))
        )
        birds -= bag
    path = saved(pd.DataFrame(rows, columns=["year", "count", "standard_error", "harvest"]).assign(wind=3.5), tmp_path)
    settings = {"priors": {GROWTH: [1, 1.2]}, "draws": 300, "particles": 16, "bag_cv": 0}
    study = bird(tmp_path, WALK | {"start": {"a": 30_000}, "yearly": {"all_breeding": 0.01}}, calibration=settings)
    with pytest.warns(InputWarning) as notes:
        scale = (
            metapop.calibrate_study(study, path).posterior.set_index("parameter").loc["species.x.survey.count_scale.a"]
        )
    assert 0.01 < scale.lower < 0.02 < scale.upper < 0.03
    for words in ("index of unknown scale", "under wind are not used"):
        assert any(words in str(note.message) for note in notes)


@pytest.mark.slow
def test_a_model_that_cannot_follow_the_counts_fails_loudly(cli):
    walk("")
    saved(walked(np.random.default_rng(1), growth=0.5, spread=0.02, error=0.02, years=10), "")
    narrow = {f'calibration.priors."{key}"': [0.01, 0.02] for key in (SPREAD, ERROR)}
    done = cli("calibrate", "study.toml", "--counts", "counts.csv", *flags(narrow), "--out", "out")
    assert "Do not use this calibration" in done.out
    assert "Counts inside their 95% forecast: 0," in done.out
    assert f"push {GROWTH} to the edge of its prior" in done.out
    assert "Next:" not in done.out
    assert repr(metapop.run_study("out/study.toml")).startswith("DO NOT RELY ON THIS")
    assert Path("out/figures/hindcast.png").exists()


def test_limits_fitted_to_the_counts_are_not_their_prior(victoria):
    counts = pd.read_csv(metapop.catalog.tables()["catalog:victoria-counts.csv"], comment="#")
    record = Record.of(victoria, "black-duck", counts[counts.region != "SA"])
    priors = {name: str(each.distribution) for name, each in with_priors(victoria, "black-duck", record)[1].items()}
    assert priors["capacity.VIC.slope"] == "normal(0, 0.75)"
    assert priors["capacity.SA.slope"] == "uniform(-0.3102, 1.527)"
    assert priors["max_growth_rate"] == "uniform(0.24, 0.51)"
    assert not any("correction_factor" in name or name == "harvest.rate" for name in priors)


def test_a_slip_of_the_pen_is_named(victoria):
    counts = pd.DataFrame({"year": range(2000, 2012), "species": "chestnut-teal", "region": "VIC"})
    steady = np.array([41, 47, 46, 56, 50, 61, 53, 49, 55, 57, 60, 61]) * 100.0
    slips = np.where(counts.year == 2004, 0, np.where(counts.year == 2011, 10, 1))
    for factors, years in ((1, []), (slips, [2004, 2011])):
        record = Record.of(victoria, "chestnut-teal", counts.assign(count=steady * factors))
        assert list(record.series[0].suspects()) == years


def test_r_hat_sees_runs_that_differ_only_in_spread():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 2))
    draws[0, :, 1] *= 3  # the classical R-hat stays at 1.00 here (Vehtari and others 2021, Figure 2)
    alike, unlike = convergence(draws)["r_hat"]
    assert alike < 1.01 < 1.1 < unlike


def test_a_quota_does_not_call_the_models_estimate_a_count(calibrated):
    quick = {"replicates": 100, "run.years": 5, "quota.rules": "proportional", "quota.what_ifs": False}
    assert "estimated for 2019" in repr(metapop.advise_quota(calibrated.study, quick))
