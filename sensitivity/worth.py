"""The value of information: how much better a decision would be, if one of its unknowns were known.

The runs are sorted into classes by the unknown, and each class gets its own action. Those actions are chosen on
some runs and judged on the others, so an unknown that tells nothing gains nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sensitivity.errors import SensitivityError
from sensitivity.indices import Array
from sensitivity.trees import MOST_ROWS, Booster, binned

FOLDS, RESAMPLES = 5, 200
FEWEST_RUNS = 25
FEWEST_CLASSES, MOST_CLASSES, RUNS_IN_CLASS = 5, 20, 400
TREES, LEARNING_RATE = 100, 0.05
PRICE_ROUNDS = 30
MEMBERS_TRIED = 3
# As a share of the dearest. A risk with no price at all would never be brought down to its limit.
CHEAPEST = 0.01


def value_of_information(
    inputs: pd.DataFrame,
    payoffs: ArrayLike,
    groups: Mapping[str, Sequence[str]] | None = None,
    *,
    risks: ArrayLike | None = None,
    limit: float = np.inf,
    weights: ArrayLike | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """What knowing each input, or each group of inputs, would add to the mean payoff, with 95% limits.

    `payoffs` and `risks` have a row for each run and a column for each action, in rising order if they have one.
    The mean risk over all runs is held to `limit`. A third axis holds several risks, which are each held to it.

    `low_action` and `high_action` number the best action if the
    unknown proved to be in its lowest or highest fifth. For a group, low and high are those of `led_by`, the input
    that counts most. `payoff` is the mean without the knowledge. The last row is a dummy, which tells nothing.
    """
    decision = _checked(inputs, payoffs, risks, limit, weights, seed)
    groups = {name: [name] for name in inputs} if groups is None else groups
    for name, columns in groups.items():
        for column in columns:
            if column not in inputs:
                raise SensitivityError(f"the group '{name}' names '{column}', which is not an input.")
    worths = _worth_of_groups(decision, inputs, groups)
    if "dummy" not in worths:
        worths["dummy"] = decision.worth(pd.DataFrame({"dummy": np.random.default_rng([seed, 0]).random(len(inputs))}))
    return pd.DataFrame([(name, *worth) for name, worth in worths.items()], columns=["unknown", *Worth._fields])


class Worth(NamedTuple):
    led_by: str
    low_action: int
    high_action: int
    gain: float
    lower: float
    upper: float
    payoff: float


def _worth_of_groups(
    decision: "Decision", inputs: pd.DataFrame, groups: Mapping[str, Sequence[str]]
) -> dict[str, Worth]:
    """Whoever knows a group may act on only a part of it: one member, or a smaller group. So it is worth as much."""
    worths: dict[str, Worth] = {}
    for name in sorted(groups, key=lambda name: len(set(groups[name]))):
        columns = list(dict.fromkeys(groups[name]))
        ways = [decision.worth(inputs[columns])]
        for member in decision.likeliest(inputs[columns]) if len(columns) > 1 else ():
            if decision.gain(inputs[member]) > max(way.gain for way in ways):
                ways.append(decision.worth(inputs[[member]], tries=len(columns)))
        ways += [worth for other, worth in worths.items() if set(groups[other]) <= set(columns)]
        best = max(ways, key=lambda way: way.gain)
        worths[name] = best._replace(lower=max(way.lower for way in ways), upper=max(way.upper for way in ways))
    return {name: worths[name] for name in groups}


@dataclass(frozen=True)
class Decision:
    payoffs: Array
    risks: Array
    """Shaped (run, action, kind of risk)."""
    limit: float
    weights: Array
    seed: int

    def worth(self, inputs: pd.DataFrame, tries: int = 1) -> Worth:
        """If the best of several `tries` is to be taken, the lower limit allows for that."""
        inputs, payoff = inputs.loc[:, inputs.nunique() > 1], float(self._uninformed[0])
        if inputs.empty:
            action = self._best(np.ones(len(self.weights), bool))
            return Worth("", action, action, 0.0, 0.0, 0.0, payoff)
        score, leader = self._score(inputs)
        gains = self._payoff_knowing(_classes(score), self._resamples) - self._uninformed
        lower, upper = np.quantile(gains[1:], [0.025, 0.975])
        lower -= (NormalDist().inv_cdf(0.025) - NormalDist().inv_cdf(0.025 / tries)) * gains[1:].std()
        # Knowledge can always be ignored, so it is never worth less than nothing.
        gain, lower, upper = np.clip([gains[0], lower, upper], 0, None).tolist()
        low, high = np.quantile(score, [0.2, 0.8], method="nearest")
        actions = self._best(score <= low), self._best(score >= high)
        return Worth(leader, *actions, gain, min(lower, gain), max(upper, gain), payoff)

    def gain(self, values: pd.Series) -> float:
        """Of one input, without the limits, which take most of the time."""
        classes = _classes(values.rank(method="dense").to_numpy(float))
        return float(self._payoff_knowing(classes, self._resamples[:1])[0] - self._uninformed[0])

    def likeliest(self, inputs: pd.DataFrame) -> list[str]:
        """The few inputs whose classes differ most in their runs' best action. To try them all would be slow."""
        best = pd.Series(self._best_of_each_run)
        spreads = {
            name: best.groupby(_classes(column.to_numpy())).transform("mean").var()
            for name, column in inputs.rank().items()
        }
        return sorted(spreads, key=spreads.__getitem__)[-MEMBERS_TRIED:]

    def _score(self, inputs: pd.DataFrame) -> tuple[Array, str]:
        """One number for each run. For several inputs it is the run's best action, as trees predict it from them."""
        ranks = inputs.rank(method="dense").astype(float)
        if ranks.shape[1] == 1:
            return ranks.iloc[:, 0].to_numpy(), str(ranks.columns[0])
        best = self._best_of_each_run
        bins, score = binned(ranks.to_numpy()), np.empty(len(best))
        for fold in range(FOLDS):
            order = np.argsort(self._folds == fold, kind="stable")
            held_out = np.flatnonzero(self._folds == fold)
            trees = Booster(bins[order], best[order], self.seed, LEARNING_RATE, len(held_out)).grow(TREES)
            score[held_out] = best[held_out] - trees.held_out_errors
        links = (ranks - ranks.mean()).T @ (score - score.mean()) / ranks.std()
        leader = links.abs().idxmax()
        return score * np.sign(links[leader]), str(leader)

    def _payoff_knowing(self, classes: Array, resamples: Array, held_out: bool = True) -> Array:
        """At the limit of risk, for each row of weights in `resamples`."""
        members = (classes == np.arange(classes.max() + 1)[:, None]) * self.weights
        priced = self.risks @ self._relative_prices(members)
        paid = np.zeros((len(resamples), len(self._prices)))
        risked = np.zeros((*paid.shape, self.risks.shape[-1]))
        for fold in range(FOLDS):
            judged = self._folds == fold
            others = members * ~judged if held_out else members
            for member, by_price in enumerate(self._actions(others @ self.payoffs, others @ priced)):
                runs = np.flatnonzero(judged & (classes == member))
                paid += (resamples[:, runs] @ self.payoffs[runs])[:, by_price]
                risked += np.tensordot(resamples[:, runs], self.risks[runs], axes=1)[:, by_price]
        return payoff_at_risk(paid, risked.max(axis=-1), self.limit)

    def _actions(self, payoffs: Array, risks: Array) -> Array:
        """For each class, the best at each price of risk."""
        return np.asarray((payoffs[:, None] - self._prices[:, None] * risks[:, None]).argmax(axis=-1))

    def _relative_prices(self, members: Array) -> Array:
        """Of the kinds of risk. A kind that stays under the limit is made cheaper, and the best mix is kept."""
        payoffs, risks = members @ self.payoffs, np.tensordot(members, self.risks, axes=1)
        classes, mix, tried = np.arange(len(members))[:, None], np.ones(risks.shape[-1]), []
        for _ in range(PRICE_ROUNDS if len(mix) > 1 else 1):
            actions = self._actions(payoffs, risks @ mix)
            paid, risked = payoffs[classes, actions].sum(axis=0), risks[classes, actions].sum(axis=0)
            tried.append((payoff_at_risk(paid[None], risked.max(axis=-1)[None], self.limit)[0], mix))
            at_limit = risked[np.abs(risked.max(axis=-1) - self.limit).argmin()] + 1e-9
            mix = mix * np.sqrt(at_limit)
            mix = (mix / mix.max()).clip(CHEAPEST)
        return max(tried, key=lambda each: each[0])[1]

    def _best(self, runs: Array) -> int:
        """For these runs alone."""
        payoffs = np.average(self.payoffs[runs], 0, self.weights[runs])
        risks = np.average(self.risks[runs], 0, self.weights[runs]).max(axis=-1)
        allowed = risks <= max(self.limit, risks.min()) + 1e-12
        return int(np.where(allowed, payoffs, -np.inf).argmax())

    @cached_property
    def _best_of_each_run(self) -> Array:
        is_risky = (self.risks > self.risks.max(axis=(0, 1)) / 2).any(axis=-1)
        return np.asarray(np.argmax(self.payoffs - self._prices[-1] * is_risky, axis=1), float)

    @cached_property
    def _uninformed(self) -> Array:
        """Chosen on all the runs. Between actions that nearly tie, each fold would get the one that it likes least."""
        return self._payoff_knowing(np.zeros(len(self.weights), int), self._resamples, held_out=False)

    @cached_property
    def _prices(self) -> Array:
        """Of a unit of risk, in payoff. A rising price leads from the boldest actions to the safest."""
        if not np.ptp(self.risks):
            return np.zeros(1)
        usual = np.ptp(self.weights @ self.payoffs) / (np.ptp(self.weights @ self.risks.max(axis=-1)) or 1)
        return np.append(0, usual * np.geomspace(0.01, 10_000, 180))

    @cached_property
    def _folds(self) -> Array:
        return np.random.default_rng([self.seed, 1]).permutation(len(self.weights)) % FOLDS

    @cached_property
    def _resamples(self) -> Array:
        return resampled(self.weights, self.seed)


