"""What weather is possible, and where a station can be. Tables and grids are held to the same limits."""

from typing import Any

import numpy as np
import pandas as pd

from spei_data.errors import ClimateDataError, note
from spei_data.regions import kilometres

# A station this far from every region tells nothing of them. One that is nearer may still have lost a minus sign.
USELESS_KM, DOUBTFUL_KM = 3000, 500


def limits(quantity: str, days: Any) -> tuple[Any, Any]:
    """The least and the most that so many days can have, in mm or °C. They lie just beyond the world's records."""
    wettest = 422 * (24 * days) ** 0.475  # the usual envelope of record rains: 1,900 mm a day, 9,800 mm a month
    if quantity == "rain":
        return 0, wettest
    if quantity == "balance":
        return -wettest, wettest
    return np.where(days < 2, -90, -85), np.where(days < 2, 60, 55)


def require_daily_range(tmax: pd.DataFrame, tmin: pd.DataFrame) -> None:
    """Without one, Hargreaves' formula gives no evapotranspiration."""
    spread = (tmax - tmin).to_numpy()
    if (spread < 0).sum() > (spread >= 0).sum():
        raise ClimateDataError("the maxima are below the minima. Are --tmax and --tmin swapped?")
    if (spread == 0).sum() > (spread > 0).sum():
        raise ClimateDataError("the maxima equal the minima. For mean temperatures, use --tmean.")


def note_odd_rain(rain: pd.DataFrame, demand: pd.DataFrame, source: object) -> None:
    """A wrong unit that is nowhere stated shows only in the size of the values."""
    usual_rain, usual_demand = rain.mean().mean(), demand.mean().mean()
    if usual_rain < usual_demand / 20:
        note(f"The rain in {source} is under 5% of evapotranspiration. Check its unit: is it inches, or per day?")
    elif usual_rain > max(20 * usual_demand, 500):
        note(f"The rain in {source} is {usual_rain:,.0f} mm a month. Check its unit: is it tenths or hundredths?")


def note_wrong_hemisphere(temperature: pd.DataFrame, latitudes: list[float]) -> None:
    usual = temperature.groupby("month").mean().reindex(range(1, 13))
    for site, latitude, july_less_january in zip(temperature, latitudes, usual.loc[7] - usual.loc[1], strict=True):
        if abs(latitude) > 20 and july_less_january * np.sign(latitude) < -5:
            note(f"At latitude {latitude:g}, {site} is warmer in winter than in summer. South is negative.")


def note_misplaced(stations: pd.DataFrame, cells: pd.DataFrame) -> None:
    """Both have longitude and latitude."""

    def from_regions(longitude: pd.Series, latitude: pd.Series) -> Any:
        return kilometres(pd.DataFrame({"longitude": longitude, "latitude": latitude}), cells).min(axis=1)

    x, y = stations.longitude, stations.latitude
    slips = {
        "the sign of its longitude wrong (west is negative)": from_regions(-x, y),
        "the sign of its latitude wrong (south is negative)": from_regions(x, -y),
        "each sign wrong (west and south are negative)": from_regions(-x, -y),
        "its longitude swapped with its latitude": from_regions(y, x),
    }
    doubts = []
    for index, (station, distance) in enumerate(zip(stations.index, from_regions(x, y), strict=True)):
        slip = min(slips, key=lambda name: slips[name][index])
        if distance > DOUBTFUL_KM and slips[slip][index] < distance / 5:
            doubts.append(f"Station {station} is {distance:,.0f} km from the regions. Is {slip}?")
        elif distance > USELESS_KM:
            doubts.append(f"Station {station} is {distance:,.0f} km from the regions. Check its place.")
    if doubts:
        note(" ".join(doubts[:5]) + (f" {len(doubts) - 5:,} more stations are in doubt." if doubts[5:] else ""))
