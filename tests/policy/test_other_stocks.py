import numpy as np
import pandas as pd
import pytest

import metapop
from tests.support import value

COARSE_GOOSE = {
    f"grid.{stage}": [0.05 * (stage == "breeders"), 1.25, 0.3]
    for stage in ("breeders", "non_breeders", "second_year", "first_year")
}


@pytest.mark.parametrize(
    "stock", ["scaup", "western-mallard", "american-black-duck", "atlantic-canada-goose", "pintail", "canvasback"]
)
def test_every_stock_writes_its_table_chart_and_report(stock, tmp_path):
    settings = {"replicates": 10, "simulation.learning_years": 3} | (COARSE_GOOSE if "goose" in stock else {})
    folder = metapop.derive_policy(stock, settings).save(tmp_path / "out")
    assert pd.read_csv(folder / "policy.csv").iloc[:, -1].nunique() > 1
    assert (folder / "figures/policy.png").exists()
    assert "survey calls for" in (folder / "report.html").read_text(encoding="utf-8")


def test_scaup_yield_and_escapement_have_closed_forms_and_shoulders_give_their_share():
    results = metapop.derive_policy("scaup", {"replicates": 300, "simulation.burn_in": 200, "yield_shares": [1, 0.9]})
    assert results.yield_curves.harvest.max() == pytest.approx(0.11 * 8.236 / 4 / 0.541, rel=1e-4)
    hunted = results.policy.query("0 < harvest < 5")
    left = hunted.eval("population + 0.11 * population * (1 - population / 8.236) - 0.541 * harvest")
    assert left.to_numpy() == pytest.approx(8.236 / 2, abs=0.08)
    harvests = results.performance.query("metric == 'harvest'")
    assert harvests["mean"].iloc[1] / harvests["mean"].iloc[0] == pytest.approx(0.9, abs=0.02)
    assert harvests.sd.iloc[1] < harvests.sd.iloc[0] / 2


def test_fitted_figures_are_never_shown_as_predicted():
    checks = metapop.reproduce(["american-black-duck", "western-mallard"], {"replicates": 400}).checks
    fitted = checks[checks.role == "fitted"]
    assert sorted(fitted.published) == [0.154, 0.24, 0.546]
    assert set(fitted.verdict) == {"agrees"}
    assert value(checks, "verdict", item="constant 0.05: mean of the population (millions)") == "agrees"
    assert value(checks, "ours", item="Rate in the US for parity at 0.09") == pytest.approx(0.045 / (1 - 0.045 / 0.8))


def test_the_goose_follows_its_projection_matrix():
    goose = metapop.load_study("atlantic-canada-goose")
    s, p, young = 0.86 * 0.9, goose.breeding_propensity, 1.4 * goose.young_survival * 0.8
    matrix = np.array([[s * p] * 3 + [0], [s * (1 - p)] * 3 + [0], [0, 0, 0, s], [young, 0, 0, 0]])
    now = goose.observed()
    assert list(goose.project("", now, np.array(0.1))[0].values()) == pytest.approx(matrix @ list(now.values()))
    for variant, stage in [
        ("density-dependent-survival", "first_year"),
        ("breeding-propensity", "breeders"),
        ("reporting-bias", "second_year"),
    ]:
        fewer = goose.changed(variants=[variant]).project("", now, np.array(0.1))[0][stage]
        assert fewer < 0.98 * goose.project("", now, np.array(0.1))[0][stage]


@pytest.mark.parametrize("variant", ["density-independent", "breeding-propensity"])
def test_reconstruction_recovers_a_simulated_truth(variant, tmp_path):
    goose, rng, errors = (
        metapop.load_study("atlantic-canada-goose", {"variants": variant}),
        np.random.default_rng(0),
        [],
    )
    misses = []
    for _ in range(12):
        state, rows = (
            dict(zip(goose.AXES, np.array([0.15, 0.04, 0.07, 0.1]) * rng.lognormal(0, 0.3, 4), strict=True)),
            [],
        )
        for year in range(1997, 2008):
            truth, ratio, rate = state, rng.uniform(0.8, 2), rng.uniform(0.02, 0.15)
            rows.append((year, state["breeders"] * rng.normal(1, 0.07), 0.07 * state["breeders"], ratio, rate))
            state = goose.project("", state | {"age_ratio": ratio}, np.array(rate))[0]
        table = pd.DataFrame(rows, columns=["year", "breeders", "se", "age_ratio", "harvest_rate"])
        table.assign(breeders=table.breeders.mask(table.year == 1998)).to_csv(tmp_path / "series.csv")
        stock = metapop.load_study(goose, {"survey.series": tmp_path / "series.csv", "grid.breeders": [0.05, 2, 0.1]})
        misses.append([stock.observed()[name] / truth[name] - 1 for name in truth])
        last = stock.reconstruction.iloc[-1]
        errors.append((last.total - sum(truth.values())) / last.total_error)
    assert np.sqrt(np.mean(np.square(misses), axis=0)).max() < 0.07  # the error of one count
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) < 1.7
