"""Which region each row is of: by its name, or by its coordinates."""

import geopandas as gpd
import numpy as np
import pandas as pd

from metapop.errors import InputError, suggest, warn
from metapop.model.names import regions_by_name
from metapop.observations.settings import ObservedStudy
from metapop.readers.series import REGION
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import Table, key_among
from metapop.study.fields import TOTAL

# Coastal lagoons lie just outside a coarse coastline.
NEAREST_METRES = 20_000


def everywhere(study: ObservedStudy) -> str:
    return TOTAL if len(study.regions) > 1 else next(iter(study.regions))


def named_regions(table: Table, study: ObservedStudy, default: str | None) -> list[str]:
    """With a `default`, the column may be left out, and a row may be of all the regions together."""
    if table.find(*REGION) is None and (default or len(study.regions) == 1):
        return [default or everywhere(study)] * len(table.rows)
    known = dict.fromkeys(["all", TOTAL] if default else [], everywhere(study)) | regions_by_name(study)
    column = table.need(*REGION)
    names = table.names(column)
    for index, name in enumerate(names):
        if key_among(name, known) not in known:
            raise table.fault(index, column, f"'{name}' is not a region of the study. {suggest(name, study.regions)}")
    return [known[key_among(name, known)] for name in names]


def nearest_regions(table: Table, study: ObservedStudy) -> pd.Series:
    """Missing for a record that lies in none."""
    if not study.map:
        raise InputError(f"{table.label} has coordinates, but the study has no map. Give --regions FILE.")
    if study.map.flat:
        raise InputError(
            f"{table.label} is in degrees, but the study's points are in x_km and y_km. Give the points a longitude "
            "and a latitude, or name each record's region in place of its coordinates."
        )
    if study.map.cells:
        warn("Records are placed by the study's grid cells, which are coarse at borders. Give --regions if you can.")
    outlines = study.map.outlines_of(list(study.regions))
    east, north = table.need(*LONGITUDE), table.need(*LATITUDE)
    longitude, latitude = table.numbers(east, missing=True), table.numbers(north, missing=True)
    table.refuse(np.abs(latitude) > 90, north, "is no latitude. Give decimal degrees; are the columns swapped?")
    table.refuse(np.abs(longitude) > 360, east, "is no longitude. Give decimal degrees.")
    placed = np.isfinite(longitude + latitude)
    if not placed.all():
        first = table.rows[placed.argmin()].line
        warn(f"{table.label}: {(~placed).sum():,} records have no coordinates (the first on line {first}).")
    middle = outlines.to_crs(4326).representative_point()
    metres = f"+proj=aeqd +lon_0={middle.x.iloc[0]} +lat_0={middle.y.mean()} +datum=WGS84"
    points = gpd.points_from_xy(longitude[placed], latitude[placed], crs=4326).to_crs(metres)
    point, region = outlines.to_crs(metres).sindex.nearest(points, max_distance=NEAREST_METRES, return_all=False)
    if not len(point):
        raise InputError(f"no record of {table.label} lies in a region. Check the coordinates and the map.")
    if outside := len(placed) - len(point):
        warn(f"{outside:,} of {len(placed):,} records lie over 20 km from every region and were left out.")
    return pd.Series(outlines.index[region], index=np.flatnonzero(placed)[point]).reindex(range(len(placed)))
