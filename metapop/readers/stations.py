"""Where weather stations are."""

from collections.abc import Sequence

import pandas as pd

from metapop.errors import InputError, listing, warn
from metapop.readers.files import InputFile
from metapop.readers.tables import fold, read_table

STATION = ("station", "station_id", "station_number", "stnid", "climate_id", "site", "id", "name")
LONGITUDE = ("longitude", "LongitudeDec", "lon", "long")
LATITUDE = ("latitude", "LatitudeDec", "lat")


def read_stations(file: InputFile) -> pd.DataFrame:
    table = read_table(file, [*STATION, *LONGITUDE, *LATITUDE])
    east, north = table.need(*LONGITUDE), table.need(*LATITUDE)
    places = pd.DataFrame({"longitude": table.numbers(east), "latitude": table.numbers(north)})
    table.refuse(places.latitude.abs().to_numpy() > 90, north, "is no latitude. Are the columns swapped?")
    table.refuse(places.longitude.abs().to_numpy() > 360, east, "is no longitude. Give decimal degrees.")
    places["station"] = list(map(_key, table.names(table.need(*STATION))))
    moved = places.round(1).drop_duplicates().station.duplicated().reindex(places.index, fill_value=False)
    table.refuse(moved.to_numpy(), table.need(*STATION), "is already at another place. Give each station one row.")
    return places.drop_duplicates("station").set_index("station")


def located(monthly: pd.DataFrame, stations: Sequence[pd.DataFrame], name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns whose stations are listed, and their places. Of several lists, the first that has a station holds."""
    known = pd.concat(stations).groupby(level=0).first()
    listed = [site for site in monthly if _key(str(site)) in known.index]
    if not listed:
        raise InputError(
            f"the table of stations has none of those of {name}: {listing(monthly.columns, 5)}. Use the same ids."
        )
    if len(listed) < monthly.shape[1]:
        warn(f"These stations of {name} have no place, and are left out: {listing(monthly.columns.drop(listed), 8)}.")
    return monthly[listed], known.loc[[_key(str(site)) for site in listed]].set_axis(listed)


def _key(station: str) -> str:
    """A spreadsheet drops leading zeros."""
    return fold(station).lstrip("0")
