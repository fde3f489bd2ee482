"""Logistic growth from stated values or from a posterior, and the objectives of the stocks that use it."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from metapop.arrays import Array
from metapop.errors import warn
from metapop.policy.stocks.settings import Spread
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.readers.tables import read_table
from metapop.study.fields import Choices, File, NotNegative, Positive, Settings

# The optimiser averages over this many draws, spread evenly through the chains.
DRAWS = 40

Shares = Choices[Annotated[float, Field(ge=0.5, le=1)]]


class Logistic(Settings):
    growth_rate: Annotated[float, Field(gt=0, le=3)]
    capacity: Positive
    harvest_scaling: NotNegative
    process_sd: Spread
    posterior: File | None = None
    """draws.csv from `metapop fit`. It takes the place of the four values."""

    @cached_property
    def draws(self) -> Array:
        """Shaped (draw, 4), in the order of the fields."""
        names = list(type(self).model_fields)[:4]
        if self.posterior is None:
            return np.array([[getattr(self, name) for name in names]])
        table = read_table(self.posterior, names)
        if (column := table.find("converged")) is not None and table.texts(column)[0].casefold() == "false":
            warn(f"{table.label} comes from chains that had not converged. Fit again with more draws.")
        values = np.array([table.numbers(table.need(name)) for name in names]).T
        for name, each in zip(names, values.T, strict=True):
            table.refuse(each <= 0, table.need(name), "is not above 0. Give the draws.csv of a logistic fit.")
        return np.take(values, np.linspace(0, len(values) - 1, min(DRAWS, len(values))).astype(int), axis=0)

    @property
    def noise_sd(self) -> float:
        return float(np.sqrt((self.draws[:, 3] ** 2).mean()))

    def grown(self, draw: int, birds: Array) -> tuple[Array, float]:
        """Next year's birds without harvest, and how many each bird harvested takes from them."""
        rate, capacity, scaling, _ = self.draws[draw % len(self.draws)]
        return np.maximum(birds + rate * birds * (1 - birds / capacity), 0), scaling

    @model_validator(mode="after")
    def _read_now(self) -> Self:
        _ = self.draws
        return self


def draw_weights(*populations: Logistic) -> dict[str, float]:
    count = max(len(each.draws) for each in populations)
    return {str(draw): 1 / count for draw in range(count)}


def yield_strategies(stock: Stock, shares: list[float]) -> dict[str, Strategy]:
    return {f"{100 * share:g}% of maximum yield": Strategy(stock, stock.planner.shoulder(share)) for share in shares}
