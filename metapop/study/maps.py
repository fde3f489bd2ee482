"""Where a study's regions lie."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from metapop.arrays import Array
from metapop.errors import InputError, reported_as_input, suggest
from metapop.readers.points import LABELS, read_points
from metapop.readers.series import REGION
from metapop.readers.stations import LATITUDE, LONGITUDE
from metapop.readers.tables import Table, fold, key_among, read_table
from metapop.study.fields import Choices, File, Positive, SettingError, Settings

EARTH_RADIUS_KM = 6371


class Map(Settings):
    """The libraries for shapes are slow to import, so each waits until it is wanted."""

    polygons: File | None = None
    name_field: str = "name"
    layer: str | None = None
    cells: File | None = None
    """Instead of polygons: a table of region, longitude and latitude, the centres of square cells."""
    cell_size: Positive = 0.5
    points: File | None = None
    """Or a table of region, with x_km and y_km or with longitude and latitude."""
    years: Annotated[Choices[int], Field(max_length=12)] | None = None
    """Those that the report maps: of the run, or of the calendar."""

    @cached_property
    def centres(self) -> pd.DataFrame:
        """A row for each point, or for each cell."""
        if self.points:
            return read_points(self.points)
        table = self._cells()
        return pd.DataFrame(
            {
                "region": table.names(table.need(*REGION)),
                "longitude": table.numbers(table.need(*LONGITUDE)),
                "latitude": table.numbers(table.need(*LATITUDE)),
            }
        )

    @property
    def flat(self) -> bool:
        """Whether it is in kilometres on a plane, and so nowhere on the globe."""
        return self.points is not None and "x_km" in self.centres

    @cached_property
    def regions(self) -> dict[str, dict[str, str]]:
        """Those that the map names, in its order, each with any name and group."""
        if self.polygons:
            rows = self._fields()
        elif self.cells:
            table = self._cells()
            labels = {key: table.texts(column) for key in LABELS if (column := table.find(key)) is not None}
            rows = self.centres.assign(**labels)
        else:
            rows = self.centres
        regions: dict[str, dict[str, str]] = {region: {} for region in rows.region}
        for key in rows.columns.intersection(LABELS):
            for region, text in zip(rows.region, rows[key], strict=True):
                if text:
                    regions[region].setdefault(key, " ".join(text.split()))
        return regions

    @cached_property
    def outlines(self) -> Any:
        """A GeoSeries by name. That of a flat map has no CRS."""
        import geopandas as gpd

        from spei_data import ClimateDataError
        from spei_data.regions import cell_outlines, named_outlines

        if self.polygons:
            with reported_as_input(ClimateDataError):
                return named_outlines(self.features, self.polygons.label, self.name_field)
        if self.cells:
            return cell_outlines(self.centres, self.cell_size)
        x, y = self._coordinates().T
        return gpd.GeoSeries.from_xy(x, y, index=list(self.centres.region), crs=None if self.flat else 4326)

    @cached_property
    def features(self) -> Any:
        """The layer of polygons, as it is in the file."""
        from spei_data import ClimateDataError
        from spei_data.regions import read_layer

        assert self.polygons
        with reported_as_input(ClimateDataError):
            return read_layer(self.polygons.label, self.polygons.content, self.layer)

    def outlines_of(self, regions: Sequence[str]) -> Any:
        return self.outlines.iloc[self.positions(regions)].set_axis(list(regions))

    def distances(self, regions: Sequence[str]) -> Array:
        """Kilometres between the regions' points, or their centroids."""
        if not self.points:
            from spei_data.regions import centroids, kilometres

            middles = centroids(self.outlines_of(regions))
            return kilometres(middles, middles)
        from scipy.spatial.distance import cdist

        points = self._coordinates()[self.positions(regions)]
        if self.flat:
            return np.asarray(cdist(points, points))
        # The arc follows from the chord through a globe of diameter 1. In place, since 5,000 points take 200 MB.
        east, north = np.radians(points.T)
        on_globe = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]) / 2
        arcs: Array = cdist(on_globe, on_globe)
        np.arcsin(arcs.clip(max=1, out=arcs), out=arcs)
        arcs *= 2 * EARTH_RADIUS_KM
        return arcs

    def chosen_years(self, first_year: int, years: int) -> list[int]:
        """Counted from 1, in a run of so many years. By default, its first, middle and last."""
        chosen = set()
        for year in self.years or (1, (years + 1) // 2, years):
            within = year if 1 <= year <= years else year - first_year + 1
            if not 1 <= within <= years:
                calendar = f", or {first_year} to {first_year + years - 1}" if first_year > 1 else ""
                raise SettingError(
                    ["map", "years"], f"{year} is outside the run. Give years from 1 to {years}{calendar}."
                )
            chosen.add(within)
        return sorted(chosen)

    def require(self, regions: Sequence[str]) -> None:
        self.positions(regions)

    def positions(self, regions: Sequence[str]) -> list[int]:
        """Of these regions among the map's own, which may be spelt a little differently."""
        names = self.outlines.index if self.polygons else self.centres.region.unique()
        exact = {name: position for position, name in enumerate(names)}
        folded = {fold(name): position for name, position in exact.items()}
        found = []
        for region in regions:
            position = exact[region] if region in exact else folded.get(key_among(region, folded))
            if position is None:
                raise InputError(f"the map has no region '{region}'. {suggest(region, names)}")
            found.append(position)
        return found

    def _cells(self) -> Table:
        assert self.cells
        return read_table(self.cells, [*REGION, *LONGITUDE, *LATITUDE])

    def _coordinates(self) -> Array:
        return np.asarray(self.centres[["x_km", "y_km"] if self.flat else ["longitude", "latitude"]])

    def _fields(self) -> pd.DataFrame:
        """Each polygon's region, with any name and group."""
        from spei_data.regions import field_texts

        fields = {key: field_texts(self.features, key) for key in LABELS if key != self.name_field.casefold()}
        present = {key: texts for key, texts in fields.items() if texts is not None}
        return pd.DataFrame({"region": field_texts(self.features, self.name_field), **present})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(file is not None for file in (self.polygons, self.cells, self.points)) != 1:
            raise ValueError("give one of polygons, cells or points.")
        self.require([])  # reads the file
        return self
