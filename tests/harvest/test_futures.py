from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress
from shapely import box

import metapop
from metapop.climate.tables import _limits, _percent
from metapop.execution.chunks import Chunk
from metapop.model.assembly import Assembly
from metapop.model.habitat import spei_replaced
from metapop.model.movement import dispersal_of
from tests.support import SMALL, assert_mean, flags, small_model, value


def weather(**scenario):
    study = metapop.load_study("victoria", {"scenarios.new": scenario, "run.scenarios": ["baseline", "new"]})
    before, after = (
        Assembly(study, "black-duck", name, Chunk(500, 6)).weather["spei"] for name in study.chosen_scenarios
    )
    assert (before[:, :50] == after[:, :50]).all()
    return before[:, 50:], after[:, 50:]


def test_step_variance_and_fitted_trend(victoria):
    before, after = weather(step=-0.2)
    assert after == pytest.approx(before - 0.2)
    before, after = weather(variance=4)
    assert after[1] == pytest.approx(2 * before[1] - victoria.spei.NB.mean())
    before, after = weather(trend="fitted")
    assert (after - before)[3, -1] == pytest.approx(50 * linregress(victoria.spei.index, victoria.spei.SA).slope)


def test_a_drought_holds_only_its_years_and_regions():
    before, after = weather(drought={"start": 3, "years": 4, "spei": {"NB": -1}})
    before[1, 2:6] = -1
    assert (before == after).all()


def test_a_projection_is_used_as_given_member_by_member(tmp_path):
    rows = [(m, year, *[-0.1 * m - (year - 2020) / 100] * 4) for m in range(3) for year in range(2021, 2081)]
    path = tmp_path / "future.csv"
    pd.DataFrame(rows, columns=["member", "year", "VIC", "NB", "LEB", "SA"]).to_csv(path, index=False)
    _, after = weather(projection={"spei": path, "first_year": 2030})
    assert after[0, 0] == pytest.approx([-0.3, -0.1, -0.2] * 2)
    assert after[2, -1, 1] == pytest.approx(-0.59)
    with pytest.raises(metapop.InputError, match="covers 2021 to 2080, but the run needs 2050 to 2099"):
        weather(projection={"spei": path, "first_year": 2050})


@pytest.mark.slow
def test_the_report_says_how_the_rate_moves_and_warns_of_extrapolation(cli):
    settings = {"scenarios.wild": "{variance=4}", "run.scenarios": "[baseline,wild]", "harvest.rates": [0, 0.1, 0.3]}
    done = cli("run", "victoria", *flags(SMALL | settings), "--out", "out")
    assert "leaves the range that the habitat was fitted on under wild (" in done.out
    assert "The rate that suits every species is " in Path("out/report.html").read_text(encoding="utf-8")


def test_without_an_absolute_scale_no_number_of_birds_is_given():
    results = metapop.run_study("victoria-other-ducks", {"replicates": 5, "run.scenarios": "baseline"})
    assert set(results.summary.metric) == {"mean_pct_k", "min_pct_k", "harvest_pct_k", "years_below_floor"}
    assert set(results.yearly.metric) == {"pct_k"}
    assert results.capacity.capacity_at_spei_0.isna().all()
    assert value(results.parameters, "status", parameter="species.hardhead.survival") == "assumed"


def moved(study, origin=0):
    birds = [[[0, 0], [1000 * (index == origin), 0]] for index in range(3)]
    model = small_model(birds, [1, 3, 6], [dispersal_of(study, "goose")], replicates=3000)
    model.step()
    assert (sum(region.abundance for region in model.agents) == 1000).all()
    return [region.abundance / 1000 for region in model.agents]


def with_matrix(text):
    Path("moves.csv").write_text(text)
    return metapop.load_study("template", {"species.goose.dispersal": {"matrix": "moves.csv"}})


def test_a_matrix_is_matched_by_name(cli):
    study = with_matrix(",South,north,middle\nsouth,1,0,0\nmiddle,0.333,0.333,0.333\nNorth,0.1,0.7,0.2\n")
    for shares, expected in zip(moved(study), [0.7, 0.2, 0.1], strict=True):
        assert_mean(shares, expected)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("north,0.5,0.1,0\nmiddle,0,1,0\nsouth,0,0,1", "line 2: the row sums to 0.6"),
        ("north,0.9,0,0\nmiddle,0.1,1,0\nsouth,0,0,1", "transpose"),
        ("north,90,10,0\nmiddle,0,100,0\nsouth,0,0,100", "not a probability"),
        ("north,1,0,0\nmiddle,0,1,0", "no row for 'south'"),
    ],
)
def test_a_bad_matrix_is_refused(cli, rows, message):
    with pytest.raises(metapop.InputError, match=message):
        with_matrix(f"from,north,middle,south\n{rows}\n")


@pytest.mark.slow
def test_dispersal_falls_off_with_distance_between_polygons_and_the_study_replays(cli):
    shapes = [box(145, south, 146, south + 1) for south in (-31, -32, -35)]
    gpd.GeoDataFrame({"name": ["north", "middle", "south"]}, geometry=shapes, crs=4326).to_crs(3577).to_file("map.shp")
    settings = {"map.polygons": "map.shp", "species.goose.dispersal.distance_scale_km": 200, "replicates": 10}
    study = metapop.load_study("template", settings)
    pull = np.array([1, 3, 6]) * np.exp(-111.195 * np.array([0, 1, 4]) / 200)
    for shares, expected in zip(moved(study), 0.2 * pull / pull.sum() + [0.8, 0, 0], strict=True):
        assert_mean(shares, expected)
    results = metapop.run_study(study)
    assert metapop.run_study(results.save("out") / "study.toml").summary.equals(results.summary)


def test_a_declared_scenario_is_run():
    assert "wild" in metapop.load_study("victoria", {"scenarios.wild": {"variance": 2}}).chosen_scenarios


def test_new_spei_under_an_old_fit_is_noticed_until_refitted(victoria, tmp_path):
    (victoria.spei + 0.1).to_csv(path := tmp_path / "spei.csv")
    assert not spei_replaced(victoria)
    assert spei_replaced(metapop.load_study("victoria", {"climate.spei": path}))
    assert not spei_replaced(metapop.fit_counts("catalog:victoria-counts.csv", spei=path).study)


def test_a_future_without_baseline_birds_is_left_out_of_the_limits():
    baseline = np.array([[0, 10, 10, 10], [10, 10, 10, 10], [0, 0, 0, 0]], float)
    limits = _limits(_percent(np.full((3, 4), 5.0), baseline))[:, 1:]
    np.testing.assert_equal(limits, [[-50, -50], [-50, -50], [np.nan, np.nan]])
