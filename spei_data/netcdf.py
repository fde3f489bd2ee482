"""NetCDF files, read by the CF conventions. netCDF4 itself applies fills, valid ranges and packing."""

import mmap
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spei_data import cf
from spei_data.errors import ClimateDataError
from spei_data.grids import Array, Grid, Wanted
from spei_data.quantities import suits

_SCALES = {"scale", "scales", "timescale", "time_scale", "accumulation_period"}
_VERSIONS = {"expver", "version"}
_MEMBERS = {
    "member",
    "member_id",
    "number",
    "realization",
    "realisation",
    "ensemble",
    "ensemble_member",
    "ens",
    "run",
    "model",
}
# The attributes by which CMIP6, CMIP5 and CORDEX files say which run they are of.
_MODEL = ("source_id", "driving_source_id", "driving_model_id", "model_id")
_RUN = ("variant_label", "driving_variant_label", "driving_model_ensemble_member")


@contextmanager
def open_netcdf(path: Path, label: str, wanted: Wanted) -> Iterator[list[Grid]]:
    """A grid for each member of an ensemble that the file holds."""
    with _dataset(path) as dataset:
        _require_whole(dataset, path, label)
        data = dataset[_variable(dataset, wanted, label)]
        time = cf.time_dimension(dataset, data, label)
        (rows, columns), x, y, cell, crs = cf.place(dataset, data, time, label)
        months, days = cf.dates(dataset, time, wanted.start, label)
        others = [name for name in data.dimensions if name not in (time, rows, columns)]
        attributes = {name: str(data.getncattr(name)) for name in data.ncattrs()}
        yield [
            Grid(
                label,
                x,
                y,
                cell,
                crs,
                months,
                days,
                partial(_read, data, (time, rows, columns), picks),
                data.name,
                attributes,
                member,
            )
            for member, picks in _members(dataset, data, others, wanted, label).items()
        ]


@contextmanager
def _dataset(path: Path) -> Iterator[Any]:
    import netCDF4

    with ExitStack() as stack:
        if str(path.resolve()).isascii():
            yield stack.enter_context(netCDF4.Dataset(path.resolve()))
            return
        # On Windows the library cannot open a path with accents, but Python can map the file for it.
        mapped = mmap.mmap(stack.enter_context(path.open("rb")).fileno(), 0, access=mmap.ACCESS_READ)
        yield stack.enter_context(netCDF4.Dataset("mapped", memory=mapped))


def _require_whole(dataset: Any, path: Path, label: str) -> None:
    """The library reads zeros past the end of a classic file. A NetCDF-4 file that is cut short does not open."""
    from scipy.io import netcdf_file

    if not dataset.file_format.startswith("NETCDF3"):
        return
    whole = sum(each.size * each.dtype.itemsize for each in dataset.variables.values()) < path.stat().st_size
    if whole and dataset.file_format != "NETCDF3_64BIT_DATA":
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # about its map of the file, which is dropped unread
            try:
                netcdf_file(file, mmap=True).close()
            except (ValueError, TypeError, IndexError):
                whole = False
    if not whole:
        raise ClimateDataError(f"{label} was cut short. Download it again.")


def _variable(dataset: Any, wanted: Wanted, label: str) -> str:
    described = {
        str(getattr(each, key, "")) for each in dataset.variables.values() for key in ("bounds", "climatology")
    }
    names = [name for name, each in dataset.variables.items() if each.ndim >= 3 and name not in described]
    if not names:
        raise ClimateDataError(f"{label} has no variable over time, latitude and longitude.")
    likely = [name for name in names if suits(name, cf.attributes(dataset[name]), wanted.quantity)] or names
    if len(likely) > 1 and wanted.quantity == "spei":
        likely = [name for name in likely if _scale_in(name) == wanted.scale] or likely
    if wanted.variable in names or (wanted.variable is None and len(likely) == 1):
        return str(wanted.variable or likely[0])
    raise ClimateDataError(f"{label}: choose a variable from {', '.join(names)}.")


def _scale_in(name: str) -> int | None:
    return int(found[1]) if (found := re.search(r"(\d+)\D*$", name)) else None


def _members(dataset: Any, data: Any, others: list[str], wanted: Wanted, label: str) -> dict[str, list[dict[str, int]]]:
    """For each member, the places along the other axes to read. Later ones fill the gaps of the first."""
    stated = [
        next((str(getattr(dataset, key)) for key in keys if hasattr(dataset, key)), "") for keys in (_MODEL, _RUN)
    ]
    members: dict[str, list[dict[str, int]]] = {" ".join(filter(None, stated)): [{}]}
    scaled = wanted.quantity != "spei" or wanted.scale in (1, _scale_in(data.name))
    for name in others:
        size = len(dataset.dimensions[name])
        values = cf.labels(dataset, name)
        if name.casefold() in _SCALES and wanted.quantity == "spei" and (size > 1 or wanted.scale != 1):
            if str(wanted.scale) not in values:
                raise ClimateDataError(f"{label} holds the time scales {', '.join(values)}. Choose one with --scale.")
            choices, scaled = {"": [values.index(str(wanted.scale))]}, True
        elif name.casefold() in _MEMBERS and size > 1:
            choices = {value: [index] for index, value in enumerate(values)}
        elif name.casefold() in _VERSIONS or size == 1:
            choices = {"": list(range(size))}
        else:
            raise ClimateDataError(f"{label} also varies along {name}. Save each of those as its own file.")
        members = {
            f"{member} {value}".strip(): [pick | {name: index} for pick in picks for index in indices]
            for member, picks in members.items()
            for value, indices in choices.items()
        }
    if not scaled:
        raise ClimateDataError(
            f"{label} holds one time scale. Leave out --scale, and download the scale that you want."
        )
    return members


def _read(data: Any, axes: tuple[str, ...], picks: list[dict[str, int]], *window: slice) -> Array:
    order = [[name for name in data.dimensions if name in axes].index(name) for name in axes]
    found = None
    for pick in picks:
        where: dict[str, Any] = pick | dict(zip(axes, window, strict=True))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about an attribute of another type than the data
            values = np.ma.filled(data[tuple(where[name] for name in data.dimensions)].astype(float), np.nan)
        found = values if found is None else np.where(np.isnan(found), values, found)
    return np.transpose(np.asarray(found), order)
