"""Rebuild prairie-strata: its map, drought index and counts, and then the values that are fitted to them."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import metapop
from metapop.readers import breeding_survey
from metapop.readers.files import read_file
from metapop.readers.tables import read_table
from metapop.study.keys import Key, split_key
from metapop.summaries import Z_95
from spei_data.regions import grid_cells, read_regions
from tools.rebuild_prairie import NOTES as SURVEY
from tools.tables import write_table, write_values

COMMAND = "python -m tools.rebuild_strata ESTIMATES.csv STRATA.shp RAIN.csv TEMPERATURE.csv STATIONS.csv"
STRATA = [str(number) for number in range(26, 41)]
NOTES = SURVEY | {"rebuild": COMMAND}
APRIL = 4
MALLARD = ("species", "mallard")
FITTED = ("capacity", "rates", "year_effect_sd", "yearly", "calming", "dispersal")


def drought_index(strata: Path, rain: Path, temperature: Path, stations: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        polygons = Path(folder, "strata.geojson")
        read_regions(strata, "STRAT")[STRATA].rename_axis("name").to_frame("geometry").reset_index().to_file(polygons)
        monthly = metapop.compute_spei(
            rain, 12, tmax=temperature, tmin=temperature, stations=stations, regions=polygons
        )
    return monthly[monthly.month == APRIL].drop(columns="month").dropna()


def counts(estimates: Path) -> pd.DataFrame:
    table = breeding_survey.as_counts(read_table(read_file(estimates), breeding_survey.COLUMNS), ["MALL"], STRATA)
    numbers = pd.DataFrame([row.cells for row in table.rows], columns=table.header).drop(columns="species")
    return numbers.replace("", np.nan).astype(float).astype("Int64")


def latest_counts(rows: pd.DataFrame) -> dict[Key, object]:
    totals = rows.astype(float).assign(variance=rows.standard_error.astype(float) ** 2).groupby("year").sum()
    last, margin = totals.iloc[-1], Z_95 * totals.variance.iloc[-1] ** 0.5
    values = {"estimate": last["count"], "estimate_limits": [last["count"] - margin, last["count"] + margin]}
    values |= {"usual": totals["count"].iloc[-10:].mean(), "year": totals.index[-1]}
    return {(*MALLARD, "survey", key): np.rint(value).astype(int).tolist() for key, value in values.items()}


def fitted_values(posterior: pd.DataFrame) -> dict[Key, object]:
    values: dict[Key, object] = {}
    for row in posterior.itertuples():
        key = split_key(row.parameter)
        if key[:2] == MALLARD and key[2] in FITTED:
            values[key] = float(f"{row.mean:.4g}")
        if key[2:3] == ("capacity",):
            values[*key[:-1], f"{key[-1]}_limits"] = [float(f"{limit:.4g}") for limit in (row.lower, row.upper)]
        if key[-1] == "age_ratio":
            normal = [round(row.mean, 3), round((row.upper - row.lower) / (2 * Z_95), 3)]
            values["quota", "uncertainty", "ranges", row.parameter, "normal"] = normal
    return values


def rebuild(estimates: Path, strata: Path, rain: Path, temperature: Path, stations: Path) -> None:
    cells = grid_cells(read_regions(strata, "STRAT")[STRATA], 0.25)
    content = "Centres of the 0.25 degree cells in each stratum."
    write_table("prairie-strata-cells.csv", cells, content=content, limits="for maps and distances only.", **NOTES)
    rows = counts(estimates)
    content, limits = "Breeding mallards in each stratum.", "there was no survey in 2020 or 2021."
    write_table("prairie-strata-counts.csv", rows, content=content, limits=limits, **NOTES)
    write_table(
        "prairie-strata-spei.csv",
        drought_index(strata, rain, temperature, stations).round(3),
        content="Twelve-month SPEI to April in each stratum.",
        producer="metapop; from Environment and Climate Change Canada's Adjusted and Homogenized Climate Data.",
        limits="few stations report rain after 2007.",
        rebuild=COMMAND,
    )
    write_values("prairie-strata", latest_counts(rows))
    fit = metapop.calibrate_study("prairie-strata", estimates, progress=True)
    print(fit, fit.scores.tail(28), fit.checks, fit.posterior.drop_duplicates("mean").iloc[:, :4].to_string(), sep="\n")
    write_values("prairie-strata", fitted_values(fit.posterior))


if __name__ == "__main__":
    typer.run(rebuild)
