"""A grid on disk, whatever its format: where its cells are, when its layers are, and what it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


class Times(NamedTuple):
    """Of each layer."""

    months: Array
    """As 12 × year + month - 1."""
    days: Array
    """In that month, by the file's calendar."""
    middles: Array | None = None
    """In days from the start of that month."""
    spans: Array | None = None
    """In days, if the file has time bounds."""


@dataclass(frozen=True)
class Grid:
    """One variable of one file, for one member of an ensemble."""

    label: str
    x: Array
    y: Array
    """Cell centres in the file's order: along each axis or, for a curved grid, for each (row, column)."""
    cell: tuple[float, float]
    crs: Any
    times: Times
    read: Callable[[slice, slice, slice], Array]
    """Values by (layer, row, column): scaled, and NaN where missing."""
    name: str = ""
    attributes: dict[str, str] | None = None
    member: str = ""
    dated: bool = True
    """Or else its months count from the start that the user gave."""
    layer_names: tuple[str, ...] = ()

    @property
    def months(self) -> Array:
        return self.times.months

    @property
    def days(self) -> Array:
        return self.times.days

    @property
    def layers_a_month(self) -> int:
        return int(np.unique(self.months, return_counts=True)[1].max())

    @property
    def is_points(self) -> bool:
        """Separate places, one in each row."""
        return self.cell == (0, 0)

    def attribute(self, name: str) -> str:
        return (self.attributes or {}).get(name, "").strip()


@dataclass(frozen=True)
class Wanted:
    """What to take from a file that holds more."""

    quantity: str = "spei"
    variable: str | None = None
    start: int | None = None
    """The first month, for a file that does not say."""
    scale: int = 1
    choices: tuple[str, ...] = ()
    """Variables to prefer, if the file has one and it suits."""
    crs: str | None = None
    """For a raster that does not say."""

    @property
    def is_climate(self) -> bool:
        """Or else it is a map of habitat, which need have no time axis, and is seldom in degrees."""
        return self.quantity != "habitat"


def grid_format(path: Path) -> str | None:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "GeoTIFF"
    if magic.lower() == b"ncol":
        return "ASCII grid"
    return "NetCDF" if magic in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05") else None
