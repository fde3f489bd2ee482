"""The published figures of each catalog study, with the code that computes ours."""

from collections.abc import Callable, Iterable
from typing import Any

from metapop.execution.runner import Runner
from metapop.published import canvasback, estimates, mallards, other_stocks, pintail, prairie, shrike, victoria
from metapop.published.check import Check

PAPERS: dict[str, Callable[[Any, Runner], Iterable[Check]]] = {
    "victoria": victoria.checks,
    "prairie-mallard": prairie.checks,
    "shrike": shrike.checks,
    "midcontinent-mallard": mallards.midcontinent,
    "eastern-mallard": mallards.eastern,
    "pintail": pintail.checks,
    "canvasback": canvasback.checks,
    "scaup": other_stocks.scaup,
    "western-mallard": other_stocks.western,
    "american-black-duck": other_stocks.black_duck,
    "atlantic-canada-goose": other_stocks.canada_goose,
    "midcontinent-harvest-rates": estimates.harvest_rates,
    "eastern-harvest-rates": estimates.harvest_rates,
    "alaska-mallard": estimates.alaska,
}
