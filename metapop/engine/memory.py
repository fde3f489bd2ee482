"""What a user's code keeps outside `region.state`: on its process objects, on a region or on the model."""

import copy
import io
import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from types import FunctionType, MethodType
from typing import Any

import mesa

from metapop.errors import InputError


def own_copies(processes: Sequence[Any]) -> list[Any]:
    """For one model to step, so that no future sees what a process object learnt in another."""
    copies: dict[int, Any] = {}
    return [_own_copy(process, copies) for process in processes]


class Memory:
    """The attributes that have appeared or changed since a model took its first step."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._at_first: dict[str, dict[str, bytes | None]] = {}
        self._inherited: set[tuple[str, str]] = set()

    def begin(self) -> None:
        """What the engine's own objects have by now is not the user's, however it changes."""
        if self._at_first:
            return
        for label, holder in self._holders().items():
            is_engines = isinstance(holder, mesa.Agent | mesa.Model)
            attributes = _attributes(holder).items()
            self._at_first[label] = {name: None if is_engines else _fingerprint(value) for name, value in attributes}

    def take_over(self, earlier: "Memory") -> None:
        """Only what has changed is carried, since an object may have been made with this future's own settings."""
        holders = self._holders()
        successors = {id(old): holders[label] for label, old in earlier._holders().items() if label in holders}
        for label, name, value in earlier._changed():
            if label in holders:
                object.__setattr__(holders[label], name, _copied(value, successors))
                self._inherited.add((label, name))

    def refuse_any(self) -> None:
        """Nothing says which part of such a value belongs to which replicate."""
        for label, name, _ in self._changed():
            if not isinstance(getattr(type(self._holders()[label]), name, None), cached_property):
                raise InputError(
                    f"'{name}' is kept on {label}, where a calibration cannot follow it from one year to the next. "
                    f'Keep it in region.state["{name}"], as an array whose first axis is the replicate.'
                )

    def _holders(self) -> dict[str, Any]:
        """Under labels that are the same in a past and in its futures."""
        holders = {f"the region {name}": region for name, region in self._model.regions.items()}
        objects = {id(each): each for each in map(_holder, self._model.processes) if _is_users(each)}
        so_far: Counter[str] = Counter()
        for each in objects.values():
            kind = type(each).__name__
            so_far[kind] += 1
            holders[f"the process {kind}" + (f" number {so_far[kind]}" if so_far[kind] > 1 else "")] = each
        return holders | {"the model": self._model}

    def _changed(self) -> Iterator[tuple[str, str, Any]]:
        for label, holder in self._holders().items():
            for name, value in _attributes(holder).items():
                if (label, name) in self._inherited or self._differs(label, name, value):
                    yield label, name, value

    def _differs(self, label: str, name: str, value: Any) -> bool:
        if label not in self._at_first:
            return False
        if name not in self._at_first[label]:
            return True
        before = self._at_first[label][name]
        return before is not None and before != _fingerprint(value)


def _holder(process: Any) -> Any:
    return process.__self__ if isinstance(process, MethodType) else process


def _is_users(holder: Any) -> bool:
    """A plain function has nothing to copy, and the engine's processes keep nothing."""
    is_shared = isinstance(holder, FunctionType | partial | type | mesa.Agent | mesa.Model)
    return not (is_shared or type(holder).__module__.startswith("metapop."))


def _own_copy(process: Any, copies: dict[int, Any]) -> Any:
    holder = _holder(process)
    if not _is_users(holder):
        return process
    if id(holder) not in copies:
        copies[id(holder)] = copy.copy(holder)
        for name, value in _attributes(holder).items():
            object.__setattr__(copies[id(holder)], name, _copied(value, copies))
    return MethodType(process.__func__, copies[id(holder)]) if holder is not process else copies[id(holder)]


def _attributes(holder: Any) -> dict[str, Any]:
    slots = [name for kind in type(holder).__mro__ for name in vars(kind).get("__slots__", ())]
    in_slots = {name: getattr(holder, name) for name in slots if not name.startswith("__") and hasattr(holder, name)}
    return getattr(holder, "__dict__", {}) | in_slots


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    """What cannot be copied, such as an open file, is shared."""
    # deepcopy keeps its originals alive under id(copies), so it must be given this very dict.
    whole = {id(copies), *copies}
    try:
        return copy.deepcopy(value, copies)
    except TypeError:
        for half_made in copies.keys() - whole:
            del copies[half_made]
        return value


class _Fingerprinter(pickle.Pickler):
    def persistent_id(self, part: Any) -> int | None:
        """Code, agents and the engine's processes, whose caches fill, are unchanged while they are the same objects."""
        is_ours = type(part).__module__.startswith("metapop.") and callable(part)
        return id(part) if is_ours or isinstance(part, type | FunctionType | mesa.Agent | mesa.Model) else None


def _fingerprint(value: Any) -> bytes | None:
    buffer = io.BytesIO()
    try:
        _Fingerprinter(buffer).dump(value)
    except (TypeError, pickle.PicklingError):
        return None
    return buffer.getvalue()
