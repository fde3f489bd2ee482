"""The published figures of each catalog study, with the code that computes ours."""

from collections.abc import Callable, Iterable
from typing import Any

from metapop.checks import prairie, victoria
from metapop.checks.check import Check
from metapop.run.runner import Runner

PAPERS: dict[str, Callable[[Any, Runner], Iterable[Check]]] = {
    "victoria": victoria.checks,
    "prairie-mallard": prairie.checks,
}
