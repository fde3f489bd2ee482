"""The building blocks of every study's schema."""

import math
from collections.abc import Collection, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
    model_validator,
)

from metapop.errors import suggest
from metapop.readers.files import InputFile, read_file
from metapop.study.limits import MOST_REPLICATES, MOST_YEARS

T = TypeVar("T")

TOTAL = "total"
REGULATIONS = ["closed", "restrictive", "moderate", "liberal"]


class SettingError(ValueError):
    """A fault at `key`, counted from the table being checked. The loader adds the file and line."""

    def __init__(self, key: Iterable[str], message: str) -> None:
        super().__init__(message)
        self.key = tuple(key)


class UnknownKeyError(SettingError):
    pass


class Settings(BaseModel):
    """A table of a study file."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_entries(cls, data: Any) -> Any:
        for name in data if isinstance(data, dict) else ():
            if name not in cls.model_fields:
                raise UnknownKeyError([str(name)], f"unknown key. {suggest(str(name), cls.model_fields)}")
            # Such sizes are slips, and would overflow somewhere far from here.
            if isinstance(number := data[name], float) and number and not 1e-15 <= abs(number) <= 1e15:
                raise SettingError([name], f"{number:g} will not do. Give 0, or a size from 1e-15 to 1e15.")
        return data


def require_known(key: Iterable[str], names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise SettingError(key, f"'{name}' is not {what} of this study. {suggest(name, known)}")


def require_all(key: Iterable[str], names: Collection[str], regions: Collection[str], cure: str) -> None:
    """A table by region must hold every region and no other."""
    require_known(key, names, regions, "a region")
    for region in regions:
        if region not in names:
            raise SettingError(key, f"the region '{region}' is missing. {cure}")


def _proportion(value: float) -> float:
    if not 0 <= value <= 1:
        cure = f" For {value:g}% write {value / 100:g}." if 1 < value <= 100 else ""
        raise ValueError(f"{value:g} is not a proportion between 0 and 1.{cure}")
    return value


def _distinct(values: list[T]) -> list[T]:
    if not values:
        raise ValueError("the list is empty. Give at least one value.")
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value} is listed twice. Remove one.")
    return values


def _ordered(limits: list[Any]) -> list[Any]:
    if len(limits) != 2:
        raise ValueError("give two numbers, [lower, upper].")
    if limits[0] > limits[1]:
        raise ValueError(f"the bounds are reversed. Put the lower first: [{limits[1]:g}, {limits[0]:g}].")
    return limits


def _name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} cannot be a name. Use printable characters.")
    return name


def input_file(value: Any, info: ValidationInfo) -> InputFile:
    if isinstance(value, InputFile):
        return value
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not a path. Give the file's name in quotes.")
    file: InputFile = info.context.read_input(value) if info.context else read_file(value)
    return file


def file_path(file: InputFile, info: SerializationInfo) -> str:
    return file.stored_path if info.context != "as read" else file.origin


Name = Annotated[str, AfterValidator(_name)]
Proportion = Annotated[float, AfterValidator(_proportion)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Replicates = Annotated[int, Field(ge=1, le=MOST_REPLICATES)]
Duration = Annotated[int, Field(ge=0, le=MOST_YEARS)]
Limits = Annotated[list[float], AfterValidator(_ordered)]
Years = Annotated[list[int], AfterValidator(_ordered)]
File = Annotated[InputFile, PlainValidator(input_file), PlainSerializer(file_path)]

# A list without repeats. One value may stand for a list of one.
Choices = Annotated[
    list[T],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    Field(max_length=5000),
    AfterValidator(_distinct),
]


def _as_text(given: object) -> object:
    """A region may be called 26."""
    return str(given) if isinstance(given, int) and not isinstance(given, bool) else given


RegionName = Annotated[str, BeforeValidator(_as_text)]
Regions = Choices[RegionName]
"""Each is a region, a group of them, or "all"."""


def by_region(lowest: float, highest: float, words: tuple[str, ...], given: Any) -> Any:
    """One number for all regions, or a table with one for each."""
    for region, value in given.items() if isinstance(given, dict) else [(None, given)]:
        number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        if not (number and lowest <= value <= highest) and not (region is None and value in words):
            others = "".join(f', or "{word}"' for word in words)
            raise SettingError(
                [region] if region else [],
                f"{value!r} will not do. Give a number from {lowest:g} to {highest:g}, or one for each region{others}.",
            )
    if isinstance(given, dict):
        return {region: float(value) for region, value in given.items()}
    return given if given in words else float(given)
