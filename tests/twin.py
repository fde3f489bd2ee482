"""A plain twin of the engine: one replicate, loops, and the paper's order and formulas as printed.

It shares no code with the engine. It finds the rates by search, keeps ages apart while they
disperse, uses the full dispersal matrix, and draws with NumPy's own samplers.
"""

import numpy as np
from scipy.optimize import brentq


def _matrix(s0, s1, clutch):
    return np.array([[s0 * clutch / 2, s1 * clutch / 2], [s0, s1]])


def _growth(*rates):
    return max(np.linalg.eigvals(_matrix(*rates)).real)


def replicate(study, name, scenario, rate, rng):
    """Yearly census, capacity and bag for each region, over the recorded years."""
    species, regions, run = study.species[name], list(study.regions), study.run
    s0, s1 = species.survival
    scale = brentq(lambda c: _growth(c * s0, c * s1, species.clutch_size) - 1, 1e-3, 10)
    survival = [scale * s0, scale * s1]
    most = brentq(lambda m: np.log(_growth(*survival, m)) - species.max_growth_rate, 1e-3, 1e3)
    adult_share = 1 / (1 + species.clutch_size / 2)

    record, weather = study.spei.to_numpy(), []
    while len(weather) < run.burn_in + run.years:
        start = rng.integers(len(record) - 9)
        weather += list(record[start : start + 10])

    trend, loss = study.scenarios[scenario].trend, 1 + study.harvest.crippling_loss
    birds = census = None
    history = []
    for year in range(run.burn_in + run.years):
        capacity = []
        for region, spei in zip(regions, weather[year], strict=True):
            fit = species.capacity[region]
            spei += trend[region] * max(year + 1 - run.burn_in, 0) if trend else 0
            scale = study.regions[region].survey_multiplier * fit.correction_factor
            capacity.append(scale * 10 ** (fit.intercept + fit.slope * spei))
        if year == 0:
            census = list(capacity)
            birds = [np.array([[0, 0], [round(k * adult_share / 2)] * 2]) for k in capacity]
        bags = []
        for i, region in enumerate(regions):
            crowding = (census[i] / capacity[i]) ** species.density_curvature
            young = rng.poisson(birds[i][1, 0] * most / (1 + (most / species.clutch_size - 1) * crowding))
            females = rng.binomial(young, 0.5)
            birds[i][0] = females, young - females
            census[i] = birds[i].sum()
            tested = region == study.harvest.region and year >= run.burn_in
            share = rate if tested else study.harvest.background.get(region, 0)
            if study.harvest.timing == "survivors":
                birds[i] = rng.binomial(birds[i], np.array(survival)[:, None])
            kill = round(share * loss * birds[i].sum())
            if kill:
                birds[i] -= rng.multinomial(kill, birds[i].ravel() / birds[i].sum()).reshape(2, 2)
            bags.append(kill / loss)
            if study.harvest.timing == "census":
                birds[i] = rng.binomial(birds[i], np.array(survival)[:, None])
        history.append((list(census), capacity, bags))
        if study.scenarios[scenario].dispersal:
            moved = np.zeros((2, 2, len(regions)), dtype=int)
            for i in range(len(regions)):
                weights = species.dispersal.attraction * np.array(capacity) / sum(capacity)
                weights[i] += species.dispersal.site_fidelity
                moved += rng.multinomial(birds[i], weights / weights.sum())
            birds = list(moved.transpose(2, 0, 1))
        birds = [np.array([[0, 0], cohorts.sum(axis=0)]) for cohorts in birds]
    return np.array(history[run.burn_in :]).transpose(1, 2, 0)
