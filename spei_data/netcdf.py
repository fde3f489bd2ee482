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
from spei_data.errors import ClimateDataError, note
from spei_data.grids import Array, Grid, Times, Wanted
from spei_data.months import days_in
from spei_data.quantities import quantity, suits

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
_MODEL = ("driving_source_id", "driving_model_id", "source_id", "model_id")
_RUN = ("variant_label", "driving_variant_label", "driving_model_ensemble_member")
_RUN_NUMBERS = {"r": "realization", "i": "initialization_method", "p": "physics_version"}


def read_netcdf(path: Path, label: str, wanted: Wanted) -> list[Grid]:
    """A grid for each member of an ensemble that the file holds. The file is open only while it is read."""
    with _dataset(path) as dataset:
        _require_whole(dataset, path, label)
        data = dataset[_variable(dataset, wanted, label)]
        time = _time_dimension(dataset, data, wanted, label)
        (rows, columns), x, y, cell, crs = cf.place(dataset, data, time, label)
        times = cf.dates(dataset, time, data)
        dated = times is not None
        if times is None:
            if wanted.start is None:
                raise ClimateDataError(f"{label}: its times are not dates. Give the start, as --start 1901-01.")
            months = wanted.start + np.arange(len(dataset.dimensions[time]) if time else 1)
            times = Times(months, days_in(months))
        axes = tuple(dict.fromkeys([time, rows, columns]))
        members = _members(dataset, data, [name for name in data.dimensions if name not in axes], wanted, label)
        names = () if dated or wanted.is_climate else tuple(cf.labels(dataset, time) or ())
        grids, stated = [], cf.attributes(data)
        for member, picks in members.items():
            read = partial(_read, path, data.name, axes, picks)
            grids.append(Grid(label, x, y, cell, crs, times, read, data.name, stated, member, dated, names))
        return grids


def _time_dimension(dataset: Any, data: Any, wanted: Wanted, label: str) -> str:
    """Empty for a single map."""
    yearly = [name for name in data.dimensions if name.casefold() in ("year", "years", "band")]
    if wanted.is_climate or (data.ndim > 2 and not yearly):
        return cf.time_dimension(dataset, data, label)
    return str(yearly[0]) if yearly else ""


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
    axes = {name: each.ndim for name, each in dataset.variables.items() if name not in described and each.dtype != "S1"}
    # Series at separate places have only two axes.
    names = [name for name in axes if axes[name] >= 3] or [name for name in axes if axes[name] == 2]
    if not names:
        raise ClimateDataError(f"{label} has no variable over time, latitude and longitude.")
    kinds = {name: quantity(name, cf.attributes(dataset[name])) for name in names}
    suited = [name for name in names if suits(name, cf.attributes(dataset[name]), wanted.quantity)]
    chosen = [name for name in wanted.choices if name in names]
    chosen = [name for name in chosen if name in suited] or [name for name in chosen if kinds[name] is None]
    likely = chosen or suited or names
    likely = [name for name in likely if kinds[name] == wanted.quantity] or likely
    if len(likely) > 1 and wanted.quantity == "spei":
        likely = [name for name in likely if _scale_in(name) == wanted.scale] or likely
    if wanted.variable in names or (wanted.variable is None and len(likely) == 1):
        return str(wanted.variable or likely[0])
    option = "NAME" if wanted.quantity in ("spei", "habitat") else f"{wanted.quantity}=NAME"
    raise ClimateDataError(f"{label}: choose a variable from {', '.join(names)}, with --variable {option}.")


def _scale_in(name: str) -> int | None:
    return int(found[1]) if (found := re.search(r"(\d+)\D*$", name)) else None


def _members(dataset: Any, data: Any, others: list[str], wanted: Wanted, label: str) -> dict[str, list[dict[str, int]]]:
    """For each member, the places along the other axes to read. Later ones fill the gaps of the first."""
    members: dict[str, list[dict[str, int]]] = {_stated_member(dataset, data): [{}]}
    scaled = wanted.quantity != "spei" or wanted.scale in (1, _scale_in(data.name))
    for name in others:
        size = len(dataset.dimensions[name])
        labels = cf.labels(dataset, name)
        values = labels or [str(index + 1) for index in range(size)]
        if name.casefold() in _SCALES and wanted.quantity == "spei" and (size > 1 or wanted.scale != 1):
            if str(wanted.scale) not in values:
                raise ClimateDataError(f"{label} holds the time scales {', '.join(values)}. Choose one with --scale.")
            choices, scaled = {"": [values.index(str(wanted.scale))]}, True
        elif name.casefold() in _MEMBERS and (size > 1 or (labels and name != "number")):
            if not labels:
                note(f"{label} does not name its members, so they are told apart by their order alone.")
            if len(set(values)) < size:
                raise ClimateDataError(f"{label} has two members of one name. Give each its own.")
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


def _stated_member(dataset: Any, data: Any) -> str:
    """A regional model and the global one that drives it both count."""
    stated = cf.attributes(dataset)
    models = [stated[key] for key in _MODEL if key in stated]
    numbered = "".join(letter + stated[key] for letter, key in _RUN_NUMBERS.items() if key in stated)
    run = next((stated[key] for key in _RUN if key in stated), numbered)
    named = [name for name in getattr(data, "coordinates", "").split() if name in _MEMBERS - {"number"}]
    singles = [str(dataset[name][...]) for name in named if name in dataset.variables and not dataset[name].ndim]
    return " ".join(dict.fromkeys(filter(None, [*models, run, *singles])))


def _read(path: Path, variable: str, axes: tuple[str, ...], picks: list[dict[str, int]], *window: slice) -> Array:
    with _dataset(path) as dataset:
        if not axes[0]:
            return _values(dataset[variable], axes[1:], picks, window[1:])[None]
        values = _values(dataset[variable], axes, picks, window[: len(axes)])
    return values if len(axes) == 3 else values[..., None]


def _values(data: Any, axes: tuple[str, ...], picks: list[dict[str, int]], window: tuple[slice, ...]) -> Array:
    order = [[name for name in data.dimensions if name in axes].index(name) for name in axes]
    found = None
    for pick in picks:
        where: dict[str, Any] = pick | dict(zip(axes, window, strict=True))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about an attribute of another type than the data
            values = np.ma.filled(data[tuple(where[name] for name in data.dimensions)].astype(float), np.nan)
        found = values if found is None else np.where(np.isnan(found), values, found)
    return np.transpose(np.asarray(found), order)
