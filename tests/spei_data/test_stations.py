import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import metapop
from metapop.readers.monthly import monthly_table, read_monthly
from spei_data import ClimateDataWarning
from tests.support import in_memory


@pytest.fixture
def files(tmp_path):
    """Rain and temperature at different stations, one of which closes. The east has no station near it."""
    rng = np.random.default_rng(0)
    months = pd.MultiIndex.from_product([range(1981, 2011), range(1, 13)], names=["year", "month"]).to_frame(
        index=False
    )
    rain = np.tile(rng.gamma(4, 12, 120).round(1), 3)  # so that both stations have the same normals
    high = (15 + rng.normal(0, 2, 360)).round(1)
    wet = months.assign(station="007", mm=rain)
    pd.concat([wet, wet.assign(station="8")[:240]]).to_csv(tmp_path / "rain.csv", index=False)
    months.assign(station="9A", tmax_c=high, tmin_c=high - 10).to_csv(tmp_path / "heat.csv", index=False)
    places = {"station": ["7", "8", "9a"], "latitude": 50.25, "longitude": [-110.2, -110.4, -110.3]}
    pd.DataFrame(places).to_csv(tmp_path / "stations.csv", index=False)
    shapes = [shapely.box(-110.5, 50, -110, 50.5), shapely.box(-105.3, 50.2, -105.28, 50.3)]
    gpd.GeoDataFrame({"name": ["west", "east"]}, geometry=shapes, crs=4326).to_file(tmp_path / "regions.geojson")
    return tmp_path


def test_stations_that_agree_give_the_spei_of_one_site_and_far_regions_are_named(files):
    heat = {"tmax": files / "heat.csv", "tmin": files / "heat.csv"}
    with pytest.warns(ClimateDataWarning, match=r"rain are too few.*in: east \(1981-2010\)"):
        regions = metapop.compute_spei(
            files / "rain.csv", 3, **heat, stations=files / "stations.csv", regions=files / "regions.geojson"
        )
    pd.read_csv(files / "rain.csv").query("station == 7").to_csv(files / "one.csv", index=False)
    site = metapop.compute_spei(files / "one.csv", 3, **heat, latitude=50.25)
    assert regions.west.tolist() == pytest.approx(site.iloc[:, -1].tolist(), abs=1e-6, nan_ok=True)
    regions.to_csv(files / "spei.csv", index=False)
    assert metapop.extract_spei(files / "spei.csv", month=4).east.tolist() == pytest.approx(
        regions.east[3::12].tolist()
    )


def test_environment_canadas_own_file_gives_its_rain(tmp_path):
    months = ", ,".join(["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Annual"])
    lines = [
        "1234567,TOWN ,SK,station not joined, Monthly total, mm",
        "1234567,TOWN ,SK,station pas jointe, é",
        f"Year,{months}",
        "An  ,Fév",
    ]
    lines.append("1950," + "".join(f"{month}.5,E," for month in range(11)) + " -9999.9,M, -9999.9,M,")
    table = monthly_table(in_memory("\r\n".join(lines).encode("latin-1"), "mt1234567.txt"))
    assert read_monthly(table, totals=True)["1234567"].tolist() == pytest.approx(
        [*np.arange(11) + 0.5, np.nan], nan_ok=True
    )
