"""Rebuild Victoria's annual SPEI from the Bureau of Meteorology's station records."""

from pathlib import Path

import pandas as pd
import typer
from scipy.stats import linregress

import metapop
from spei_data import annual_means
from tools.tables import write_table

COMMAND = "python -m tools.rebuild_spei RAIN.csv RAIN_STATIONS.csv TEMPERATURE.csv TEMPERATURE_STATIONS.csv --write"
FITTED, SHIPPED = (1910, 2020), (1951, 2019)


def annual_series(rain: Path, rain_stations: Path, temperature: Path, temperature_stations: Path) -> pd.DataFrame:
    monthly = metapop.compute_spei(
        rain,
        tmax=temperature,
        tmin=temperature,
        stations=[rain_stations, temperature_stations],
        regions="victoria",
        reference=FITTED,
    )
    return annual_means(monthly.set_index(["year", "month"])).loc[SHIPPED[0] : SHIPPED[1]]


def rebuild(
    rain: Path, rain_stations: Path, temperature: Path, temperature_stations: Path, write: bool = False
) -> None:
    """Compare the rebuilt series with the shipped one. --write replaces it."""
    ours = annual_series(rain, rain_stations, temperature, temperature_stations)
    shipped = metapop.load_study("victoria").spei
    print("region  correlation  largest difference  trend a year (standard error)")
    for region in ours:
        trend, gap = linregress(ours.index, ours[region]), (ours[region] - shipped[region]).abs().max()
        print(
            f"{region:8}{ours[region].corr(shipped[region]):11.5f}{gap:20.4f}  {trend.slope:.4f} ({trend.stderr:.4f})"
        )
    if write:
        write_table(
            "victoria-spei.csv",
            ours.round(4).reset_index(),
            content="July-June means of one-month SPEI in each subregion. The year is that of the June.",
            producer="metapop; from Bureau of Meteorology station records (high-quality rainfall and ACORN-SAT 2.5).",
            limits="from stations and not from SPEIbase; it dries about 0.002 a year faster.",
            rebuild=COMMAND,
        )


if __name__ == "__main__":
    typer.run(rebuild)