def resampled(weights: Array, seed: int) -> Array:
    """The weights, and then a Bayesian bootstrap of them. Each row adds up to 1."""
    luck = np.random.default_rng([seed, 2]).exponential(size=(RESAMPLES, len(weights)))
    rows = np.vstack([weights, luck * weights])
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def payoff_at_risk(payoffs: Array, risks: Array, limit: float) -> Array:
    """Each row leads from bold to safe. This is its payoff where its risk first comes down to the limit."""
    found = []
    for payoff, risk in zip(payoffs, risks, strict=True):
        first = int(np.argmax(risk <= max(limit, risk.min())))
        pair = [first, first - 1]
        found.append(np.interp(limit, risk[pair], payoff[pair]) if first else payoff[0])
    return np.array(found)


def _classes(score: Array) -> Array:
    """Of equal size, unless there are so few values that each can have its own."""
    count = np.clip(len(score) // RUNS_IN_CLASS, FEWEST_CLASSES, MOST_CLASSES)
    values, own = np.unique(score, return_inverse=True)
    return own if len(values) <= count else np.searchsorted(np.quantile(score, np.arange(1, count) / count), score)


def _checked(
    inputs: pd.DataFrame,
    payoffs: ArrayLike,
    risks: ArrayLike | None,
    limit: float,
    weights: ArrayLike | None,
    seed: int,
) -> Decision:
    paid, runs = np.asarray(payoffs, float), len(inputs)
    risked = np.atleast_3d(np.zeros_like(paid) if risks is None else np.asarray(risks, float))
    weight = np.ones(runs) if weights is None else np.asarray(weights, float)
    if not FEWEST_RUNS <= runs <= MOST_ROWS:
        raise SensitivityError(f"the value of information needs {FEWEST_RUNS} to {MOST_ROWS:,} runs, not {runs:,}.")
    if paid.ndim != 2 or len(paid) != runs or risked.shape[:2] != paid.shape:
        raise SensitivityError(
            f"payoffs and risks need a row for each of the {runs} runs, and a column for each action."
        )
    if weight.shape != (runs,) or not (weight > 0).all():
        raise SensitivityError("each run needs a weight above 0.")
    if inputs.isna().any(axis=None) or not np.isfinite(paid[..., None] + risked).all():
        raise SensitivityError("some inputs, payoffs or risks are missing or infinite. Leave those runs out.")
    if (risks is None) != np.isinf(limit):
        raise SensitivityError("give both risks and their limit, or neither.")
    return Decision(paid, risked, limit, weight / weight.sum(), seed)
