"""A grid on disk, whatever its format: where its cells are, when its layers are, and what it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Grid:
    """One variable of one file, for one member of an ensemble."""

    label: str
    x: Array
    y: Array
    """Cell centres in the file's order: along each axis or, for a curved grid, for each (row, column)."""
    cell: tuple[float, float]
    crs: Any
    months: Array
    """Of each layer, as 12 × year + month - 1."""
    days: Array
    """In each layer's month, by the file's calendar."""
    read: Callable[[slice, slice, slice], Array]
    """Values by (layer, row, column): scaled, and NaN where missing."""
    name: str = ""
    attributes: dict[str, str] | None = None
    member: str = ""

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


def grid_format(path: Path) -> str | None:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "GeoTIFF"
    return "NetCDF" if magic in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05") else None
