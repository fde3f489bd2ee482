"""Potential evapotranspiration in mm a month, from temperatures in °C."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spei_data.errors import ClimateDataError
from spei_data.index import in_reference, reference_years
from spei_data.months import refuse_months, serials
from spei_data.possible import limits, require_daily_range

_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def evapotranspiration(
    weather: Mapping[str, pd.DataFrame], latitude: Sequence[float], reference: tuple[int, int] | None
) -> pd.DataFrame:
    """Of cells, from "tmean" or from "tmax" and "tmin". Fields that were interpolated apart can cross in places."""
    if "tmean" in weather:
        return thornthwaite(weather["tmean"], latitude, reference)
    tmax, tmin = weather["tmax"], weather["tmin"]
    require_daily_range(tmax, tmin)
    return hargreaves(tmax.mask(tmax < tmin, tmin), tmin, latitude)


def hargreaves(tmax: pd.DataFrame, tmin: pd.DataFrame, latitude: float | Sequence[float]) -> pd.DataFrame:
    """From monthly means of daily maxima and minima. Give one latitude, or one for each column."""
    if not (tmax.index.equals(tmin.index) and tmax.columns.equals(tmin.columns)):
        raise ClimateDataError("the maxima and minima must have the same months and sites.")
    _require_celsius(tmax)
    refuse_months(tmax, tmax < tmin, "is a maximum below the minimum. Are the two swapped?")
    days, middle = _calendar(tmax)
    phi = _radians(latitude, tmax)
    declination = 0.409 * np.sin(0.0172 * middle - 1.39)
    sunset = _sunset(phi, declination)
    height = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    radiation = 37.6 * (1 + 0.033 * np.cos(0.0172 * middle)) * height  # MJ/m² a day
    return (0.0023 * 0.408 * radiation * days * ((tmax + tmin) / 2 + 17.8) * (tmax - tmin) ** 0.5).clip(lower=0)


def thornthwaite(
    tmean: pd.DataFrame, latitude: float | Sequence[float], reference: tuple[int, int] | None = None
) -> pd.DataFrame:
    """From monthly means. The heat index is that of the reference years."""
    _require_celsius(tmean)
    days, middle = _calendar(tmean)
    normals = tmean[in_reference(tmean, reference_years(tmean.index, reference))].groupby("month").mean()
    heat = ((normals.clip(lower=0) / 5) ** 1.514).sum()
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 0.01792 * heat + 0.49239
    daylight = 24 / np.pi * _sunset(_radians(latitude, tmean), 0.4093 * np.sin(2 * np.pi * middle / 365 - 1.405))
    return 16 * daylight / 12 * days / 30 * (10 * tmean.clip(lower=0) / heat.where(heat > 0, np.inf)) ** exponent


def over_days(demand: pd.DataFrame, days: NDArray[Any]) -> pd.DataFrame:
    """For a model's months of 30 days. A leap day adds nothing, as in a table and in R."""
    return demand * (np.where(days == 29, 28, days)[:, None] / _calendar(demand)[0])


def _calendar(monthly: pd.DataFrame) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each month's length and the day of the year of its 15th, as columns. As in R, no year is a leap year."""
    month = (serials(monthly).to_numpy() % 12)[:, None]
    return _DAYS[month], (np.cumsum(_DAYS) - _DAYS + 15)[month]


def _radians(latitude: float | Sequence[float], monthly: pd.DataFrame) -> NDArray[Any]:
    degrees = np.atleast_1d(np.asarray(latitude, dtype=float))
    if len(degrees) not in (1, monthly.shape[1]) or not (np.abs(degrees) <= 90).all():
        raise ClimateDataError("give one latitude, or one for each site, from -90 (south) to 90.")
    return np.asarray(np.radians(degrees))


def _sunset(phi: NDArray[Any], declination: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1)))


def _require_celsius(temperature: pd.DataFrame) -> None:
    lowest, highest = map(float, limits("temperature", days=30))
    refuse_months(
        temperature, (temperature < lowest) | (temperature > highest), "is not in °C. Convert it, or mark it NA."
    )
