"""Fit the black duck's and the goose's unprinted constants to the figures named in `checks.other_stocks`."""

import numpy as np
from scipy.optimize import brentq, least_squares

import metapop
from metapop.execution.runner import Runner
from metapop.policy.tables import performance
from metapop.published import other_stocks as printed
from metapop.study.keys import split_key
from tools.tables import write_values


def simulated(stock, strategies):
    return performance(stock, strategies, Runner())["performance"].query("metric == 'population'").set_index("strategy")


def black_duck() -> dict[str, float]:
    keys = ["age_ratio.intercept", "age_ratio.population", "process_sd"]

    def misfit(values):
        stock = metapop.load_study("american-black-duck", dict(zip(keys, values, strict=True)))
        table = simulated(stock, {name: stock.constant_rates()[name] for name, _ in printed.BLACK_DUCK_FITTED})
        return [table.at[key] / value - 1 for key, value in printed.BLACK_DUCK_FITTED.items()]

    return dict(zip(keys, least_squares(misfit, [0.3, -1, 0.1], bounds=([-2, -9, 0.01], [2, 0, 1])).x, strict=True))


def goose() -> dict[str, float]:
    def load(settings):
        return metapop.load_study("atlantic-canada-goose", settings)

    def structure(values):
        ours = printed.goose_structure(load({"young_survival": values[0]}), values[1])
        return [ours["first_year"] - printed.GOOSE_FIRST_YEAR_EXCESS, ours["growth"] - printed.GOOSE_TWO_YEAR_GROWTH]

    fit = least_squares(structure, [0.6, 0.1], bounds=(0, 1)).x
    values = dict(zip(["young_survival", "recent_harvest_rate"], fit, strict=True))
    searches = [("most_breeders", 0.4, 1.2), ("density.propensity_threshold", 0.2, 3)]
    for (variant, target), (key, low, high) in zip(printed.GOOSE_EQUILIBRIA.items(), searches, strict=True):

        def gap(value, variant=variant, target=target, key=key):
            stock = load(values | {key: value, "variants": variant, "replicates": 300})
            return simulated(stock, stock.strategies()).at[variant, "mean"] - target

        values[key] = brentq(gap, low, high, xtol=0.002)
    return values


if __name__ == "__main__":
    for name, fit in (("american-black-duck", black_duck), ("atlantic-canada-goose", goose)):
        write_values(name, {split_key(key): float(np.round(value, 4)) for key, value in fit().items()})
