import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import metapop
from tests.support import FORMAT_1, SMALL, bird, value

xr = pytest.importorskip("xarray")
TWO = SMALL | {"run.species": ["grey-teal", "black-duck"], "run.scenarios": ["baseline", "drying"], "run.burn_in": 2}


@pytest.fixture(scope="module")
def ducks():
    return metapop.run_study("victoria", TWO | {"run.years": 12, "run.advice": False})


def through_netcdf(results, name, folder):
    """The Dataset as it is read back, once every number of the table has been found at its labels."""
    dataset, table = results.to_xarray(name), results.tables[name]
    dataset.to_netcdf(folder / f"{name}.nc")
    back = xr.load_dataset(folder / f"{name}.nc")
    xr.testing.assert_identical(back, dataset)
    if "plan" in back.dims:
        table = table.assign(plan=[row.plan or f"rate {row.harvest_rate}" for row in table.itertuples()])
    found = back.sel({axis: xr.DataArray(table[axis].tolist(), dims="row") for axis in back.dims})
    for column in table.select_dtypes(["number", "bool"]):
        np.testing.assert_array_equal(found[column], table[column])
        if column in back.data_vars:
            assert back[column].count() == table[column].count()
    return back


def yearly_tables(results):
    return [name for name, table in results.tables.items() if "year" in table and table.year.dtype.kind == "i"]


def test_species_and_scenarios_keep_their_order_and_their_numbers(ducks, tmp_path):
    yearly = through_netcdf(ducks, "yearly", tmp_path)
    assert yearly["mean"].dims == ("species", "scenario", "harvest_rate", "region", "metric", "year")
    assert yearly.region.values.tolist() == ducks.yearly.region.unique().tolist()
    assert list(yearly.data_vars) == ["mean", "lower", "q25", "median", "q75", "upper"]
    assert yearly.attrs["seed"] == str(ducks.study.seed)
    assert through_netcdf(ducks, "birds_by_year", tmp_path).birds.dims == ("species", "scenario", "year")
    through_netcdf(ducks, "climate", tmp_path)


def test_plans_stand_beside_the_rates(tmp_path):
    plans = {name: {"actions": {"season": {"birds": birds}}} for name, birds in (("few", 1), ("many", 5))}
    results = metapop.run_study(bird(tmp_path, regions="ab", harvest={"region": "a", "rates": [0, 0.1]}, plans=plans))
    for name in ("yearly", "by_stage", "extinction"):
        dataset = through_netcdf(results, name, tmp_path)
        assert dataset.plan.values.tolist() == ["rate 0.0", "rate 0.1", "few", "many"]
        np.testing.assert_array_equal(dataset.harvest_rate, [0, 0.1, np.nan, np.nan])
    where = {"plan": "many", "region": "a", "stage": "adult", "year": 2}
    assert results.to_xarray("by_stage")["mean"].sel(where).item() == value(results.by_stage, **where)


def test_without_plans_stages_are_found_by_the_rate(tmp_path):
    stages = through_netcdf(metapop.run_study(bird(tmp_path)), "by_stage", tmp_path)
    assert stages["mean"].dims == ("species", "scenario", "harvest_rate", "region", "stage", "year")
    assert "plan" not in stages


def test_each_scenario_has_its_own_calendar(ducks, tmp_path):
    table = ducks.yearly.assign(
        calendar_year=ducks.yearly.year + np.where(ducks.yearly.scenario == "drying", 2019, 1996)
    )
    dated = through_netcdf(replace(ducks, tables={"yearly": table}), "yearly", tmp_path)
    assert dated.coords["calendar_year"].dims == ("scenario", "year")
    assert dated.calendar_year.sel(year=1, scenario=["baseline", "drying"]).values.tolist() == [1997, 2020]


def test_gaps_in_years_flags_and_text_are_saved(ducks, tmp_path):
    table = pd.DataFrame({"region": ["Å", "Å", "007"], "year": [5, 6, 4], "open": [True, False, True], "note": "é"})
    dataset = through_netcdf(replace(ducks, tables={"gaps": table}), "gaps", tmp_path)
    np.testing.assert_array_equal(dataset.open, [[np.nan, 1, 0], [1, np.nan, np.nan]])
    assert dataset.note.values.tolist() == [["", "é", "é"], ["é", "", ""]]


def test_the_prairie(tmp_path):
    results = metapop.run_study("prairie-mallard", {"replicates": 5, "run.years": 5})
    assert through_netcdf(results, "yearly", tmp_path)["mean"].dims == ("option", "region", "year")
    assert through_netcdf(results, "hindcast", tmp_path).model.dims == ("region", "year")
    with pytest.raises(metapop.InputError, match="no yearly table 'gaps'"):
        results.to_xarray("gaps")


def test_names_that_come_after_the_year_are_dimensions_too(tmp_path):
    results = metapop.fit_counts("catalog:victoria-counts.csv")
    assert through_netcdf(results, "counts", tmp_path)["count"].dims == ("region", "species", "year")


@pytest.mark.parametrize(
    "record",
    sorted(path for path in FORMAT_1.parent.rglob("provenance.json") if '"year": "int"' in path.read_text()),
    ids=lambda path: "/".join(path.parts[-3:-1]),
)
def test_results_of_older_releases(record, tmp_path):
    results = metapop.open_results(record.parent)
    datasets = [through_netcdf(results, name, tmp_path) for name in yearly_tables(results)]
    assert datasets


def test_refusals_say_what_to_do(ducks, monkeypatch):
    with pytest.raises(metapop.InputError, match=r"no yearly table 'summary'\. They have: yearly"):
        ducks.to_xarray("summary")
    with pytest.raises(metapop.InputError, match="two rows for the same species"):
        replace(ducks, tables={"yearly": pd.concat([ducks.yearly] * 2)}).to_xarray()
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(metapop.InputError, match=r"pip install \"\.\[xarray\]\""):
        ducks.to_xarray()
