from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.climate.advice import no_bolder
from metapop.execution.chunks import Chunk
from metapop.model.assembly import Assembly
from tests.support import DATA, FORMAT_1, SMALL, assert_mean, flags, needs_data, value

COLUMNS = {"VIC": "A", "NB": ["A", "B"], "LEB": {"A": 1, "B": 3}, "SA": "B"}


@pytest.fixture
def download(tmp_path):
    """Three runs of a twelve-month index that is three times as wide as the record, off centre, and dries from 2030."""
    rng, months = np.random.default_rng(0), pd.date_range("1940-01", "2100-12", freq="MS")
    runs = []
    for run in range(3):
        index = pd.DataFrame(rng.normal(size=(len(months), 2)), columns=["A", "B"]).rolling(12).sum() / 12**0.5
        index = index.add(0.4 - (1 + run / 2) * (months.year >= 2030), axis=0)
        runs.append(
            index.assign(
                year=months.year,
                month=months.month,
                run=f"r{run}",
                experiment=np.where(months.year < 2015, "historical", "ssp370"),
            )
        )
    pd.concat(runs).to_csv(tmp_path / "download.csv", index=False)
    return {"spei": str(tmp_path / "download.csv"), "columns": COLUMNS}


def ensemble(projection, study="victoria"):
    return metapop.load_study(study, {"scenarios.drying": {"projection": projection}}).projections["drying"]


def test_a_download_is_put_on_the_records_scale_and_keeps_its_drying(download, victoria):
    found = ensemble(download)
    past = pd.concat(each.loc[victoria.spei.index] for each in found.members.values())
    assert past.mean().to_numpy() == pytest.approx(victoria.spei.mean().to_numpy())
    assert past.std().to_numpy() == pytest.approx(victoria.spei.std().to_numpy())
    assert (found.first_year, list(found.members)) == (2020, ["r0", "r1", "r2"])
    assert_mean((found.members["r2"].VIC.loc[2031:] - past.VIC.mean()) / past.VIC.std(), -2)
    assert "twelve-month index" in found.method
    assert "record's scale" in found.method

    raw = pd.read_csv(download["spei"]).query("run == 'r1' and year == 2050").set_index("month")
    given = ensemble(download | {"rescale": False}).members["r1"].loc[2050]
    assert given.to_numpy() == pytest.approx(
        [raw.A[6], (raw.A[6] + raw.B[6]) / 2, (raw.A[6] + 3 * raw.B[6]) / 4, raw.B[6]]
    )
    assert ensemble(download | {"rescale": False, "scale": 1, "start_month": 1}).members["r1"].VIC[
        2050
    ] == pytest.approx(raw.A.mean())


def test_format_1_still_uses_a_projection_as_given_but_is_warned(download):
    with pytest.warns(metapop.InputWarning, match="times as much as the record"):
        assert ensemble(download, FORMAT_1 / "victoria.toml").scaling.empty


def test_what_a_projection_lacks_is_named(download):
    with pytest.raises(metapop.InputError, match=r"no column 'VIC'.*projection.columns"):
        ensemble({"spei": download["spei"]})
    with pytest.raises(metapop.InputError, match=r"projection.columns: the region 'SA' is missing"):
        ensemble(download | {"columns": {"VIC": "A", "NB": "A", "LEB": "A"}})
    table = pd.read_csv(download["spei"])
    pd.concat([table, table.query("year >= 2015").assign(experiment="ssp126", A=0)]).to_csv(
        download["spei"], index=False
    )
    with pytest.raises(metapop.InputError, match="experiments ssp370, ssp126"):
        ensemble(download)
    assert ensemble(download | {"experiment": "ssp126"}).members["r0"].VIC.loc[2020:].std() < 1e-9


def test_the_change_in_birds_has_a_closed_form(calm_spei):
    settings = {
        "climate.spei": calm_spei,
        "scenarios.baseline.dispersal": False,
        "harvest.rates": [0, 0.05],
        "run.years": 100,
        "quota.uncertain": False,
        "quota.uncertainty.year_effects": 0,
        "models": {},
    }
    settings |= {"scenarios.dry": {"step": -0.3, "dispersal": False}, "run.scenarios": ["baseline", "dry"]}
    futures = metapop.run_study("victoria", SMALL | settings).futures
    assert list(futures)[:10] == [
        "species",
        "scenario",
        "harvest_rate",
        "region",
        "metric",
        "first_year",
        "last_year",
        "change_pct",
        "lower",
        "upper",
    ]
    last = futures.query("region == 'VIC' and first_year == 2091 and last_year == 2110")
    assert last.change_pct.tolist() == pytest.approx([100 * (10 ** (-0.3 * 0.5789) - 1)] * 3, abs=0.1)
    assert (last.upper - last.lower).between(0, 1).all()
    assert value(last, "change_birds", harvest_rate=0.05, metric="harvest") == pytest.approx(
        0.05 * value(last, "change_birds", harvest_rate=0.05, metric="abundance"), rel=1e-3
    )


