"""Parameters that take a different value in each replicate."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from metapop.arrays import Array
from metapop.errors import InputError, nearest
from metapop.study.base import Study
from metapop.study.keys import Key, covers, join_key, split_key
from metapop.study.ranges import Range
from sensitivity import Distribution, SensitivityError

S = TypeVar("S", bound=Study)


@dataclass(frozen=True)
class Variable:
    """One column of a design, and the keys that take its value."""

    keys: list[Key]
    distribution: Distribution
    whole: bool


def variables(
    study: Study, species: str, ranges: Mapping[str, Range] | None = None, table: str = "sensitivity.ranges"
) -> dict[str, Variable]:
    """Ranges as they apply to one species, by name. Of two ranges for one key, the last holds."""
    values = scalars(study)
    own = {key: value for key, value in values.items() if key[0] != "species" or key[1] == species}
    found: dict[Key, Variable] = {}
    for text, spec in (study.sensitivity.ranges if ranges is None else ranges).items():
        pattern = split_key(text)
        try:
            if not any(covers(pattern, key) for key in values):
                raise InputError(f"unknown parameter. {_cure(text, values)}")
            for head in dict.fromkeys(key[: len(pattern)] for key in own if covers(pattern, key)):
                keys = [key for key in own if key[: len(head)] == head]
                distribution = _distribution(spec, pattern, keys[0], values, species)
                if distribution:
                    found = {h: v for h, v in found.items() if not set(v.keys) <= set(keys)}
                    found[head] = _variable(keys, distribution, isinstance(own[keys[0]], int))
        except (InputError, SensitivityError) as error:
            raise InputError(f'{table}."{text}": {error}') from None
    return {join_key(head[2:] if head[0] == "species" else head): variable for head, variable in found.items()}


def with_values(study: S, values: Mapping[Key, Any]) -> S:
    """The study with these values, unchecked. An array gives each replicate its own."""
    for key, value in values.items():
        study = _replaced(study, *study.locate(key, value))
    return study


def refusals(study: Study, key: Key, values: Array) -> Iterator[tuple[Array, str]]:
    """The values that a study file could not hold at this key, with the reason."""
    ordered = np.unique(values)

    def reason(value: Any) -> str:
        return _refusal(study, *study.locate(key, value.item()))

    # The values allowed form one interval, so two searches find its ends.
    inside = next((i for i in np.linspace(0, len(ordered) - 1, 21, dtype=int) if not reason(ordered[i])), None)
    if inside is None:
        yield np.ones(len(values), dtype=bool), reason(ordered[0])
        return
    too_low = reason(ordered[0])
    if too_low:
        yield values < ordered[bisect_left(ordered, True, hi=inside, key=lambda v: not reason(v))], too_low
    too_high = reason(ordered[-1])
    if too_high:
        yield values >= ordered[bisect_left(ordered, True, lo=inside, key=lambda v: bool(reason(v)))], too_high


def scalars(study: Study) -> dict[Key, float]:
    """Each single number that may be given a range."""

    def within(key: Key, value: Any) -> Iterator[tuple[Key, float]]:
        if isinstance(value, list):
            for index, item in enumerate(value):
                yield from within((*key, str(index)), item)
        elif isinstance(value, int | float):
            yield key, value

    return dict(pair for key, value in study.adjustable().items() for pair in within(key, value))


def _cure(text: str, values: Mapping[Key, float]) -> str:
    names = {join_key(("species", "*", *key[2:]) if key[0] == "species" else key): None for key in values}
    match = next((name for name in names if f".{text}" in name), None) or nearest(text, names)
    return f'Did you mean "{match}"?' if match else "`metapop describe` lists the parameters."


def _distribution(
    spec: Range, pattern: Key, key: Key, values: Mapping[Key, float], species: str
) -> Distribution | None:
    if spec.limits:
        limits = [values[end] for side in "01" if (end := (*key[:-1], f"{key[-1]}_limits", side)) in values]
        if not limits and "*" not in pattern[2:]:
            raise InputError(f"there is no {key[-1]}_limits beside it. Add them, or give a uniform range.")
        return Distribution("uniform", limits) if limits else None
    if spec.of:
        key = tuple(species if part == "*" else part for part in split_key(spec.of))
        if key not in values:
            raise InputError(f"'of' names an unknown parameter. {_cure(spec.of, values)}")
    # Any multiple of 0 is 0, so there is nothing to vary.
    return None if (spec.factor or spec.log_factor) and not values[key] else spec.distribution(values[key])


def _variable(keys: list[Key], distribution: Distribution, whole: bool) -> Variable:
    if whole and distribution.kind == "uniform":  # so that rounding gives the ends their full share
        lower, upper = distribution.values
        distribution = Distribution("uniform", [lower - 0.499, upper + 0.499])
    return Variable(keys, distribution, whole)


def _replaced(holder: Any, key: Key, value: Any) -> Any:
    if not key:
        return value
    name, rest = key[0], key[1:]
    if isinstance(holder, BaseModel):
        return holder.model_copy(update={name: _replaced(getattr(holder, name), rest, value)})
    slot: Any = int(name) if isinstance(holder, list) else name
    changed = holder.copy()
    changed[slot] = _replaced(holder[slot], rest, value)
    return changed


def _refusal(study: Study, key: Key, value: Any) -> str:
    """Check only the innermost table, and only this key: the row sets the others too."""
    holder: Any = study
    table, depth = study, 0
    for index, name in enumerate(key[:-1], start=1):
        holder = (
            getattr(holder, name)
            if isinstance(holder, BaseModel)
            else holder[int(name) if isinstance(holder, list) else name]
        )
        if isinstance(holder, BaseModel):
            table, depth = holder, index  # type: ignore[assignment]
    changed = _replaced(table, key[depth:], value)
    try:
        type(table).model_validate({name: getattr(changed, name) for name in changed.model_fields_set})
    except ValidationError as error:
        for details in error.errors():
            if details["loc"]:
                return str(details["msg"]).removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    return ""
