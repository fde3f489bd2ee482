"""A stock's strategies: their tables, this year's advice, and how they perform."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.decide.closed_loop import Learner, simulate
from metapop.decide.planner import MOST_HYPOTHESES, value_of_information
from metapop.decide.yields import yield_curve
from metapop.execution.chunks import Chunk, chunks
from metapop.execution.runner import Runner
from metapop.policy.stocks.stock import Stock, Strategy
from metapop.summaries import STATISTICS, over_replicates

# Learning is slow to simulate, and its averages need fewer replicates.
LEARNING_REPLICATES = 200


def policy_tables(stock: Stock, runner: Runner) -> dict[str, pd.DataFrame]:
    strategies = stock.strategies()
    main = next(iter(strategies.values()))
    tables = {name: regulation_table(strategy) for name, strategy in strategies.items() if strategy.charted}
    advice = [
        {
            "strategy": name,
            "year": stock.survey.year,
            **each.stock.observed(),
            stock.ACTION: each.stock.actions()[advised(each)],
        }
        for name, each in strategies.items()
        if each.charted
    ]
    return {
        "policy": next(iter(tables.values())),
        "strategies": _stacked(tables, "strategy"),
        "advice": pd.DataFrame(advice),
        **performance(stock, strategies, runner),
        **yield_curves(stock),
        **_uncertainty(stock),
        **main.stock.tables(advised(main)),
    }


def advised(strategy: Strategy) -> int:
    stock = strategy.stock
    return int(strategy.rule(stock.state_of({name: np.array([value]) for name, value in stock.observed().items()}))[0])


def regulation_table(strategy: Strategy) -> pd.DataFrame:
    """The grid's values are read as survey results."""
    stock = strategy.stock
    surveys = stock.state_grid().states()
    return pd.DataFrame(surveys | {stock.ACTION: np.array(stock.actions())[strategy.rule(stock.state_of(surveys))]})


def performance(stock: Stock, strategies: dict[str, Strategy], runner: Runner) -> dict[str, pd.DataFrame]:
    """All strategies meet the same random numbers. Chunks are pooled by their sums, so memory stays bounded."""
    parts = chunks(stock.replicates)
    # These simulations are light, and workers would first have to be sent every policy.
    with closing(
        replace(runner, workers=1).map([partial(_chunk, stock, strategies, c) for c in parts], "Simulating")
    ) as each:
        totals = next(each)
        for more in each:
            totals = {key: totals[key] + more[key] for key in totals}
    bands = {name: pd.DataFrame(totals.pop((name, "yearly")), columns=STATISTICS) for name in strategies}
    yearly = {name: table.rename_axis("year").reset_index() for name, table in bands.items()}
    rows = [(*key, mean, np.sqrt(max(square - mean**2, 0))) for key, (mean, square) in totals.items()]
    return {
        "performance": pd.DataFrame(rows, columns=["strategy", "metric", "mean", "sd"]),
        "yearly": _stacked(yearly, "strategy"),
    }


def yield_curves(stock: Stock) -> dict[str, pd.DataFrame]:
    setting, weights = stock.usual_setting(), stock.model_weights()
    if setting is None:
        return {}
    cases = {"weighted": weights} | {model: {model: 1.0} for model in weights if 1 < len(weights) <= MOST_HYPOTHESES}
    curves = {name: pd.DataFrame(yield_curve(stock, each, setting, stock.PRESSURE[1])) for name, each in cases.items()}
    return {"yield_curves": _stacked(curves, "model")}


def _chunk(stock: Stock, strategies: dict[str, Strategy], chunk: Chunk) -> dict[tuple[str, str], Array]:
    burn_in, streams = stock.simulation.burn_in, chunk.streams(stock.seed)
    shape, share = (burn_in + stock.simulation.years, chunk.size), chunk.size / stock.replicates
    drivers, sums = stock.drivers(shape, streams("drivers")), {}
    for name, (variant, rule, charted) in strategies.items():
        start = variant.state_of(variant.observed())
        path = simulate(variant, rule, start, shape, streams("stock"), stock.simulation.true_model, drivers)
        measures = variant.measures(path)
        sums[name, "yearly"] = share * over_replicates(measures["population"])
        for metric, values in (measures | dict(_action_shares(variant, path["action"]) if charted else ())).items():
            kept = values[burn_in:].astype(float)
            sums[name, metric] = share * np.array([kept.mean(), (kept**2).mean()])
    return sums


def _action_shares(stock: Stock, action: Array) -> Iterator[tuple[str, Array]]:
    for index, name in enumerate(stock.actions()):
        if isinstance(name, str) or index == 0:
            yield f"share_{name if isinstance(name, str) else 'closed'}", action == index
    yield "share_changed", np.diff(action, axis=0, prepend=action[:1]) != 0


def _uncertainty(stock: Stock) -> dict[str, pd.DataFrame]:
    """What it would be worth to know the true model, and how fast surveys would tell."""
    weights = stock.model_weights()
    histories = {
        name: stock.history(updating) for name, updating in (("weight_updates", True), ("record_weights", False))
    }
    tables = {name: table for name, table in histories.items() if table is not None}
    if not 1 < len(weights) <= MOST_HYPOTHESES:
        return tables
    rewards = stock.planner.rewards_by_truth()
    known, unknown = value_of_information(rewards, weights)
    rows = [(model, weights[model], each["weighted"], each[model]) for model, each in rewards.items()]
    tables["models"] = pd.DataFrame(rows, columns=["model", "weight", "reward_weighted_policy", "reward_own_policy"])
    tables["information"] = pd.DataFrame([{"if_known": known, "while_unknown": unknown, "evpi": known - unknown}])
    belief, years = stock.belief(weights), stock.simulation.learning_years
    if belief is None or not years:
        return tables
    shape, streams = (years, min(stock.replicates, LEARNING_REPLICATES)), Chunk(0, 0).streams(stock.seed)
    drivers, learner, paths = stock.drivers(shape, streams("drivers")), Learner(stock.planner, belief), {}
    for truth in (model for model in weights if weights[model] > 0):
        learner.belief = belief
        path = simulate(stock, learner, stock.state_of(stock.observed()), shape, streams("learning"), truth, drivers)
        means = {
            name: values.mean(axis=1) for name, values in stock.measures(path).items() if not name.startswith("share")
        }
        paths[truth] = pd.DataFrame(
            {"year": np.arange(1, years + 1), "weight": path["weight_on_truth"].mean(axis=1)} | means
        )
    return tables | {"learning": _stacked(paths, "true_model")}


def _stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    return pd.concat(tables, names=[name]).reset_index(0).reset_index(drop=True)