def test_the_first_screen_answers_in_birds_with_the_advice_under_each_future(cli, download):
    text = (
        f'format = 3\nextends = "victoria"\nmodels = {{}}\n[scenarios.real.projection]\nspei = "{download["spei"]}"\n'
    )
    Path("mine.toml").write_text(text + 'columns = {VIC="A",NB="A",LEB="B",SA="B"}')
    settings = {"run.scenarios": "[baseline,real]", "replicates": 240, "run.burn_in": 10, "run.years": 30}
    done = cli("run", "mine.toml", *flags(SMALL | settings), "--out", "out")
    results = metapop.open_results("out")
    last = results.futures.query(
        "region == 'VIC' and last_year == 2049 and harvest_rate == 0.3 and metric == 'abundance'"
    ).iloc[0]
    assert last.lower < last.change_pct < min(last.upper, -25)
    assert min(last.sd_between_members, last.sd_within_members) > 5
    assert f"Under real, in 2040–2049, Victoria holds {-last.change_pct:.0f}% fewer birds" in done.out
    assert "put on the record&#39;s scale" in Path("out/report.html").read_text(encoding="utf-8")
    advised = metapop.advise_quota(results.study, {"quota.rules": "proportional", "quota.what_ifs": False}).advice
    assert results.advice.harvest_rate[0] == pytest.approx(advised.harvest_rate[0], abs=0.002)
    assert 0 < results.advice.harvest_rate[1] <= results.advice.harvest_rate[0]


def test_the_catalogs_future_changes_the_mean_and_the_variance():
    study = metapop.load_study("victoria-futures")
    recorded, changed = (Assembly(study, "wood-duck", name, Chunk(0, 500)) for name in study.chosen_scenarios)
    fitted = (
        pd.read_csv(metapop.catalog.tables()["catalog:victoria-ssp370.csv"], comment="#")
        .query("region == 'VIC'")
        .iloc[-1]
    )
    before, after = (each.weather["spei"][0, -1] - study.spei.VIC.mean() for each in (recorded, changed))
    assert_mean(after - before * fitted.variance_factor**0.5, fitted.mean_change)
    assert after.std() / before.std() == pytest.approx(fitted.variance_factor**0.5, rel=0.15)
    # Its fit in South Australia rises in dry years, but not beyond the driest that was recorded.
    assert changed.capacity[3].max() == recorded.capacity[3].max()


@needs_data
def test_the_catalogs_future_is_that_of_the_real_ensemble():
    from tools.rebuild_futures import fitted_changes

    real = {
        "spei": str(DATA / "australia/cmip6_spei12_access-cm2_ssp370_states.csv.gz"),
        "columns": dict.fromkeys(COLUMNS, "VIC"),
    }
    found, study = ensemble(real), metapop.load_study("victoria-futures")
    assert len(found.members) == 10
    assert found.scaling.projection_sd[0] == pytest.approx(0.85, abs=0.03)
    fitted = fitted_changes(pd.DataFrame({name: each.VIC for name, each in found.members.items()}), study.spei.VIC)
    assert fitted.mean_change.iloc[-1] == study.pathways["ssp370"].mean_change[0, -1, 0]


def test_no_future_is_advised_more_than_depletion_allows_in_the_recorded_climate():
    advice = pd.DataFrame(
        [
            ("wood-duck", "baseline", 0.085, "depletion"),
            ("wood-duck", "drying", 0.086, "depletion"),
            ("wood-duck", "isolated", 0.09, "depletion"),
            ("grey-teal", "baseline", 0.05, "floor"),
            ("grey-teal", "drying", 0.07, "depletion"),
            ("black-duck", "baseline", 0.1, "depletion"),
            ("black-duck", "drying", np.nan, "floor"),
        ],
        columns=["species", "scenario", "harvest_rate", "binding"],
    )
    capped = no_bolder(metapop.load_study("victoria"), advice).harvest_rate
    np.testing.assert_array_equal(capped, [0.085, 0.085, 0.09, 0.05, 0.07, 0.1, np.nan])
