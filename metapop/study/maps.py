"""Where a study's regions lie."""

from functools import cached_property
from typing import Self

import pandas as pd
from pydantic import model_validator

from metapop.study.fields import File, Positive, Settings
from metapop.study.series import REGION
from metapop.study.tables import read_table

LONGITUDE = ("longitude", "LongitudeDec", "lon", "long")
LATITUDE = ("latitude", "LatitudeDec", "lat")


class Map(Settings):
    cells: File
    """A table of region, longitude and latitude: the centres of each region's grid cells."""
    cell_size: Positive = 0.5

    @cached_property
    def centres(self) -> pd.DataFrame:
        table = read_table(self.cells, [*REGION, *LONGITUDE, *LATITUDE])
        return pd.DataFrame(
            {
                "region": table.names(table.need(*REGION)),
                "longitude": table.numbers(table.need(*LONGITUDE)),
                "latitude": table.numbers(table.need(*LATITUDE)),
            }
        )

    @model_validator(mode="after")
    def _read_now(self) -> Self:
        _ = self.centres
        return self
