from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapop
from metapop.execution.chunks import Chunk
from metapop.prairie.assembly import Case, simulate
from metapop.prairie.curve_fit import fit_curves
from metapop.prairie.hen_success import chi_square
from metapop.prairie.ponds import random_ponds
from metapop.published.prairie_tables import HEN_SUCCESS_TABLES
from metapop.readers.files import read_file
from tests.support import DATA, assert_mean, needs_data, value

ONE_CASE = {"replicates": 5, "run.hen_success": 0.2, "run.canadian_harvest_cuts": 0, "run.ponds": "random"}


@pytest.fixture(scope="module")
def prairie():
    return metapop.load_study("prairie-mallard")


def plain_manitoba(study, success, cut):
    """The paper's equations, one number at a time, on observed ponds."""
    unit, line = study.regions["sw-manitoba"], study.regions["sw-manitoba"].capacity
    adults = dict.fromkeys(["female", "male"], study.records[0].mallards["sw-manitoba"][1955] / 2)
    for ponds in study.records[0].ponds["sw-manitoba"].loc[1955:1979]:
        capacity = np.interp(ponds, [line.ponds_at_floor, line.ponds_at_ceiling], [line.floor, line.ceiling])
        breeding = min(sum(adults.values()), capacity)
        young = adults["female"] * breeding / sum(adults.values()) * success * 6.1 / 2
        canada = us = 0
        for sex in adults:
            left = 0
            for age, birds, share in (("young", young, 0.5), ("adult", adults[sex], 0.25)):
                curve = getattr(unit.harvest, f"{age}_{sex}")
                kill = 1.25 * birds * curve.maximum * birds / (curve.half_saturation + birds)
                canada, us = canada + kill * share * (1 - cut), us + kill * (1 - share)
                left += birds - kill * (1 - share * cut)
            survival = getattr(unit.survival, sex)
            adults[sex] = left * min(max(survival.intercept - survival.fall_per_million * left / 1e6, 0.3), 1)
        yield breeding, canada, us


def test_the_engine_follows_the_papers_equations(prairie):
    model = simulate(prairie, Case("observed", 0.3, 0.25), Chunk(0, 1))
    assert {type(agent) for agent in model.agents} == {metapop.Subregion}
    ours = [model.take_history(name)[0, :, 0] for name in ("breeding_population", "canadian_kill", "us_kill")]
    assert np.transpose(ours) == pytest.approx(np.array(list(plain_manitoba(prairie, 0.3, 0.25))))


def test_demographic_noise_scatters_whole_birds_about_the_deterministic_path(prairie):
    noisy = metapop.load_study(prairie, {"run.demographic_noise": True, "dispersal.mobility": 0.3})
    calm = metapop.load_study(noisy, {"run.demographic_noise": False})
    kills = simulate(noisy, Case("observed"), Chunk(0, 500)).take_history("canadian_kill")[:, -1]
    for sample, mean in zip(
        kills, simulate(calm, Case("observed"), Chunk(0, 1)).take_history("canadian_kill"), strict=True
    ):
        assert sample.dtype == np.int64
        assert sample.std() > 0
        assert_mean(sample, mean[-1, 0])


def test_random_ponds_are_uniform_in_the_observed_range_and_move_together(prairie):
    record = prairie.calibration(prairie.records[0]).ponds.to_numpy()
    ponds = random_ponds(record, 1, 5000, np.random.default_rng(0))[:, 0]
    assert stats.kstest(ponds[1], "uniform", (record[:, 1].min(), np.ptp(record[:, 1]))).pvalue > 0.001
    assert np.corrcoef(ponds) == pytest.approx(stats.spearmanr(record).statistic, abs=0.06)


def test_the_catalog_holds_the_fit_to_the_hen_success_tables(prairie):
    fitted = fit_curves(prairie, "sw-manitoba", HEN_SUCCESS_TABLES["sw-manitoba"])
    assert {key: prairie.parameters()[key] for key in fitted} == pytest.approx(fitted, rel=0.03)


def test_the_harvest_cut_tables_are_predicted():
    checks = metapop.reproduce("prairie-mallard", {"replicates": 200}).checks
    effects = checks[checks.item.str.contains("gain at a cut")]
    assert len(effects) == 44
    assert (effects.published > effects.tolerance).all()  # so a model that ignores the cut passes none
    assert set(effects.verdict[effects.item.str.contains("se-saskatchewan")]) == {"agrees"}
    assert set(effects.verdict[effects.item.str.contains("s-alberta")]) == {"differs"}


