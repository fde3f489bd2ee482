"""Northern pintails (USFWS 2010)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metapop.execution.runner import Runner
from metapop.policy.stocks.pintail import CLOSED, ONE, SEASONS, TWO, Pintail
from metapop.policy.tables import yield_curves
from metapop.published.check import Check
from metapop.published.stocks import Trial
from metapop.study.fields import REGULATIONS

check = partial(Check, "USFWS (2010), pintail")

# In thousands, by mallard season.
TABLE_2 = {CLOSED: [67], ONE: [278, 410, 523, 569], TWO: [357, 490, 603, 672]}
# Carrying capacity, greatest yield, and the population and harvest rate that give it.
YIELDS = {
    "additive": (7.32, 0.444, 3.34, 0.107),
    "compensatory": (4.67, 0.56, 3.0, 0.148),
    "weighted": (5.5, 0.4877, 3.08, 0.126),
}


def checks(stock: Pintail, runner: Runner) -> Iterator[Check]:
    for season, row in TABLE_2.items():
        for index, published in enumerate(row):
            item = f"Table 2: harvest in thousands, pintails {SEASONS[season]}, mallards {REGULATIONS[index]}"
            yield check(item, published, 1000 * stock.harvests[season, index], 0.5, role="arithmetic")
    yield from _weights(stock)
    note = "The curves' latitude is not printed. One value, fitted to them, serves all three."
    for model, curve in yield_curves(stock)["yield_curves"].groupby("model"):
        peak = curve.loc[curve.harvest.idxmax()]
        state = {"population": np.array(peak.population), "latitude": np.array(stock.latitude.for_yield_curves)}
        ours = {
            "carrying capacity": curve.population.max(),
            "greatest yield": peak.harvest,
            "population at that yield": peak.population,
            "harvest rate at that yield": peak.harvest / float(stock.fall_flight(state)),
        }
        for (name, value), printed in zip(ours.items(), YIELDS[model], strict=True):
            yield check(f"Yield curve, {model}: {name}", printed, value, 0.02 * printed, note, "fitted")
    trial = Trial(stock, runner)
    note = "The report does not print the noise in latitude or in the population. Ours is estimated from Appendix C."
    yield check("Mean observed population (millions)", 2.9, trial.mean("population", "derived"), 0.29, note)
    yield check("Mean harvest (millions)", 0.468, trial.mean("harvest", "derived"), 0.047, note)
    for item, metric, published in (
        ("% of seasons closed, Pacific and Atlantic", "share_closed", 17),
        ("% of seasons closed, Central and Mississippi", "share_closed_inland", 24),
        ("% liberal with 2 birds, Pacific and Atlantic", "share_2-bird", 59),
        ("% liberal with 2 birds, Central and Mississippi", "share_liberal_2_bird_inland", 31),
    ):
        yield check(item, published, 100 * trial.mean(metric, "derived"), 5, note)


def _weights(stock: Pintail) -> Iterator[Check]:
    history = stock.history(updating=False)
    assert history is not None
    errors = ((history.predicted - history.observed) ** 2).groupby(history.model).mean()
    for model, published in {"additive": 0.358, "compensatory": 0.527}.items():
        yield check(f"Mean squared error, {model}", published, errors[model], 0.002)
    additive = history[history.model == "additive"].set_index("year").weight
    for year, published in {2006: 0.597, 2010: 0.596}.items():
        yield check(f"Weight on the additive model in {year}", published, additive[year], 0.001)
