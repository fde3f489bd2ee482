from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapop
from tests.support import bird, flags, value

MEDIANS, LOG_SDS = np.array([0.3, 1, 1, 0.08, 1]), np.array([0.3, 0.3, 0.3, 0.4, 0.3])
NAMES = ["growth_rate", "capacity", "harvest_scaling", "process_sd", "observation_scale"]
PRIORS = {f"priors.{n}": {"median": m, "log_sd": s} for n, m, s in zip(NAMES, MEDIANS, LOG_SDS, strict=True)}
SHORT = {"sampler.chains": 2, "sampler.warm_up": 250, "sampler.draws": 300}


def invented_series(rng, path, as_birds):
    truth = r, capacity, q, process, observation = MEDIANS * np.exp(LOG_SDS * rng.standard_normal(5))
    birds, rows = 0.5 * np.exp(rng.normal(0, 0.4)), []
    for year in range(1991, 2016):
        count, rate = birds * np.exp(rng.normal(0, 0.08 * observation)), rng.uniform(0, 0.2)
        grown = birds + r * birds * (1 - birds / capacity)
        rows.append((year, count, count * np.sqrt(np.expm1(0.08**2)), rate * count if as_birds else rate))
        birds = (grown - q * rate * (count if as_birds else grown)) * np.exp(rng.normal(0, process))
    pd.DataFrame(rows, columns=["year", "population", "se", "harvest" if as_birds else "harvest_rate"]).to_csv(path)
    return truth


@pytest.mark.slow
def test_intervals_cover_the_truth_at_their_stated_rate(tmp_path):
    pytest.importorskip("numpyro")
    rng, inside, widths = np.random.default_rng(0), {0.5: [], 0.95: []}, []
    for trial in range(40):
        truth = invented_series(rng, tmp_path / "series.csv", as_birds=trial % 2)
        fit = metapop.fit_model(tmp_path / "series.csv", PRIORS | SHORT, model="logistic", seed=trial).posterior
        inside[0.5].append((fit.q25 < truth) & (truth < fit.q75))
        inside[0.95].append((fit.lower < truth) & (truth < fit.upper))
        widths.append(fit.share_of_prior_sd)
    for level, hits in inside.items():
        assert min(stats.binomtest(count, 40, level).pvalue for count in np.sum(hits, axis=0)) > 0.001
        assert np.mean(hits) == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / 200))
    # The priors alone would cover too, so the data must have narrowed them.
    assert (np.mean(widths, axis=0) < 0.9).all()


def test_short_chains_are_called_unconverged_and_their_draws_feed_the_optimiser(cli):
    pytest.importorskip("numpyro")
    invented_series(np.random.default_rng(1), "series.csv", as_birds=False)
    done = cli("fit", "series.csv", "--model", "logistic", *flags(SHORT), "--out", "fit")
    assert "have not converged" in done.out
    assert {"r_hat", "effective_draws"} < set(pd.read_csv("fit/posterior.csv"))
    with pytest.warns(metapop.InputWarning, match="had not converged"):
        stock = metapop.load_study("western-mallard", {"alaska.posterior": "fit/draws.csv"})
    birds = {"alaska": np.array([0.5]), "california_oregon": np.array([0.5])}
    predictions = [stock.project(model, birds, np.zeros(1))[0]["alaska"][0] for model in stock.model_weights()]
    draws = pd.read_csv("fit/draws.csv").eval("0.5 + 0.5 * growth_rate * (1 - 0.5 / capacity)")
    assert np.mean(predictions) == pytest.approx(draws.mean(), abs=4 * draws.std() / np.sqrt(40))
    assert (
        stock.planner.policy().solution.policy != metapop.load_study("western-mallard").planner.policy().solution.policy
    ).any()


def test_the_alaska_fit_converges_and_states_its_assumption(cli):
    pytest.importorskip("numpyro")
    done = cli("fit", "alaska-mallard")
    assert "The chains have converged" in done.out
    assert "assumed to be 12.59%" in done.out


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr("metapop.errors.find_spec", lambda name: None)
    assert 'pip install ".[bayes]"' in cli("fit", "alaska-mallard").err


def test_appendix_d_wherever_a_season_informs_it():
    checks = metapop.reproduce(["midcontinent-harvest-rates", "eastern-harvest-rates"]).checks
    informed = checks[~checks.item.str.contains("(?:closed|restrictive|moderate)_yearly_sd")]
    assert list(informed.verdict) == ["agrees"] * 12


