"""How well the model of hunters predicts, and how much of it is assumed."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from metapop.decide.tempering import effective_draws
from metapop.season.hunters import DRAWS, Hunters, fit_hunters
from metapop.season.options import FORECAST, forecast


def left_out_seasons(
    hunters: Hunters, seasons: pd.DataFrame, bags: pd.DataFrame | None, rng: np.random.Generator
) -> pd.DataFrame:
    """Each season's harvest, as predicted by the model and by the plain mean, both from the other seasons alone."""
    rows = []
    for index, year in enumerate(seasons.index if len(seasons) > 1 else []):
        season, others = seasons.iloc[[index]], seasons.drop(index=year)
        # Taking one season out of many only reweights the draws. Out of few, it needs a new fit.
        weights = -hunters.log_likelihoods(season)[:, 0]
        if effective_draws(weights) > DRAWS / 5:
            without = replace(hunters, deviates=rng.choice(hunters.deviates, DRAWS, p=softmax(weights)))
        else:
            without = fit_hunters(others, bags, rng, "limit_exponent" in hunters.values)
        predicted = forecast(*without.log_harvest(season)).iloc[0]
        rows.append((year, seasons.harvest[year], *predicted, round(others.harvest.mean())))
    return pd.DataFrame(rows, columns=["year", "harvest", *FORECAST, "plain_mean"], dtype=float).astype({"year": int})


def scores(left_out: pd.DataFrame) -> pd.DataFrame:
    """The typical miss as a share of the real harvest, and the share of seasons within the 95% interval."""
    errors = left_out[["expected_harvest", "plain_mean"]].div(left_out.harvest, axis=0).sub(1).abs().mean()
    covered = left_out.harvest.between(left_out.lower, left_out.upper).mean()
    columns = {"forecast": ["model", "plain mean"], "seasons": len(left_out), "mean_error": errors.to_numpy(float)}
    return pd.DataFrame(columns | {"coverage": [covered, np.nan]})


def learnt(hunters: Hunters, latest: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each parameter and each effect before and after the fit. `prior_share` is the variance that the data leave."""
    before, after = (
        _effects(each, latest) | {name: values[:, 0] for name, values in each.values.items()}
        for each in (replace(hunters, deviates=rng.standard_normal(hunters.deviates.shape)), hunters)
    )
    shares = [0.5, 0.025, 0.975]
    rows = [
        (
            name,
            *np.quantile(after[name], shares),
            *np.quantile(prior, shares),
            np.log(after[name]).var() / max(np.log(prior).var(), 1e-12),
        )
        for name, prior in before.items()
    ]
    limits = ["median", "lower", "upper"]
    table = pd.DataFrame(rows, columns=["parameter", *limits, *(f"prior_{name}" for name in limits), "prior_share"])
    return table.assign(prior_share=table.prior_share.clip(upper=1))


def _effects(hunters: Hunters, latest: pd.DataFrame) -> dict[str, np.ndarray]:
    def harvest(**changes: float) -> np.ndarray:
        rules = latest.assign(count=np.nan_to_num(hunters.usual_count)).assign(**changes)
        return np.asarray(np.exp(hunters.log_harvest(rules)[0][:, 0]))

    return {
        "harvest_at_latest_rules": harvest(),
        "bag_limit_2_over_5": harvest(bag_limit=2) / harvest(bag_limit=5),
        "days_28_over_56": harvest(season_days=28) / harvest(season_days=56),
        "half_the_birds": harvest(count=hunters.usual_count / 2) / harvest(),
    }
