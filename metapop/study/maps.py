"""Where a study's regions lie."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import pandas as pd
from pydantic import model_validator

from metapop.arrays import Array
from metapop.errors import InputError, suggest
from metapop.readers.series import REGION
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import fold, key_among, read_table
from metapop.study.fields import File, Positive, Settings


class Map(Settings):
    polygons: File | None = None
    name_field: str = "name"
    layer: str | None = None
    cells: File | None = None
    """Instead of polygons: a table of region, longitude and latitude, the centres of square cells."""
    cell_size: Positive = 0.5

    @cached_property
    def centres(self) -> pd.DataFrame:
        assert self.cells
        table = read_table(self.cells, [*REGION, *LONGITUDE, *LATITUDE])
        return pd.DataFrame(
            {
                "region": table.names(table.need(*REGION)),
                "longitude": table.numbers(table.need(*LONGITUDE)),
                "latitude": table.numbers(table.need(*LATITUDE)),
            }
        )

    @cached_property
    def outlines(self) -> Any:
        """A GeoSeries by name. Its libraries are slow to import, so it waits until it is wanted."""
        from spei_data import ClimateDataError
        from spei_data.regions import cell_outlines, read_regions

        if self.polygons:
            try:
                return read_regions(self.polygons.label, self.name_field, self.polygons.content, layer=self.layer)
            except ClimateDataError as error:
                raise InputError(str(error)) from None
        return cell_outlines(self.centres, self.cell_size)

    def outlines_of(self, regions: Sequence[str]) -> Any:
        self.require(regions)
        names = {fold(name): name for name in self.outlines.index}
        return self.outlines[[names[key_among(region, names)] for region in regions]].set_axis(list(regions))

    def distances(self, regions: Sequence[str]) -> Array:
        """Kilometres between the regions' centroids."""
        from spei_data.regions import centroids, kilometres

        middles = centroids(self.outlines_of(regions))
        return kilometres(middles, middles)

    def require(self, regions: Sequence[str]) -> None:
        names = self.outlines.index if self.polygons else self.centres.region.unique()
        known = set(map(fold, names))
        for region in regions:
            if key_among(region, known) not in known:
                raise InputError(f"the map has no region '{region}'. {suggest(region, names)}")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.polygons is None) == (self.cells is None):
            raise ValueError("give either polygons or cells, not both.")
        self.require([])  # reads the file
        return self