def test_added_seasons_match_importance_sampling_and_reach_the_policy(cli):
    Path("new.csv").write_text("year,regulation,harvest_rate,se\n2007,restrictive,0.11,0.01\n2008,Moderate,0.16,0.01\n")
    assert cli("fit", "eastern-harvest-rates", "--set", "added=new.csv", "--out", "rates").code == 0
    rng, size = np.random.default_rng(0), 400_000
    liberal, framework = rng.normal(0.1771, 0.0531 / 6**0.5, size), rng.normal(0.01, 0.01, size)
    means = {"liberal": liberal + framework, "restrictive": liberal * rng.normal(0.76, 0.28 / 6**0.5, size)}
    means["moderate"] = liberal * rng.normal(0.92, 0.28 / 6**0.5, size) + framework
    spreads = {
        name: sd * np.sqrt(6 / rng.chisquare(6, size)) for name, sd in zip(means, (0.0531, 0.0406, 0.0488), strict=True)
    }
    weights = np.ones(size)
    for year in pd.read_csv("rates/years.csv").itertuples():
        weights *= stats.norm.pdf(
            year.harvest_rate, means[year.regulation], np.hypot(spreads[year.regulation], year.standard_error)
        )
    rates = metapop.load_study("eastern-mallard", {"regulations": "rates/regulations.csv"})
    for name, rate in list(rates.regulations)[1:]:
        expected = np.average(means[name], weights=weights), np.average(spreads[name], weights=weights)
        assert (rate.mean, rate.sd) == pytest.approx(expected, abs=2e-4)
    assert value(metapop.describe_study(rates).parameters, "status", parameter="regulations.liberal.mean") == "assumed"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("year,population,se\n2000,1,0.1", "give one of a harvest column"),
        ("year,population,se,harvest_rate\n2000,1,0.1,12", "line 2, column harvest_rate: 12 is not a proportion"),
        ("year,population,se,harvest\n2000,1,0.1,90000", "Use the count's units"),
        ("year,population,se,harvest\n2000,1,0.1,0.1", "At least 6"),
    ],
)
def test_bad_series(cli, rows, message):
    Path("series.csv").write_text(rows)
    done = cli("fit", "series.csv", "--model", "logistic")
    assert done.code == 2
    assert message in done.err


@pytest.mark.slow
def test_calibrating_the_agents_agrees_with_the_logistic_fit(tmp_path):
    """Birds that breed once and die, under a Ricker curve, grow as the logistic does while they are near K."""
    rng, birds, rows = np.random.default_rng(4), 0.55e6, []
    for year in range(1980, 2015):
        rate = 0.1 * (year > 1997)
        rows.append((year, birds * np.exp(0.03 * rng.normal()), 0.03 * birds, rate * birds))
        birds = birds * (1 - rate) * np.exp(0.35 * (1 - birds * (1 - rate) / 1e6) + 0.04 * rng.normal())
    table = pd.DataFrame(rows, columns=["year", "count", "standard_error", "harvest"]).round()
    table.to_csv(path := tmp_path / "counts.csv", index=False)
    theirs = metapop.fit_model(path, {"sampler.draws": 500, "sampler.warm_up": 500}, model="logistic")
    species = {"stages": ["adult"], "transitions": [[0]], "fecundity": [[1.4]], "density": "ricker", "start": None}
    priors = {"species.x.fecundity.0.0": [1.05, 2.5], "species.x.capacity.a.birds": [0.5e6, 2e6]}
    study = bird(
        tmp_path, species | {"capacity": {"a": 1e6}}, calibration={"priors": priors, "draws": 400, "particles": 32}
    )
    ours = metapop.calibrate_study(study, path)
    mine, other = ours.posterior.set_index("parameter")["mean"], theirs.posterior.set_index("parameter")
    for key, name, found in (
        ("capacity.a.birds", "capacity", lambda k: k / 1e6),
        ("fecundity.0.0", "growth_rate", np.log),
    ):
        assert found(mine[f"species.x.{key}"]) == pytest.approx(other["mean"][name], abs=other.sd[name])
    assert (ours.hindcast.birds / 1e6).tolist() == pytest.approx(
        theirs.states["median"].tolist(), rel=0.03
    )  # one count's error
