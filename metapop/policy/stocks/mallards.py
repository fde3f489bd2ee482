"""What the two mallard stocks share: four packages, each with an uncertain harvest rate."""

from collections.abc import Mapping

import pandas as pd
from pydantic import Field

from metapop.arrays import Array
from metapop.decide.grid import State
from metapop.decide.weights import Belief
from metapop.policy.stocks.settings import Cohorts, Loss, Package, Regulations, Spread
from metapop.policy.stocks.stock import Stock
from metapop.study.fields import REGULATIONS, Proportion


class Mallards(Stock):
    CAPTIONS = {"packages": "What each regulation allows: days, and the daily bag of ducks / mallards / hen mallards."}

    male_share: Proportion
    crippling_loss: Loss
    prediction_variance: Spread
    vulnerability: Cohorts
    regulations: Regulations
    packages: dict[str, dict[str, Package]] = Field(default_factory=dict)

    def actions(self) -> list[str]:
        return REGULATIONS

    def nodes(self) -> tuple[int, int]:
        return self.solver.nodes, self.solver.nodes

    def pressure(self, state: State, action: Array, deviate: Array) -> Array:
        return self.regulations.rate(action, deviate)

    def cohort_rates(self, rate: Array) -> list[Array]:
        """Adult males, adult females, young males, young females. At most every bird is shot."""
        multiples = [1, *(multiple for _, multiple in self.vulnerability)]
        return [(multiple * rate).clip(0, 1 - self.crippling_loss) for multiple in multiples]

    def belief(self, weights: Mapping[str, float] | None) -> Belief:
        return self.bayes(weights, self.prediction_variance)

    def tables(self, action: int) -> dict[str, pd.DataFrame]:
        rows = [
            (flyway, regulation, package.days, package.bag, "this year" if regulation == REGULATIONS[action] else "")
            for flyway, packages in self.packages.items()
            for regulation, package in packages.items()
        ]
        return {"packages": pd.DataFrame(rows, columns=["flyway", "regulation", "days", "bag", "advised"])}
