"""What the checks of the stocks share."""

from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.policy.stocks.stock import Stock
from metapop.policy.tables import advised, performance

S = TypeVar("S", bound=Stock)
USFWS_2007 = "USFWS (2007)"


class Trial(Generic[S]):
    """A stock's strategies, simulated when first asked about."""

    def __init__(self, stock: S, runner: Runner) -> None:
        self.stock, self.runner, self.strategies = stock, runner, stock.strategies()
        self.main = next(iter(self.strategies))

    @cached_property
    def _performance(self) -> pd.DataFrame:
        return performance(self.stock, self.strategies, self.runner)["performance"].set_index(["strategy", "metric"])

    def mean(self, metric: str, strategy: str | None = None, statistic: str = "mean") -> float:
        return float(self._performance[statistic][strategy or self.main, metric])

    def advice(self, strategy: str | None = None) -> Any:
        chosen = self.strategies[strategy or self.main]
        return chosen.stock.actions()[advised(chosen)]

    def actions_at(self, strategy: str | None = None, **survey: Any) -> Any:
        chosen = self.strategies[strategy or self.main]
        state = dict(zip(survey, np.broadcast_arrays(*survey.values()), strict=True))
        return chosen.rule(chosen.stock.state_of(state))
