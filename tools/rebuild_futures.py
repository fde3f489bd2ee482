"""Fit the changes in the mean and variance of SPEI that victoria-futures ships."""

from pathlib import Path

import numpy as np
import pandas as pd
import typer

import metapop
from metapop.model.projections import Projection
from spei_data.regions import read_regions
from tools.tables import write_table

YEARS = np.arange(2020, 2101, 5)
STATES = {
    "New South Wales": "NSW",
    "Victoria": "VIC",
    "Queensland": "QLD",
    "South Australia": "SA",
    "Northern Territory": "NT",
}


def shares_of_states(states: Path) -> dict[str, dict[str, float]]:
    """Of each region's area, to two places."""
    regions = metapop.load_study("victoria").map.outlines.to_crs(3577)
    outlines = read_regions(states, "name").to_crs(3577).rename(STATES)[list(STATES.values())]
    shares = {name: (outlines.intersection(each).area / each.area).round(2) for name, each in regions.items()}
    return {name: each[each >= 0.05].to_dict() for name, each in shares.items()}


def fitted_changes(members: pd.DataFrame, record: pd.Series) -> pd.DataFrame:
    """A quadratic in time through all runs for the mean, and another through the squared residuals for the variance."""
    values = members.loc[record.index[0] :].stack()
    years = values.index.get_level_values(0)
    mean = np.polynomial.Polynomial.fit(years, values, 2)
    variance = np.polynomial.Polynomial.fit(years, (values - mean(years)) ** 2, 2)
    change, factor = mean(YEARS) - mean(record.index).mean(), variance(YEARS) / variance(record.index).mean()
    luck = ((values - mean(years)) / np.sqrt(variance(years) / variance(record.index).mean())).unstack()
    decade_sd = round(float(luck.rolling(10).mean().stack().dropna().std()), 3)
    columns = {"mean_change": change.round(3), "variance_factor": factor.round(2), "decade_sd": decade_sd}
    return pd.DataFrame({"year": YEARS} | columns)


def rebuild(ensemble: Path, states: Path) -> None:
    record, columns = metapop.load_study("victoria").spei, shares_of_states(states)
    members = pd.concat(Projection(spei=str(ensemble), columns=columns).ensemble(record, 1, None, True).members, axis=1)
    table = pd.concat(
        {name: fitted_changes(members.xs(name, axis=1, level=1), record[name]) for name in record}, names=["region"]
    )
    weights = "; ".join(
        f"{name} = " + " + ".join(f"{share} {state}" for state, share in each.items()) for name, each in columns.items()
    )
    write_table(
        "victoria-ssp370.csv",
        table.reset_index(0),
        content="Change in the mean of annual SPEI; factor on its variance; and SD of the runs' decades; "
        "against 1951-2019.",
        producer="metapop; fitted to the Australian Climate Service's SPEI-12 from ten runs of ACCESS-CM2 under "
        "SSP3-7.0.",
        limits=f"one model; states stand in for regions ({weights}).",
        rebuild="python -m tools.rebuild_futures SPEI12_BY_STATE.csv.gz STATES.geojson",
    )


if __name__ == "__main__":
    typer.run(rebuild)
