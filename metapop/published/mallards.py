"""Mid-continent and eastern mallards (USFWS 2007)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metapop.execution.runner import Runner
from metapop.policy.stocks.eastern_mallard import EasternMallard
from metapop.policy.stocks.mallards import Mallards
from metapop.policy.stocks.midcontinent_mallard import MidcontinentMallard
from metapop.published.check import Check, claim
from metapop.published.stocks import USFWS_2007, Trial

# Table 9: a row for each population from 5.0 to 8.5 million, and a column for ponds from 1.5 to 6.0.
TABLE_9 = [
    *["CCCCCCCCCC"] * 2,
    *["RRRRRRRRRR"] * 4,
    "RRRRRRRRMM",
    "RRRRRRMMML",
    "RRRRRMMLLL",
    "RRRMLLLLLL",
    "RMMLLLLLLL",
    "MMMLLLLLLL",
    "MLLLLLLLLL",
    *["LLLLLLLLLL"] * 2,
]


def midcontinent(stock: MidcontinentMallard, runner: Runner) -> Iterator[Check]:
    source, trial = f"{USFWS_2007}, mid-continent mallard", Trial(stock, runner)
    check = partial(Check, source)
    ponds, population = np.meshgrid(np.arange(1.5, 6.1, 0.5), np.arange(5, 8.6, 0.25))
    ours = trial.actions_at(population=population.ravel(), ponds=ponds.ravel())
    off = np.abs(ours - ["CRML".index(cell) for row in TABLE_9 for cell in row])
    yield check("Table 9: cells matched", 150, (off == 0).sum(), 10)
    yield check("Table 9: cells more than one package off", 0, (off > 1).sum(), 0)
    yield claim(source, "The 2007 season is liberal", trial.advice() == "liberal")
    yield check("Mean population (millions)", 7.45, trial.mean("population"), 0.03 * 7.45)
    yield check("Its standard deviation", 1.81, trial.mean("population", statistic="sd"), 0.18)
    note = "From equal weights in 1998, as the harvest rates of 1995 to 1997 are not printed."
    yield check("Weight on additive mortality", 0.6, _weight(stock, "additive"), 0.1, note)
    yield check("Weight on weak density dependence", 0.9, _weight(stock, "weak"), 0.1, note)


def eastern(stock: EasternMallard, runner: Runner) -> Iterator[Check]:
    source, trial = f"{USFWS_2007}, eastern mallard", Trial(stock, runner)
    check = partial(Check, source)
    thousands = np.arange(100, 1201, 10)
    actions = trial.actions_at(population=thousands / 1000)
    note = "How the weights split between the two kinds of bias is not printed."
    yield check("Table 10: open from (thousands)", 240, thousands[actions == 0].max(initial=90) + 10, 24, note)
    yield check("Table 10: liberal from (thousands)", 250, thousands[actions < 3].max(initial=90) + 10, 25, note)
    yield claim(source, "The 2007 season is liberal", trial.advice() == "liberal")
    yield check("Mean population (millions)", 0.887, trial.mean("population"), 0.03 * 0.887)
    note = "The printed value cannot hold with a process error of 14.5%."
    yield check("Its standard deviation", 0.016, trial.mean("population", statistic="sd"), 0.0016, note)
    note = "From equal weights in 2002. The report starts in 1996, but prints no harvest rates before 2002."
    yield check("Weight on strong density dependence", 0.59, _weight(stock, "strong"), 0.1, note)
    yield check("Weight on biased rates", 1, 1 - _weight(stock, "unbiased"), 0.1, note)


def _weight(stock: Mallards, hypothesis: str) -> float:
    history = stock.history(updating=False)
    assert history is not None
    last = history[history.year == history.year.max()]
    return float(last.weight[last.model.str.contains(hypothesis)].sum())
