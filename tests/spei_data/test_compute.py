import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapop
import spei_data
from tests.support import DATA, needs_data
from tools.rebuild_spei import annual_series


def monthly(values, first=1951):
    index = pd.MultiIndex.from_product([range(first, first + len(values) // 12), range(1, 13)], names=["year", "month"])
    return pd.DataFrame({"site": values}, index)


@needs_data
def test_spei_and_evapotranspiration_match_r(cli):
    r = (
        pd.read_csv(DATA / "spei-reference/r_spei_wichita.csv")
        .set_index(["YEAR", "MONTH"])
        .rename_axis(["year", "month"])
    )
    for name, column in {"balance": r.PRCP - r.thornthwaite_out, "rain": r.PRCP, "heat": r.TMED}.items():
        column.rename("Wichita").to_csv(f"{name}.csv")
    for scale in (1, 12):
        for source in (["balance.csv"], ["rain.csv", "--tmean", "heat.csv", "--latitude", 37.6475]):
            assert cli("spei", "compute", *source, "--scale", scale, "--out", "out.csv", "--force").code == 0
            expected = r[f"spei_{scale}_vector"].to_numpy()
            assert pd.read_csv("out.csv").Wichita.to_numpy() == pytest.approx(expected, abs=1e-6, nan_ok=True)
    demand = spei_data.hargreaves(r.TMAX.to_frame("a"), r.TMIN.to_frame("a"), 37.6475)
    assert demand.a.to_numpy() == pytest.approx(r.hargreaves_out_lat.to_numpy(), abs=1e-5)


@pytest.mark.parametrize("skew", [1, -1])
def test_a_log_logistic_of_either_skew_becomes_its_own_normal_scores(skew):
    scores = stats.norm.ppf((np.arange(2000) + 0.5) / 2000).repeat(12)
    balance = skew * stats.fisk.ppf(stats.norm.cdf(scores), 6, -80, 100)
    spei = spei_data.compute_spei(monthly(balance, first=1)).site.to_numpy()
    assert spei == pytest.approx((skew * scores).clip(-3.09, 3.09), abs=0.02)


def test_hargreaves_uses_the_radiation_of_fao_56():
    # Its Table 2.6 gives 41.9 MJ/m² a day at 20°S in January.
    demand = spei_data.hargreaves(monthly([30.0] * 12), monthly([14.0] * 12), -20).site.iloc[0]
    assert demand == pytest.approx(0.0023 * (22 + 17.8) * 4 * 0.408 * 41.9 * 31, rel=0.005)


def test_a_projection_keeps_its_drying_and_its_clipping_is_counted():
    balance = np.random.default_rng(0).normal(size=12 * 250) - 2 * (np.arange(12 * 250) >= 12 * 70)
    with pytest.warns(spei_data.ClimateDataWarning) as notes:
        spei = spei_data.compute_spei(monthly(balance)).site
    assert spei.loc[2021:].mean() < -1.6
    assert np.isfinite(spei).all()
    assert "1951-2020" in str(notes[0].message)
    assert f"Clipped {(spei.abs() == 3.09).sum():,} of" in str(notes[1].message)
    with pytest.raises(spei_data.ClimateDataError, match="projection without its history"):
        spei_data.compute_spei(monthly(balance).loc[2030:])


def test_a_missing_month_is_not_bridged_and_long_tables_match_wide(cli):
    balance = monthly(np.random.default_rng(0).normal(size=480)).drop((1960, 5))
    balance.to_csv("wide.csv")
    balance.stack().rename_axis(["Year", "Month", "Station"]).rename("mm").to_csv("long.csv", sep=";", decimal=",")
    spei = metapop.compute_spei("wide.csv", 3)
    assert spei[spei.site.isna()].month.tolist() == [1, 2, 5, 6, 7]
    assert spei.equals(metapop.compute_spei("long.csv", 3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scale", 0], "scale is 0"),
        (["--reference", "1901-1930"], "not within the data"),
        (["--reference", "1951-1953"], "At least 10"),
        (["--tmean", "rain.csv"], "--latitude"),
        (["--tmean", "rain.csv", "--latitude", -35], "not in °C"),
    ],
)
def test_bad_input(cli, options, message):
    monthly(np.random.default_rng(0).gamma(2, 40, 480)).to_csv("rain.csv")
    done = cli("spei", "compute", "rain.csv", "--out", "out.csv", *options)
    assert done.code == 2
    assert message in done.err


@needs_data
@pytest.mark.slow
def test_the_shipped_series_is_rebuilt_from_the_stations(victoria):
    names = (
        "bom_hq_rain_monthly.csv.gz",
        "bom_hq_rain_stations.csv",
        "acorn_sat_temp_monthly.csv.gz",
        "acorn_sat_stations.csv",
    )
    rebuilt = annual_series(*(DATA / "australia" / name for name in names))
    assert rebuilt.corrwith(victoria.spei).min() > 0.99
