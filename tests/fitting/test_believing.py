"""Priors from the birds, birds that are elsewhere, totals, and the faults of the fitting itself."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import metapop
from metapop import InputWarning
from metapop.execution.chunks import Chunk
from metapop.fitting.calibration import problems_of
from metapop.fitting.predictions import features_table
from metapop.futures.strategy import Strategy
from metapop.model.assembly import Assembly
from metapop.observations.evidence import read_evidence
from metapop.readers.files import read_file
from tests.fitting.test_calibration import ERROR, PRIORS, SPREAD, WALK, kalman, saved, walk, walked
from tests.support import RELEASE_3, SHORT_QUOTA, assert_mean, bird, first_screen, trial, value

SWAN = {"max_growth_rate": 0.3, "survival": [0.6, 0.85], "clutch_size": 0.5, "capacity": {"a": 80_000}}
SWAN |= dict.fromkeys(["stages", "transitions", "fecundity", "start"])
VICTORIA = [f"catalog:victoria-{name}.csv" for name in ("counts", "estimates", "rules")]
FITS = ["victoria-fitted", "victoria-compensated"]


def problem_of(study, *tables):
    return problems_of(*read_evidence(list(map(read_file, tables)), study, 0.1))[0][0]


@pytest.mark.parametrize(("rate", "gain"), [(0.1, 0.05 / 0.9), (0.5, 1 / 0.85 - 1)])
def test_better_survival_makes_up_for_its_share_of_the_kill_but_never_passes_one(tmp_path, rate, gain):
    study = bird(tmp_path, SWAN | {"compensation": 0.5}, run={"burn_in": 0, "years": 1})
    plain = bird(tmp_path, SWAN, run={"burn_in": 0, "years": 1})

    def left(study):
        model = metapop.build_model(metapop.load_study(study, {"replicates": 400}), harvest_rate=rate, replicates=400)
        model.step()
        return model.regions["a"].abundance

    assert left(study).mean() / left(plain).mean() == pytest.approx(1 + gain, abs=0.003)


def test_birds_that_are_away_move_the_count_of_every_species_and_no_bird_dies_of_it():
    away = {f"species.{name}.presence": {"sd": 0.2, "slope": 0.3} for name in ("black-duck", "wood-duck")}
    settings = SHORT_QUOTA | {"run.species": ["black-duck", "wood-duck"], "quota.uncertain": False}
    tried, plain = (
        trial(metapop.load_study("victoria", settings | each), ["black-duck", "wood-duck"]) for each in (away, {})
    )
    shares = [tried.unhunted.counts[name] / plain.unhunted.counts[name] for name in ("black-duck", "wood-duck")]
    np.testing.assert_array_equal(tried.unhunted.birds["wood-duck"], plain.unhunted.birds["wood-duck"])
    assert shares[0] == pytest.approx(shares[1])
    assert_mean(shares[0].mean(axis=0), 1)
    spei = tried.study.spei.VIC
    assert np.log10(shares[0]).std() == pytest.approx(np.hypot(0.2, 0.3 * spei.std()), rel=0.05)
    paths = tried.run(Strategy(rate=0.1))
    assert paths.quota == pytest.approx(0.1 * sum(paths.counts.values()))


@pytest.mark.slow
def test_the_evidence_finds_birds_that_were_away_and_does_not_kill_them_for_it(tmp_path):
    rng, years = np.random.default_rng(5), np.arange(1990, 2020)
    away = 10 ** rng.normal(0, 0.25, len(years))
    rows = [
        (year, region, round(80_000 * share * 10 ** rng.normal(0, 0.05)))
        for (year, share), region in product(zip(years, away, strict=True), "abc")
    ]
    counts = saved(pd.DataFrame(rows, columns=["year", "region", "count"]), tmp_path)
    priors = {"species.x.max_growth_rate": [0.2, 0.4], "species.*.yearly.all_survival.sd": [0, 0.15]}
    rivals = {"there": {}, "away": {"set": {"calibration.away": True}}}
    species = SWAN | {"capacity": dict.fromkeys("abc", 80_000)}
    study = bird(tmp_path, species, "abc", format=4, calibration={"priors": priors, "draws": 300}, models=rivals)
    results = metapop.calibrate_study(study, counts)
    assert value(results.weights, "weight", model="away") > 0.99
    found = results.posterior.query("model == 'away'").set_index("parameter").loc["species.x.presence.sd"]
    assert found.lower < np.log10(away).std() < found.upper < 0.4


def test_a_total_is_one_observation_of_the_sum(tmp_path):
    """Two random walks, whose last counts leave their sum unsure. Weighed sets of draws are the exact answer."""
    tables = [walked(np.random.default_rng(seed), years=10).assign(species=name) for seed, name in enumerate("xy")]
    counts = saved(pd.concat(tables), tmp_path)
    total = round(1.6 * sum(table["count"].iloc[-1] for table in tables))
    seasons = tmp_path / "seasons.csv"
    seasons.write_text(f"year,bag_limit,season_days,licences,harvest,count\n2013,0,0,1,0,{total}\n")
    priors = {key.replace(".x.", ".*."): limits for key, limits in PRIORS.items()}
    study = walk(tmp_path, 1000)
    entry = WALK | {"survey": {"usual": 1e7}}
    settings = {"species": {"x": entry, "y": entry}, "calibration.priors": priors, "calibration.filter": "gaussian"}
    study = metapop.load_study(study, settings)
    _, rows = read_evidence([read_file(seasons)], study, 0.1)
    assert rows.dropna(subset="count")[["species", "year", "count"]].to_numpy().tolist() == [["all", 2012, total]]

    def census(*files):
        results = metapop.calibrate_study(study, [counts, *files])
        return results, [results.study.species[name].posterior.table["census.a"].to_numpy() for name in "xy"]

    bags_alone = tmp_path / "bags.csv"
    bags_alone.write_text(seasons.read_text().replace(str(total), ""))
    (_, (x, y)), (results, together) = census(bags_alone), census(seasons)
    sums = np.log10(x[:, None] + y)
    weights = stats.norm.pdf(np.log10(total), sums, np.sqrt(np.log1p(0.15**2)) / np.log(10))
    assert np.log10(sum(together)).mean() == pytest.approx(np.average(sums, weights=weights), abs=0.01)
    assert value(results.evidence, "log_evidence", species="all") == pytest.approx(np.log(weights.mean()), abs=0.15)
    # If one species is the more, the other is the fewer. A total that was split in two would not show that.
    assert np.corrcoef(np.log(together))[0, 1] < -0.2


@pytest.mark.slow
def test_a_corrected_slip_gives_the_weights_of_a_fresh_fit(tmp_path):
    rivals = {
        name: {"set": {f'calibration.priors."{ERROR}"': limits}}
        for name, limits in (("precise", [0.03, 0.08]), ("rough", [0.02, 0.4]))
    }
    study = metapop.load_study(walk(tmp_path, 200, models=rivals), {"calibration.filter": "gaussian"})
    right = walked(np.random.default_rng(3))
    slip = right.assign(count=right["count"].mask(right.year == 2010, 10 * right["count"]))
    wrong = metapop.calibrate_study(study, saved(slip, tmp_path))
    assert value(wrong.weights, "weight", model="precise") == 0.0001
    mended, fresh = (metapop.calibrate_study(each, saved(right, tmp_path)).weights for each in (wrong.study, study))
    assert 0.3 < fresh.weight[0] < 0.99
    assert mended.weight.tolist() == pytest.approx(fresh.weight.tolist(), abs=0.05)
    assert mended.weight.tolist() == pytest.approx(softmax(mended.log_evidence.to_numpy()))


def test_the_gaussian_evidence_does_not_pay_for_impossible_values(tmp_path):
    series = walked(np.random.default_rng(3))
    half_impossible = {f'calibration.priors."{SPREAD}"': [-0.3, 0.3], "calibration.filter": "gaussian"}
    found = metapop.calibrate_study(walk(tmp_path, 600), saved(series, tmp_path), half_impossible).evidence.iloc[0]
    grid = np.meshgrid(*(np.linspace(*limits, 61)[1::2] for limits in (PRIORS | {SPREAD: [0, 0.3]}).values()))
    total = kalman(series["count"], *grid, stats.gmean(series["count"][:5]), 1 / np.log(10))[0]
    assert found.log_evidence == pytest.approx(np.log(np.exp(total).mean()), abs=0.35)  # paying would cost 0.69


STORM = SWAN | {"catastrophes": {"storm": {"probability": 0.3, "breeding": 0.0, "survival": 0.4}}, "clutch_size": 2}


def storm_counts(tmp_path, last_bag):
    """Every second count shows that nothing bred, and the last is one of those."""
    study = bird(tmp_path, STORM, format=4, run={"burn_in": 0, "years": 10}, replicates=4000)
    assembly = Assembly(study, "x", study.main_scenario, Chunk(0, 4000))
    model = assembly.start()
    model.advance(10)
    struck = assembly.conditions.yearly()["a"]["all_survival"] < 1
    future = np.flatnonzero(struck[8] & struck[3] & (struck.sum(axis=0) == 2))[0]
    census = model.take_history("abundance")[0, :, future]
    table = pd.DataFrame({"year": 2000 + np.arange(9), "count": census[:9], "standard_error": 0.02 * census[:9]})
    settings = {
        "priors": {"species.x.max_growth_rate": [0.29, 0.31]},
        "draws": 120,
        "variation": False,
        "particles": 200,
    }
    study = metapop.load_study(study, {"calibration": settings, "replicates": 200})
    return study, saved(table.assign(harvest=[0] * 8 + [last_bag]), tmp_path), census


@pytest.mark.parametrize("last_bag", [0, np.nan], ids=["the year is over", "the season is to come"])
def test_a_catastrophe_that_a_count_shows_strikes_the_rest_of_its_year(tmp_path, last_bag):
    study, counts, census = storm_counts(tmp_path, last_bag)
    results = metapop.calibrate_study(study, counts)
    # In the next year there may be another storm or none, so the upper limit is that of none, as in the plain model.
    assert value(results.forecast, "upper", year=2009, harvest=0) == pytest.approx(census[9], rel=0.1)
    yearly = metapop.run_study(results.study).yearly.query("metric == 'abundance' and region == 'total'")
    assert value(yearly, "upper", year=1 if last_bag == 0 else 2) == pytest.approx(census[9], rel=0.1)


@pytest.mark.slow
def test_a_bag_of_many_times_the_count_is_named_as_the_cause(tmp_path):
    series = walked(np.random.default_rng(3), years=12).assign(harvest=0.0)
    series.loc[7, "harvest"] = 19 * series["count"][6:9].max()
    with pytest.warns(InputWarning, match="the bag of 2007 in a, .* is 19 times the birds that were counted"):
        results = metapop.calibrate_study(walk(tmp_path, 120), saved(series, tmp_path))
    assert "Do not use this calibration" in repr(results)
    assert "The likely cause is that the bag of 2007" in first_screen(results)


def test_the_priors_alone_are_shown_beside_the_counts_and_nothing_is_fitted(cli, no_figures):
    walk("")
    series = walked(np.random.default_rng(3), years=8)
    done = cli("calibrate", "study.toml", "--counts", saved(series, ""), "--priors-only", "--out", "out")
    assert "Before any fitting, the priors' 95% limits hold 100%" in done.out
    results = metapop.open_results("out")
    assert results.study.species["x"].posterior is None
    first = results.priors.iloc[0]
    # In log10: the first count's prior, one year's growth and luck, and the error of counting.
    sd = np.linalg.norm([1 / np.log(10), 0.1 / np.log(10), 0.18 / np.log(10), 0.093])
    assert np.log10(first.prior_upper / first.prior_lower) == pytest.approx(3.92 * sd, rel=0.15)


def test_a_fit_that_cannot_boom_is_told_so(tmp_path):
    years = np.arange(2000, 2020)
    counts = pd.DataFrame({"year": years, "count": 80_000 * np.where(years == 2012, 9, 1 + 0.03 * np.sin(years))})
    priors = {"species.x.survey.counting_error.a": [0.01, 0.03], "species.x.yearly.all_survival.sd": [0.25, 0.3]}
    problem = problem_of(bird(tmp_path, SWAN, format=4, calibration={"priors": priors}), saved(counts, tmp_path))
    found = features_table(problem, np.zeros((200, len(problem.priors)))).set_index("feature")
    assert found.seen["booms"] == pytest.approx(9, rel=0.02)
    assert found.seen["persistence"] == pytest.approx(pd.Series(np.log(counts["count"])).autocorr(), abs=0.02)
    assert not found.reproduced[["booms", "yearly variation in survival"]].any()


def test_the_papers_scaling_fails_the_banded_survival_and_the_prior_on_the_young_mends_it():
    study = metapop.load_study("victoria", {"run.species": "black-duck"})
    problem = problem_of(study, *VICTORIA)
    clutch = replace(
        problem.priors["clutch_size"],
        distribution=replace(problem.priors["max_growth_rate"].distribution, values=(8, 12)),
    )
    survivals = []
    for each in (problem, replace(problem, priors=problem.priors | {"clutch_size": clutch})):
        survivals.append(
            features_table(each, np.zeros((20, len(each.priors)))).set_index("feature").loc["mean survival"]
        )
    assert (survivals[0].modelled, survivals[0].reproduced) == (pytest.approx(0.63), True)
    assert (survivals[1].modelled, survivals[1].reproduced) == (pytest.approx(0.63 / (0.63 + 0.56 * 5)), False)


def test_no_prior_draw_has_more_birds_than_the_land_could_hold():
    problem = problem_of(metapop.load_study("victoria", {"run.species": "wood-duck"}), *VICTORIA)
    values = problem.values(np.random.default_rng(0).standard_normal((2000, len(problem.priors))))
    possible = values[problem.impossible(values) == ""]
    capacity = replace(problem.history(possible, Chunk(0, len(possible)), 37), year_effect_sd=0.0).capacity
    assert len(possible) < 1500
    assert 0.5 < capacity[1].max() / problem.study.fitting.most_birds["NB"] < 1.3  # the drift began before its zero


@pytest.mark.parametrize("name", FITS)
def test_the_shipped_fits_are_ones_to_believe(name):
    for species in metapop.load_study(name).species.values():
        draws = species.posterior.table
        for part in ("usual", "census", "birds"):
            birds = draws.filter(regex=rf"^{part}\.").sum(axis=1)
            assert birds.max() < 20 * birds.median()
        assert draws["usual.VIC"].max() < 20 * draws["usual.VIC"].median()
        assert draws.filter(like="all_survival.sd").max().item() < 0.2
        assert species.lived_survival({}) == pytest.approx(species.survival[-1], abs=0.04)


def test_a_copy_of_the_released_fit_still_runs():
    settings = SHORT_QUOTA | {"run.years": 5}
    assert metapop.advise_quota(RELEASE_3 / "victoria-fitted.toml", settings).advice.harvest_rate[0] > 0


def test_a_prior_that_reaches_an_absurd_capacity_does_not_stop_the_fit(tmp_path):
    priors = {"species.x.year_effect_sd": [0.9, 1], "species.x.calming": [0.09, 0.1]}
    study = bird(tmp_path, SWAN | {"year_effect_sd": 0.1, "calming": 0.0}, format=4, calibration={"priors": priors})
    counts = saved(pd.DataFrame({"year": range(2000, 2012), "count": 80_000}), tmp_path)
    assert np.isfinite(metapop.calibrate_study(study, counts, priors_only=True).priors.prior_upper).all()
