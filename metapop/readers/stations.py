"""Where weather stations are."""

import re
from collections.abc import Sequence

import pandas as pd

from metapop.arrays import Array
from metapop.errors import InputError, listing, warn
from metapop.readers.files import InputFile
from metapop.readers.numerals import is_missing
from metapop.readers.tables import Table, fold, read_table
from metapop.readers.weather_headings import site_in

STATION = ("station", "station_id", "station_number", "stnid", "climate_id", "site", "id", "name")
LONGITUDE = ("longitude", "LongitudeDec", "lon", "long")
LATITUDE = ("latitude", "LatitudeDec", "lat")


def read_stations(file: InputFile) -> pd.DataFrame:
    table = read_table(file, [*STATION, *LONGITUDE, *LATITUDE]).without_totals()
    table = table.without((all(map(is_missing, row.cells)) for row in table.rows), "empty")
    east, longitudes = _degrees(table, LONGITUDE, "east", "west")
    north, latitudes = _degrees(table, LATITUDE, "north", "south")
    places = pd.DataFrame({"longitude": longitudes, "latitude": latitudes})
    table.refuse(places.latitude.abs().to_numpy() > 90, north, "is no latitude. Are the columns swapped?")
    table.refuse(places.longitude.abs().to_numpy() > 360, east, "is no longitude. Give decimal degrees.")
    places["station"] = list(map(_key, table.names(table.need(*STATION))))
    moved = places.round(1).drop_duplicates().station.duplicated().reindex(places.index, fill_value=False)
    table.refuse(moved.to_numpy(), table.need(*STATION), "is already at another place. Give each station one row.")
    # Canada lists its stations by two ids, and its downloads use the second.
    if (other := table.find("climate_id")) is not None:
        places = pd.concat([places, places.assign(station=list(map(_key, table.texts(other))))])
    return places.drop_duplicates("station").set_index("station")


def _degrees(table: Table, names: Sequence[str], positive: str, negative: str) -> tuple[int, Array]:
    """The column, and its values. A heading may say which way they count, as "Longitude (°W)"."""
    ways = f"{positive}|{positive[0]}|[xy]|(?P<reversed>{negative}|{negative[0]})"
    pattern = rf"(?:{'|'.join(map(fold, names))})(?:decimal|dec|dd)?(?:degrees?|deg)?(?:{ways})?"
    found = {c: match for c, name in enumerate(table.header) if (match := re.fullmatch(pattern, fold(name)))}
    decimal = [column for column in found if "dec" in fold(table.header[column])]
    column = decimal[0] if decimal else next(iter(found)) if len(found) == 1 else table.need(*names)
    values = table.numbers(column)
    if column in found and found[column]["reversed"]:
        table.refuse(values < 0, column, f"is negative, in degrees {negative}. Drop the sign, or the heading's word.")
        table.take(column, f"degrees {negative}")
        return column, -values
    table.take(column, f"degrees {positive}")
    return column, values


def located(monthly: pd.DataFrame, stations: Sequence[pd.DataFrame], name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns whose stations are listed, and their places. Of several lists, the first that has a station holds."""
    known = pd.concat(stations).groupby(level=0).first()
    keys = {site: _key(site if _key(site) in known.index else site_in(site)) for site in map(str, monthly)}
    listed = [site for site in monthly if keys[str(site)] in known.index]
    if not listed:
        raise InputError(
            f"the table of stations has none of those of {name}: {listing(monthly.columns, 5)}. Use the same ids."
        )
    if len(listed) < monthly.shape[1]:
        warn(f"These stations of {name} have no place, and are left out: {listing(monthly.columns.drop(listed), 8)}.")
    return monthly[listed], known.loc[[keys[str(site)] for site in listed]].set_axis(listed)


def _key(station: str) -> str:
    """A spreadsheet drops leading zeros."""
    return fold(station).lstrip("0")
