"""Regions as points."""

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing
from metapop.readers.files import InputFile
from metapop.readers.series import REGION
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import Table, read_table

LABELS = ["name", "group"]
EQUATOR_KM = 40_075


def read_points(file: InputFile) -> pd.DataFrame:
    """region, then longitude and latitude or else x_km and y_km, and any name, group and area_km2."""
    table = read_table(file, [*REGION, *LONGITUDE, *LATITUDE, "x_km", "y_km"])
    region = table.need(*REGION)
    table = table.without_totals(region)
    names = table.names(region)
    table.refuse_duplicates(names, "region")
    if table.find(*LONGITUDE) is not None or table.find(*LATITUDE) is not None:
        columns = {"longitude": table.need(*LONGITUDE), "latitude": table.need(*LATITUDE)}
    elif table.find("x_km") is not None or table.find("y_km") is not None:
        columns = {"x_km": table.need("x_km"), "y_km": table.need("y_km")}
    else:
        raise InputError(
            f"{table.label} has no coordinates. Its columns are: {listing(filter(None, table.header))}. "
            "Give x_km and y_km, or longitude and latitude."
        )
    points = pd.DataFrame({"region": names} | {key: _coordinate(table, key, column) for key, column in columns.items()})
    if "longitude" in points and np.ptp(points.longitude % 360) < np.ptp(points.longitude) - 1:
        points["longitude"] %= 360  # neighbours across the date line stay side by side
    if (area := table.find("area_km2")) is not None:
        points["area_km2"] = table.numbers(area, missing=True)
        table.refuse(points.area_km2.to_numpy() < 0, area, "is no area. Give 0 or more.")
    labels = {key: column for key in LABELS if (column := table.find(key)) is not None}
    table.warn_of_unused([region, area, *columns.values(), *labels.values()])
    return points.assign(**{key: table.texts(column) for key, column in labels.items()})


def _coordinate(table: Table, key: str, column: int) -> Array:
    most, problem = {
        "longitude": (360, "is no longitude. Give decimal degrees."),
        "latitude": (90, "is no latitude. Give decimal degrees; are the columns swapped?"),
    }.get(key, (EQUATOR_KM, "km is further than round the world. If these are metres, divide them by 1,000."))
    values = table.numbers(column)
    table.refuse(np.abs(values) > most, column, problem)
    return values
