"""The published figures of each catalog study, with the code that computes ours."""

from collections.abc import Callable, Iterable
from typing import Any

from metapop.checks import canvasback, mallards, pintail, prairie, victoria
from metapop.checks.check import Check
from metapop.run.runner import Runner

PAPERS: dict[str, Callable[[Any, Runner], Iterable[Check]]] = {
    "victoria": victoria.checks,
    "prairie-mallard": prairie.checks,
    "midcontinent-mallard": mallards.midcontinent,
    "eastern-mallard": mallards.eastern,
    "pintail": pintail.checks,
    "canvasback": canvasback.checks,
}
