"""The headings, units and layouts of tables of weather."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.readers.monthly import monthly_table, read_monthly
from tests.support import in_memory

MONTHS, DAYS = pd.date_range("2003-01-01", periods=24, freq="MS"), pd.date_range("2004-01-01", "2004-02-29")
MM = 25.4 * np.arange(24)
CELSIUS = np.linspace(-40, 35, 24)


def read(columns, quantity, dates=MONTHS, title=""):
    content = title + pd.DataFrame({"DATE": dates, **columns}).to_csv(index=False)
    return read_monthly(monthly_table(in_memory(content)), quantity)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Precipitation (inches)", np.arange(24)),
        ("rain_in", np.arange(24)),
        ("Mildura (in)", np.arange(24)),
        ("Rain (hundredths of an inch)", 100 * np.arange(24)),
        ("Rain in mm", MM),
        ("PRCP (tenths of mm)", 10 * MM),
        ("RR [0.1mm]", 10 * MM),
        ("rain_tenths", 10 * MM),
        ("TotalPrecip (cm)", MM / 10),
        ("Rain per day (mm)", MM / MONTHS.days_in_month),
        ("Mean daily rainfall", MM / MONTHS.days_in_month),
        ("pr (kg m-2 s-1)", MM / MONTHS.days_in_month / 86400),
        *((name, MM) for name in ("Log Creek", "Tenth Lake", "Great Range (mm)", "IN", "M", "Snow Lake")),
    ],
)
def test_rain_is_converted_by_its_heading(heading, values):
    assert read({heading: values}, "rain")[heading].to_numpy() == pytest.approx(MM)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Max Temp (°F)", np.linspace(-40, 95, 24)),
        ("MaxTempF", np.linspace(-40, 95, 24)),
        ("tasmax_K", np.linspace(233.15, 308.15, 24)),
        ("TX (0.1 degC)", np.linspace(-400, 350, 24)),
        ("T-max (Â°C)", CELSIUS),
    ],
)
def test_a_temperature_is_converted_and_told_from_its_neighbours(heading, values):
    others = {"Extr Max Temp (°C)": 50, "Mean Min Temp (°C)": -50, "Mean Temp (°C)": 0, "Spd of Max Gust (km/h)": 31}
    assert read({**others, heading: values}, "tmax").to_numpy().ravel() == pytest.approx(CELSIUS)


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("log(rain)", "'log' cannot"),
        ("Mildura_log", "'log' cannot"),
        ("Mildura (anomaly)", "'anomaly' cannot"),
        ("rain, % of normal", "'% normal' cannot"),
        ("rain (mm x 10)", "'x 10' cannot"),
        ("rain (mm/year)", "cannot be converted"),
        ("rain (furlongs)", "'furlongs' cannot"),
        ("Max daily rain", "'max' cannot"),
        ("Mildura (°F)", "'°F' is not a unit of rain"),
        ("tmax", "has tmax, and not rain"),
        ("Total Snow (cm)", "and not rain"),
    ],
)
def test_what_cannot_be_converted_is_refused(heading, message):
    with pytest.raises(metapop.InputError, match=message):
        read({heading: MM}, "rain")


def test_an_unknown_word_is_reported_and_sites_are_not_taken_for_quantities():
    with pytest.warns(metapop.InputWarning, match="'infilled' is taken as a name"):
        read({"rain infilled": MM, "evap": 5}, "rain")
    sites = ["Rainbow", "Rain Creek", "Max Lake", "TX"]
    assert list(read(dict.fromkeys(sites, MM), "rain")) == sites


def test_a_unit_may_stand_in_the_title_or_on_each_row():
    inches = np.arange(24)
    titled = read({"Fargo": inches}, "rain", title="Rain (inches) and temperature (°F) at 274 m\n")
    assert titled.Fargo.to_numpy() == pytest.approx(MM)
    long = {"element": np.repeat(["PRCP", "TMAX"], 24), "unit": np.repeat(["inches", "K"], 24)}
    long["value"] = np.r_[inches, CELSIUS + 273.15]
    for quantity, values in (("rain", MM), ("tmax", CELSIUS)):
        assert read(long, quantity, MONTHS.append(MONTHS)).value.to_numpy() == pytest.approx(values)


def test_a_row_of_units_is_read_and_rows_of_sums_are_left_out():
    text = "year,month,rain\nyyyy,-,in\n2001,11,1\n2001,12,2\n2001,Annual,3\n2002,1,10\nTotal,,13\n"
    table = monthly_table(in_memory(text))
    assert read_monthly(table, "rain").to_numpy().ravel() == pytest.approx([25.4, 50.8, 254])
    assert table.account.summary()[-1] == "Left out, as totals: lines 5, 7."


SILO = {"daily_rain": 12.7, "daily_rain_source": 25, "max_temp": 20, "max_temp_source": 25, "evap_pan": 3}
CANADA = {"Longitude (x)": -104.5, "Station Name": "TOWN", "Climate ID": "401A", "Data Quality": "†"}
CANADA |= {"Max Temp (°C)": 20, "Max Temp Flag": "", "Heat Deg Days (°C)": 3, "Total Rain (mm)": 2}
NOAA = {"STATION": "USC00999999", "NAME": "TOWN, ND US", "PRCP_ATTRIBUTES": ",,7,0700", "TMAX_ATTRIBUTES": ",,7"}
DOWNLOADS = {
    "SILO, a station": {"station": 99001, **SILO, "metadata": ["name=SWAMP", *[""] * 59]},
    "SILO, a cell": {"latitude": -36.5, "longitude": 144, **SILO},
    "Canada": {**CANADA, "Total Snow (cm)": 10.7, "Total Precip (mm)": 12.7, "Total Precip Flag": "E"},
    "NOAA, metric": {**NOAA, "PRCP": "12.7", "SNOW": "0.0", "TMAX": "20.0"},
    "NOAA, US units": {**NOAA, "PRCP": "0.50", "SNOW": "0.0", "TMAX": "68"},
    "NOAA, archive": {**NOAA, "PRCP": "  127", "SNOW": "    0", "TMAX": "  200"},
    "NOAA, a failed day": {**NOAA, "PRCP": 12.7, "TMAX": [50, *[20] * 59], "TMAX_ATTRIBUTES": [",G,7", *[",,7"] * 59]},
}


@pytest.mark.parametrize("agency", DOWNLOADS)
def test_the_agencies_daily_downloads(agency):
    assert read(DOWNLOADS[agency], "rain", DAYS).to_numpy().ravel() == pytest.approx([393.7, 368.3])
    assert read(DOWNLOADS[agency], "tmax", DAYS).to_numpy().ravel() == pytest.approx([20, 20])


@pytest.mark.parametrize(
    ("quantity", "dates", "record", "beyond"),
    [("tmax", DAYS, 56.7, 123), ("tmin", DAYS, -89.2, -120), ("rain", DAYS, 1825, 2500), ("rain", MONTHS, 9300, 12000)],
)
def test_a_world_record_is_read_and_more_is_refused_by_its_line(quantity, dates, record, beyond):
    values = np.full(len(dates), 10.0)
    values[5] = record
    assert read({quantity: values}, quantity, dates).notna().all(axis=None)
    values[5] = beyond
    with pytest.raises(metapop.InputError, match=f"line 7, column {quantity}: .*impossible"):
        read({quantity: values}, quantity, dates)


def test_an_ensemble_in_any_order_keeps_its_values():
    keys = pd.MultiIndex.from_product([["r2", "r1"], ["west", "east"], MONTHS], names=["member", "site", "date"])
    rows = pd.Series(np.arange(96.0), keys, name="spei").sample(frac=1, random_state=0)
    wide = read_monthly(monthly_table(in_memory(rows.to_csv())))
    assert wide["r1", "west"].tolist() == list(range(48, 72))
    assert wide["r2", "east"].tolist() == list(range(24, 48))


def test_the_command_says_what_it_read_and_keeps_that(cli):
    rng, months = np.random.default_rng(0), pd.date_range("1991-01-01", periods=144, freq="MS", name="date")
    rain = pd.DataFrame(rng.gamma(2, 1, (12, 12)), pd.Index(range(1991, 2003), name="year"), months[:12].strftime("%b"))
    Path("rain.csv").write_text("Rainfall (inches)\n" + rain.assign(Annual=1).to_csv())
    warmth = 60 + 20 * np.cos(months.month * np.pi / 6)
    pd.DataFrame({"Mean Temp (°F)": warmth, "wind": 3}, months).to_csv("heat.csv")
    done = cli("spei", "compute", "rain.csv", "--tmean", "heat.csv", "--latitude", 36, "--out", "out.csv")
    for told in (done.err, Path("out.csv.read.txt").read_text(encoding="utf-8")):
        assert "Read rain.csv: 12 rows, for 1991 to 2002." in told
        assert "as rainfall, in inches (from the title).\n  Not used: 'Annual'." in told
        assert "'Mean Temp (°F)' as mean temperature, in °F.\n  Not used: 'wind'." in told
        assert "warmer in winter than in summer" in told


def test_sites_are_matched_whatever_their_units(tmp_path):
    rng, months = np.random.default_rng(0), pd.date_range("1991-01-01", periods=144, freq="MS", name="date")
    rain, heat = rng.gamma(2, 25, (144, 2)), rng.normal([10, 25], 2, (144, 2))

    def spei(rain_names, heat_names, heat):
        pd.DataFrame(rain, months, rain_names).to_csv(tmp_path / "rain.csv")
        pd.DataFrame(heat, months, heat_names).to_csv(tmp_path / "heat.csv")
        latitude = {"Ouyen": -35, "Sale": -38}
        return metapop.compute_spei(tmp_path / "rain.csv", tmean=tmp_path / "heat.csv", latitude=latitude).to_numpy()

    plain = spei(["Ouyen", "Sale"], ["Ouyen", "Sale"], heat)
    assert spei(["Ouyen (mm)", "Sale (mm)"], ["Sale (K)", "Ouyen (K)"], heat[:, ::-1] + 273.15) == pytest.approx(plain)
