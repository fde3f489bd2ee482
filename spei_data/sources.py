"""From the files that a user names to grids: in folders or zipped, split over time, or one for each member."""

import errno
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from spei_data.errors import ClimateDataError, note
from spei_data.geotiff import read_geotiff
from spei_data.grids import Grid, Times, Wanted, grid_format
from spei_data.months import days_in, label, natural_order
from spei_data.netcdf import read_netcdf
from spei_data.quantities import quantity, suits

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
def every_grid(paths: Paths, wanted: Wanted) -> Iterator[list[Grid]]:
    """In the order of the files. They can be read until the block ends."""
    with ExitStack() as stack:
        grids = []
        files = [each for path in listed(paths) for each in _files(path, stack)]
        names = [name for _, name in files]
        if names == sorted(names):  # in the order of a shell or a folder, and not one that the user chose
            files.sort(key=lambda file: natural_order(file[1]))
        for path, name in files:
            with _reading(name):
                if (kind := grid_format(path)) is None:
                    raise ClimateDataError(f"{name} is neither NetCDF nor GeoTIFF. Download it again, or convert it.")
                reader = read_netcdf if kind == "NetCDF" else read_geotiff
                grids += reader(path, name, wanted)
        with _reading(", ".join(name for _, name in files[:3])):
            yield grids


@contextmanager
def open_grids(paths: Paths, wanted: Wanted) -> Iterator[dict[str, list[Grid]]]:
    """By member, which is "" if there is only one. Each member's grids are in order of time."""
    with every_grid(paths, wanted) as found:
        members: dict[str, list[Grid]] = {}
        for grid in found:
            members.setdefault(grid.member, []).append(grid)
        members = _of_quantity(members, wanted)
        for grids in members.values():
            _order(grids, wanted)
        _require_overlap(members)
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
    suited = {}
    for name, grids in members.items():
        chosen = [grid for grid in grids if suits(grid.name, grid.attributes or {}, wanted.quantity)]
        chosen = [grid for grid in chosen if grid.name in wanted.choices] or chosen
        suited[name] = [
            grid for grid in chosen if quantity(grid.name, grid.attributes or {}) == wanted.quantity
        ] or chosen
    return {name: grids for name, grids in suited.items() if grids} or members


def _require_overlap(members: dict[str, list[Grid]]) -> None:
    first = min(members, key=lambda name: members[name][-1].months.max())
    last = max(members, key=lambda name: members[name][0].months.min())
    if members[first][-1].months.max() < members[last][0].months.min():
        raise ClimateDataError(
            f"{members[first][-1].label} is of the run '{first}' and {members[last][0].label} of '{last}', and they "
            "share no month. One run's history cannot be joined to another's future: give both parts of each."
        )


def _order(grids: list[Grid], wanted: Wanted) -> None:
    start = wanted.start
    if start is not None and all(grid.dated for grid in grids) and min(grid.months.min() for grid in grids) != start:
        note(f"{grids[0].label} has dates of its own, so --start is not used.")
    for index, grid in enumerate(grids):
        if start is not None and not grid.dated:  # undated files follow each other
            months = start + np.arange(len(grid.months))
            grids[index], start = replace(grid, times=Times(months, days_in(months))), months[-1] + 1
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
        is_ours = getattr(error, "errno", None) in (errno.EMFILE, errno.ENFILE, errno.EACCES, errno.ENOSPC)
        cure = "" if is_ours else " If it was cut short, download it again."
        raise ClimateDataError(f"{name} cannot be read: {error}.{cure}") from None
