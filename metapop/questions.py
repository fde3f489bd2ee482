"""The questions that metapop answers.

Each has a folder, whose question.toml names its commands, its models and its pages as "module:name". Nothing is
imported until it is used, so a command waits only for its own question.
"""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

QUESTIONS = ("season", "quota", "harvest", "ranking", "fitting", "prairie", "policy", "published")


@dataclass(frozen=True)
class Parts(Mapping[str, Any]):
    """Classes and functions by name, each imported when it is first asked for."""

    addresses: dict[str, str]

    def __getitem__(self, name: str) -> Any:
        return resolve_name(self.addresses[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.addresses)

    def __len__(self) -> int:
        return len(self.addresses)


COMMANDS: list[str] = []
COMMAND_FOR: dict[str, str] = {}
"""By a study file's `model`, the command that answers it."""
SCHEMAS = Parts({})
TASKS: dict[str, Parts] = {}
"""By `model`, the functions that make its tables: `describe`, `run`, `rows` or `fit`. `build` makes its Mesa model."""
PAGES = Parts({})
"""By the kind of result. The kinds are stored in results folders, so they never change."""


def _in_full(address: str, question: str) -> str:
    """An address counts from the question's folder, unless it starts with "metapop."."""
    return address if address.startswith("metapop.") else f"metapop.{question}.{address}"


def _declare(question: str) -> None:
    declared = tomllib.loads(Path(__file__).with_name(question).joinpath("question.toml").read_text(encoding="utf-8"))

    def addresses(table: Mapping[str, str], suffix: str = "") -> dict[str, str]:
        return {name + suffix: _in_full(address, question) for name, address in table.items()}

    COMMANDS.extend(declared.get("commands", []))
    PAGES.addresses.update(addresses(declared.get("pages", {})))
    for family in declared.get("models", []):
        SCHEMAS.addresses.update(addresses(family["schemas"]))
        for model in family["schemas"]:
            COMMAND_FOR[model], TASKS[model] = family["command"], Parts(addresses(family["tasks"]))
            PAGES.addresses.update(addresses(family["pages"], f" {model}"))


for _question in QUESTIONS:
    _declare(_question)
