import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import metapop
from metapop.readers.monthly import monthly_table, read_monthly
from metapop.readers.stations import read_stations
from spei_data import ClimateDataWarning
from spei_data.stations import interpolate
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


@pytest.mark.parametrize(
    ("place", "doubt"),
    [
        ("50.25,110.4", "sign of its longitude"),
        ("-50.25,-110.4", "sign of its latitude"),
        ("10,10", "Check its place"),
    ],
)
def test_a_misplaced_station_is_named(files, place, doubt):
    (files / "stations.csv").write_text(f"station,lat,lon\n7,50.25,-110.2\n8,{place}\n9a,50.25,249.7\n")
    heat = {"tmax": files / "heat.csv", "tmin": files / "heat.csv"}
    with pytest.warns(ClimateDataWarning) as notes:
        metapop.compute_spei(
            files / "rain.csv", **heat, stations=files / "stations.csv", regions=files / "regions.geojson"
        )
    (told,) = [str(note.message) for note in notes if "km from the regions" in str(note.message)]
    assert told.startswith("Station 8 is")
    assert told.count("Station") == 1
    assert doubt in told


@pytest.mark.parametrize(
    "table",
    [
        "station,Latitude (°S),lon_W\n,-,-\nA,36.5,99.2\nTotal,36.5,99.2",
        "Climate ID,Longitude (x),Latitude (y)\nA,-99.2,-36.5",
        "Climate ID,Station ID,Latitude (Decimal Degrees),Longitude (Decimal Degrees),Latitude,Longitude\n"
        "A,12,-36.5,-99.2,-363000000,-991200000",
    ],
)
def test_the_headings_of_a_place_are_understood(table):
    ids = ["a", "12"] if "Station ID" in table else ["a"]
    place = {"longitude": -99.2, "latitude": -36.5}
    assert read_stations(in_memory(table)).to_dict("index") == dict.fromkeys(ids, place)


def relay(as_ratio, spans):
    """One weather with a trend, what stations that differ by a constant saw of it, and what is made of that."""
    index = pd.MultiIndex.from_product([range(1941, 2021), range(1, 13)], names=["year", "month"])
    truth = pd.Series(np.linspace(60, 30, 960) + np.random.default_rng(0).normal(0, 3, 960), index)
    seen = {n: (truth * (1 + n) if as_ratio else truth + n).loc[first:last] for n, (first, last) in enumerate(spans)}
    places = pd.DataFrame({"longitude": 140 + np.arange(len(spans)) / 5, "latitude": -36.0})
    found = interpolate(pd.DataFrame(seen, index), places, places[:1], as_ratio)[0]
    return found / truth if as_ratio else found - truth


@pytest.mark.parametrize("as_ratio", [True, False])
def test_a_trend_is_kept_when_stations_come_and_go(as_ratio):
    error = relay(as_ratio, [(1941, 1978), (1972, 2000), (1995, 2020)])
    assert error.notna().all()
    assert error.groupby("month").std().max() < 1e-9


def test_a_short_overlap_keeps_the_trend_and_none_is_noted():
    error = relay(False, [(1941, 1980), (1979, 2020)])
    assert error.loc[1981:].mean() == pytest.approx(error.loc[:1978].mean(), abs=1e-9)
    with pytest.warns(ClimateDataWarning, match="share under a year"):
        relay(False, [(1941, 1980), (1981, 2020)])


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
    assert read_monthly(table, "rain")["1234567"].tolist() == pytest.approx([*np.arange(11) + 0.5, np.nan], nan_ok=True)