def test_chi_square_recovers_the_hen_success_of_a_simulated_survey(prairie, tmp_path):
    table = pd.read_csv(pd.io.common.BytesIO(read_file("catalog:prairie-totals.csv").content), comment="#")
    truth = simulate(prairie, Case("observed", 0.17), Chunk(0, 1), years=20).take_history("breeding_population")
    table.loc[table.year.between(1956, 1974), "mallards"] = truth[:, 1:, 0].T.ravel().round()
    table.to_csv(tmp_path / "survey.csv")
    curves = chi_square(metapop.load_study(prairie, {"survey.table": tmp_path / "survey.csv"}))
    assert set(curves.hen_success[curves.groupby("region").chi_square.idxmin()]) == {0.17}


def test_the_command_writes_its_tables_and_flags_the_absent_year(cli):
    assert cli("run", "prairie-mallard", "--set", "replicates=10", "--out", "out").code == 0
    summary = pd.read_csv("out/summary.csv")
    assert list(summary)[:6] == ["region", "ponds", "hen_success", "canadian_harvest_cut", "metric", "mean"]
    assert set(summary.hen_success) == {0.1, 0.15, 0.2, 0.3, 0.4, 0.5}
    assert not summary.query("canadian_harvest_cut == 1 and metric == 'canadian_kill'")["mean"].any()
    hindcast = pd.read_csv("out/hindcast.csv").query("region == 'total'").set_index("year")
    assert list(hindcast.index[hindcast["count"].isna()]) == [2002]
    errors = hindcast["count"].diff().dropna() ** 2, (hindcast["count"] - hindcast.last_count)[[1975]] ** 2
    rmse = value(pd.read_csv("out/scores.csv"), "rmse", region="total", forecast="last_count")
    assert rmse == pytest.approx(np.sqrt(pd.concat(errors).mean()))
    assert "2002 (sw-manitoba)" in Path("out/report.html").read_text(encoding="utf-8")


def test_sensitivity_works_unchanged():
    influence = metapop.rank_parameters("prairie-mallard", samples=500, method="rbd-fast").influence
    assert influence.query("output == 'total.us_kill'").parameter.iloc[0].endswith("hen_success")


def test_strata_that_are_copies_of_their_unit_sum_to_it_and_an_absent_one_is_missing(prairie, tmp_path):
    record, rows = prairie.records[0], []
    for name, unit in prairie.regions.items():
        for stratum in unit.strata:
            for code, values in (("MALL", record.mallards), ("POND", record.ponds)):
                rows += [(y, stratum, code, round(v / len(unit.strata))) for y, v in values[name].loc[:1990].items()]
    table = pd.DataFrame(rows, columns=["survey_year", "stratum", "survey_species", "estimate"])
    table.query("survey_year != 1980 or stratum != 27").to_csv(tmp_path / "strata.csv", index=False)
    strata = metapop.run_study(prairie, ONE_CASE | {"survey.table": tmp_path / "strata.csv", "survey.by_stratum": True})
    both = strata.summary.merge(metapop.run_study(prairie, ONE_CASE).summary, on=list(strata.summary)[:5])
    assert strata.summary.region.nunique() == 15 + 4 + 1
    assert both.mean_x.to_numpy() == pytest.approx(both.mean_y.to_numpy(), rel=1e-3)
    assert strata.gaps.to_numpy().tolist() == [[1980, "stratum-27"]]
    assert np.isnan(value(strata.hindcast, "count", region="s-alberta", year=1980))
    with pytest.raises(metapop.InputError, match="own table of strata"):
        metapop.load_study(prairie, {"survey.by_stratum": True})


@needs_data
def test_the_real_survey_gives_the_shipped_totals_and_runs_by_stratum(prairie):
    path = DATA / "north-america/wbphs_traditionalarea_estimates_forDistribution.csv"
    results = metapop.run_study(
        prairie, ONE_CASE | {"survey.table": path, "survey.by_stratum": True, "dispersal.mobility": 0.2}
    )
    pd.testing.assert_frame_equal(results.study.records[0].mallards, prairie.records[0].mallards)
    assert prairie.records[0].ponds.loc[2007].sum() == 5_040_220
    assert results.gaps.query("year < 2020").to_numpy().tolist() == [[2002, "stratum-36"]]


def test_a_misspelt_unit_is_named(tmp_path):
    text = read_file("catalog:prairie-totals.csv").text().replace("1980,s-alberta", "1980,s-alberto")
    (tmp_path / "totals.csv").write_text(text)
    with pytest.warns(metapop.InputWarning, match="Did you mean 's-alberta'"):
        metapop.load_study("prairie-mallard", {"survey.table": tmp_path / "totals.csv"})
