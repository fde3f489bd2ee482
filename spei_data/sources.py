"""From the files that a user names to grids: in folders or zipped, split over time, or one for each member."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from spei_data.errors import ClimateDataError
from spei_data.geotiff import open_geotiff
from spei_data.grids import Grid, Wanted, grid_format
from spei_data.months import label
from spei_data.netcdf import open_netcdf
from spei_data.quantities import suits

SUFFIXES = (".nc", ".nc4", ".tif", ".tiff")
Paths = str | Path | Sequence[str | Path]


def listed(paths: Paths) -> list[Path]:
    return [Path(each) for each in ([paths] if isinstance(paths, str | Path) else paths)]


def holds_grids(path: Path) -> bool:
    if path.is_dir() or path.suffix.lower() in SUFFIXES or grid_format(path):
        return True
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(map(_is_grid, archive.namelist()))


@contextmanager
def open_grids(paths: Paths, wanted: Wanted) -> Iterator[dict[str, list[Grid]]]:
    """By member, which is "" if there is only one. Each member's grids are in order of time."""
    with ExitStack() as stack:
        members: dict[str, list[Grid]] = {}
        files = [each for path in listed(paths) for each in _files(path, stack)]
        for path, name in files:
            with _reading(name):
                if (kind := grid_format(path)) is None:
                    raise ClimateDataError(f"{name} is neither NetCDF nor GeoTIFF. Download it again, or convert it.")
                opener = open_geotiff if kind == "GeoTIFF" else open_netcdf
                for grid in stack.enter_context(opener(path, name, wanted)):
                    members.setdefault(grid.member, []).append(grid)
        members = _of_quantity(members, wanted)
        for grids in members.values():
            _order(grids, wanted)
        with _reading(", ".join(name for _, name in files[:3])):
            yield members if len(members) > 1 else {"": grids}


def _files(path: Path, stack: ExitStack) -> list[tuple[Path, str]]:
    """Each with its name in messages."""
    with _reading(str(path)):
        if path.is_dir():
            found = [(each, str(each)) for each in sorted(path.rglob("*")) if _is_grid(each.as_posix())]
        elif not grid_format(path) and zipfile.is_zipfile(path):
            folder, found = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
            with zipfile.ZipFile(path) as archive:
                for index, name in enumerate(filter(_is_grid, sorted(archive.namelist()))):
                    with archive.open(name) as packed, (folder / str(index)).open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
                    found.append((folder / str(index), f"{path}/{name}"))
        else:
            return [(path, str(path))]
    if not found:
        raise ClimateDataError(f"{path} holds no NetCDF or GeoTIFF file.")
    return found


def _is_grid(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not Path(name).name.startswith(".")


def _of_quantity(members: dict[str, list[Grid]], wanted: Wanted) -> dict[str, list[Grid]]:
    """A download may hold rain and temperatures side by side."""
    suited = {
        name: [grid for grid in grids if suits(grid.name, grid.attributes or {}, wanted.quantity)]
        for name, grids in members.items()
    }
    return {name: grids for name, grids in suited.items() if grids} or members


def _order(grids: list[Grid], wanted: Wanted) -> None:
    if wanted.start is not None:
        # Undated files follow each other in the order given.
        starts = np.cumsum([0, *(len(grid.months) for grid in grids)])
        grids[:] = [replace(grid, months=grid.months + start) for grid, start in zip(grids, starts, strict=False)]
    grids.sort(key=lambda grid: grid.months.min())
    for before, after in pairwise(grids):
        monthly = len(set(before.months)) == len(before.months)
        if after.months.min() < before.months.max() + monthly:
            raise ClimateDataError(
                f"{before.label} and {after.label} both hold {label(after.months.min())}. Give each month once: one "
                "variable, and one scenario after its historical run."
            )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, zipfile.BadZipFile, EOFError) as error:
        raise ClimateDataError(f"{name} cannot be read: {error}. If it was cut short, download it again.") from None
