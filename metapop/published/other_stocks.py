"""The stocks of USFWS (2007) whose constants are printed only in part."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metapop.execution.runner import Runner
from metapop.policy.stocks.black_duck import BlackDuck
from metapop.policy.stocks.canada_goose import CanadaGoose
from metapop.policy.stocks.scaup import Scaup
from metapop.policy.stocks.western_mallard import WesternMallard
from metapop.policy.tables import yield_curves
from metapop.published.check import Check, claim
from metapop.published.stocks import USFWS_2007, Trial

MAXIMUM, SHOULDER = "100% of maximum yield", "90% of maximum yield"

# The printed figures that `tools/fit_stocks.py` uses, in millions. No others play a part in any fit.
BLACK_DUCK_FITTED = {("constant 0", "mean"): 0.546, ("constant 0", "sd"): 0.154, ("constant 0.09", "mean"): 0.240}
GOOSE_EQUILIBRIA = {"density-independent": 0.7485, "breeding-propensity": 0.308}
GOOSE_FIRST_YEAR_EXCESS, GOOSE_TWO_YEAR_GROWTH = 0.359, 0.25


def scaup(stock: Scaup, runner: Runner) -> Iterator[Check]:
    source, trial = f"{USFWS_2007}, scaup", Trial(stock.changed(yield_shares=[1, 0.9]), runner)
    check = partial(Check, source)
    note = "The report averages over its posterior, and prints only the means of r, K and q."
    greatest = yield_curves(stock)["yield_curves"].harvest.max()
    yield check("Maximum sustainable yield, observed scale (millions)", 0.389, greatest, 0.039, note)
    yield check("The same, adjusted scale", 0.211, greatest * stock.population.harvest_scaling, 0.021, note)
    birds = stock.state_grid().axes["population"]
    opens = {
        name: birds[trial.actions_at(name, population=birds) > 0].min(initial=np.inf) for name in (MAXIMUM, SHOULDER)
    }
    yield check("No harvest below (millions), for maximum yield", 3.2, opens[MAXIMUM], 0.32, note)
    yield claim(source, "A shoulder point allows harvest at lower populations", opens[SHOULDER] < opens[MAXIMUM])
    more_birds = trial.mean("population", SHOULDER) > trial.mean("population", MAXIMUM)
    yield claim(source, "A shoulder point keeps more birds", more_birds)
    prescribed = max(float(trial.advice(name)) for name in opens)
    yield claim(
        source,
        "The present harvest of 317,000 exceeds those prescribed",
        prescribed < 0.317,
        f"Ours is {prescribed:g} million.",
    )


def western(stock: WesternMallard, runner: Runner) -> Iterator[Check]:
    source, trial = f"{USFWS_2007}, western mallard", Trial(stock.changed(yield_shares=[1, 0.9]), runner)
    both = np.arange(0.1, 1.0, 0.005)
    closed = both[trial.actions_at("open or closed", alaska=both, california_oregon=both) == 0].max(initial=0)
    note = "The harvest scaling and process error are not printed, and are assumed."
    yield Check(source, "Open when both stocks are above (millions)", 0.35, closed, 0.05, note)
    actions, last = trial.actions_at(MAXIMUM, **stock.state_grid().states()), len(stock.actions()) - 1
    extreme = np.isin(actions, [0, last]).mean()
    yield claim(source, "For maximum yield, most states get a rate of 0 or 25%", extreme > 0.5, f"Ours: {extreme:.0%}.")
    closures = trial.mean("share_closed", SHOULDER)
    yield claim(
        source,
        "At 90% of it, very few seasons close",
        closures < 0.05,
        f"Ours: {closures:.1%}. We read few as under 5%.",
    )


def black_duck(stock: BlackDuck, runner: Runner) -> Iterator[Check]:
    check, trial = partial(Check, f"{USFWS_2007}, American black duck"), Trial(stock, runner)
    printed = {("population", *key): value for key, value in BLACK_DUCK_FITTED.items()} | {
        ("population", "constant 0.05", "mean"): 0.385,
        ("population", "constant 0.09", "sd"): 0.094,
        ("harvest", "constant 0.09", "mean"): 0.047,
        ("harvest", "constant 0.09", "sd"): 0.015,
        ("population", "optimal", "mean"): 0.255,
        ("population", "optimal", "sd"): 0.05,
        ("harvest", "optimal", "mean"): 0.051,
        ("harvest", "optimal", "sd"): 0.041,
    }
    note = "The coefficients are not printed, and ours rest on assumed vital rates."
    for (metric, strategy, statistic), published in printed.items():
        item, ours = f"{strategy}: {statistic} of the {metric} (millions)", trial.mean(metric, strategy, statistic)
        fitted = metric == "population" and (strategy, statistic) in BLACK_DUCK_FITTED
        yield check(item, published, ours, published / 10, "" if fitted else note, "fitted" if fitted else "predicted")
    yields = {rate: trial.mean("harvest", f"constant {rate:g}") for rate in stock.actions()}
    yield check("Constant rate of greatest harvest", 0.09, max(yields, key=yields.__getitem__), 0.01, note)
    yield check("% less harvest than the optimum", 7, 100 * (1 - max(yields.values()) / trial.mean("harvest")), 3, note)
    for country, published, rate in zip(
        ("Canada", "the US"), (0.045, 0.048), stock.parity(np.array(0.09)), strict=True
    ):
        yield check(f"Rate in {country} for parity at 0.09", published, float(rate), 0.0005, role="arithmetic")
    yield check("Mean mallards (millions)", 0.355826, stock.mallard_dynamics.mean, 0.0005, role="arithmetic")


def goose_structure(stock: CanadaGoose, rate: float) -> dict[str, float]:
    """The 2007 stages against the stable ones, and the growth of breeders in two years, at a harvest rate."""
    stock, now = stock.changed(variants=["density-independent"]), stock.observed()
    path = [{name: np.array(value) for name, value in now.items()}]
    for _ in range(100):
        path.append(dict(stock.project("", path[-1], np.array(rate))[0]))
    excess = {name: float(now[name] / now["breeders"] / (path[-1][name] / path[-1]["breeders"]) - 1) for name in now}
    return excess | {"growth": float(path[2]["breeders"] / now["breeders"] - 1)}


def canada_goose(stock: CanadaGoose, runner: Runner) -> Iterator[Check]:
    source, trial = (
        f"{USFWS_2007}, Atlantic Canada goose",
        Trial(stock.changed(variants=list(GOOSE_EQUILIBRIA)), runner),
    )
    check, structure = partial(Check, source), goose_structure(stock, stock.recent_harvest_rate)
    yield check(
        "First-year birds over the stable number", GOOSE_FIRST_YEAR_EXCESS, structure["first_year"], 0.02, role="fitted"
    )
    yield check("Growth of breeders in two years", GOOSE_TWO_YEAR_GROWTH, structure["growth"], 0.02, role="fitted")
    yield check("Second-year birds over the stable number", 0.29, structure["second_year"], 0.02)
    for (variant, published), rate in zip(GOOSE_EQUILIBRIA.items(), (0, 0.2), strict=True):
        yield check(
            f"{variant}: equilibrium breeders (millions)",
            published,
            trial.mean("population", variant),
            published / 10,
            role="fitted",
        )
        note = "The objective and every vital rate are ours."
        yield check(f"{variant}: harvest rate for 2007", rate, float(trial.advice(variant)), 0, note)
