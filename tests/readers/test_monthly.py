import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import metapop
from metapop.readers.monthly import monthly_table, read_monthly
from tests.support import DATA, in_memory, needs_data

MONTHS = pd.date_range("2001-01-01", periods=24, freq="MS")
VALUES = np.arange(24) + 10.5
PLAIN = pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month, "site": VALUES})


def read(table, quantity="balance"):
    content = table.to_csv(index=False) if isinstance(table, pd.DataFrame) else table
    return read_monthly(monthly_table(in_memory(content)), quantity)


def dated(form):
    return pd.DataFrame({"date": MONTHS.strftime(form), "site": VALUES})


def days():
    dates = pd.date_range("2001-01-01", "2002-12-31")
    rain = VALUES[12 * (dates.year - 2001) + dates.month - 1] / dates.days_in_month
    return pd.DataFrame(
        {"Year": dates.year, "Month": dates.month, "Day": dates.day, "Rainfall amount (millimetres)": rain}, dates
    )


BUREAU = {"Product code": "IDCJAC0001", "Station number": "009021"}
LAYOUTS = {
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%Y"),
    "named months": dated("15-%b-%Y"),
    "no day": dated("%m.%Y"),
    "spreadsheet days": pd.DataFrame({"date": (MONTHS - pd.Timestamp("1899-12-30")).days, "site": VALUES}),
    "bureau, long": PLAIN.rename(columns={"site": "Monthly Precipitation Total (millimetres)"}).assign(
        **BUREAU, Quality="Y"
    ),
    "bureau, wide": pd.DataFrame(VALUES.reshape(2, 12), columns=MONTHS[:12].strftime("%b")).assign(
        **BUREAU, Year=[2001, 2002], Annual="null"
    ),
    "bureau, daily": days().assign(**BUREAU, Quality="Y"),
    "daily, day first": days().iloc[:, 3:].assign(date=days().index.strftime("%d/%m/%Y")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_months(layout):
    monthly = read(LAYOUTS[layout])
    assert list(monthly.index) == list(zip(MONTHS.year, MONTHS.month, strict=True))
    assert monthly.to_numpy().ravel() == pytest.approx(VALUES)


@pytest.mark.parametrize("names", [("Upper", "Lower"), (401, 402)])
def test_a_long_table_may_call_its_sites_anything(names):
    both = pd.concat(
        PLAIN.rename(columns={"site": "balance"}).assign(basin=name, balance=VALUES * times)
        for times, name in enumerate(names, 1)
    )
    assert read(both).to_dict("list") == {str(names[0]): list(VALUES), str(names[1]): list(2 * VALUES)}


def test_a_few_missing_days_take_the_months_mean_and_more_lose_the_month():
    record = days()
    record.iloc[[3, 4, 5, 40, 41, 42, 43], 3] = np.nan
    with pytest.warns(metapop.InputWarning, match="Months that lack more are missing: 2001-02"):
        assert read(record).to_numpy().ravel()[:3] == pytest.approx([10.5, np.nan, 12.5], nan_ok=True)
    assert read(record, quantity="").iloc[0, 0] == pytest.approx(10.5 / 31)
    record["Period over which rainfall was measured (days)"] = 1
    record.iloc[44, 3:] = 5 * 11.5 / 28, 5
    assert read(record).iloc[1, 0] == pytest.approx(11.5)


@pytest.mark.parametrize("code", [-99.9, -999, 99999.9, 999.9, 1e30, -9999])
def test_a_code_for_a_missing_value_is_missing(code):
    with pytest.warns(metapop.InputWarning, match="line 6: took .* as a code"):
        assert np.flatnonzero(read(PLAIN.assign(site=np.where(np.arange(24) == 4, code, VALUES))).isna()) == [4]


def test_a_water_balance_may_really_be_minus_99_point_9():
    assert read(PLAIN.assign(site=np.append(np.linspace(-160, 80, 23), -99.9))).iloc[-1, 0] == -99.9


def test_doubtful_dates_a_cut_file_and_an_uncomputed_formula_are_refused():
    with pytest.raises(metapop.InputError, match="day or the month first"):
        read("date,site\n01/02/2001,1\n03/04/2001,2\n")
    with pytest.raises(metapop.InputError, match="line 25: the file stops in the middle"):
        read(PLAIN.to_csv(index=False)[:-7])
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "month", "site"], [2001, 1, 4.5], [2001, 2, "=C2*2"]):
        book.active.append(row)
    book.save(content)
    with pytest.raises(metapop.InputError, match="line 3, column site: the formula in C3 has no stored value"):
        read(content.getvalue())


@needs_data
def test_real_downloads_of_the_bureau():
    folder = DATA / "australia/bom-downloads"
    assert read((folder / "IDCJAC0001_086232_Data.csv").read_bytes()).loc[1965].sum().item() == pytest.approx(661.5)
    assert read((folder / "IDCJAC0002_086338_Data1.csv").read_bytes(), "tmax").loc[2013, 7].item() == 15.7
