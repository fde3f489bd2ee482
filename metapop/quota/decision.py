"""The choice laid open: what each model says of the advice, and of other rates."""

import numpy as np
import pandas as pd

from metapop.futures.choice import choose, lowest
from metapop.futures.response import Response
from metapop.model.rival_settings import ALL

DECISION_RATES = (0.0, 0.05, 0.1, 0.15, 0.2)


def models_table(searched: Response, fresh: Response, kept: float, tried: float) -> pd.DataFrame:
    """For one species, each model's own rate and its chances at the rate `tried`.

    Its own rate keeps the same share of what the search found as the advice did, so that the two compare.
    """
    rows = []
    for part in searched.parts:
        alone = searched.of_model(part.model)
        choice = choose(alone)
        # Only the models that count were given fresh futures, and only up to the rates that were in doubt.
        judged = fresh.of_model(part.model) if part.weight and tried <= fresh.rates[-1] else alone
        rate = choice.cautious(kept) if choice.binding in choice.limits else choice.rate
        rows.append(_model_row(alone, part.weight, rate, _chances(judged, tried), choice.binding))
    return pd.DataFrame(rows)


def unsearched_row(alone: Response, tried: float) -> pd.DataFrame:
    """For one species, under a model without weight that met only the rate `tried`."""
    return pd.DataFrame([_model_row(alone, 0.0, np.nan, _chances(alone, tried), "")])


def _model_row(
    alone: Response, weight: float, rate: float, chances: dict[str, float], binding: str
) -> dict[str, object]:
    (part,) = alone.parts
    return {
        "species": part.species,
        "model": part.model,
        "weight": weight,
        "harvest_rate": rate,
        **chances,
        "unhunted_risk": alone.below_floor(0),
        "binding": binding,
        "floor_birds": np.rint(part.floor_birds) if _in_birds(alone) else np.nan,
    }


def limiting_model(models: pd.DataFrame) -> str:
    """Of one species' rows, the model with the lowest rate among those that count."""
    weighted = models[models.weight > 0]
    return lowest(dict(zip(weighted.model, weighted.harvest_rate, strict=True)))


def decision_table(searched: Response, per_rate: float = 1.0) -> pd.DataFrame:
    """For one species, at each rate that was within the search. `per_rate` turns one into the rate simulated."""
    by_model = {model: searched.of_model(model) for model in searched.models} | {ALL: searched}
    rows = []
    for model, response in by_model.items():
        for rate in DECISION_RATES:
            simulated = rate * per_rate
            if simulated > searched.rates[-1] + 1e-9:
                break
            bag, left = (float(response.curve(name, [simulated])[0]) for name in ("mean_bag", "pct_of_unhunted"))
            row = {"species": searched.species[0], "model": model, "harvest_rate": rate}
            rows.append(
                row
                | {"mean_bag": max(round(bag), 0) if _in_birds(searched) else np.nan, "pct_of_unhunted": round(left, 2)}
                | _chances(response, simulated)
            )
    return pd.DataFrame(rows)


def _chances(response: Response, rate: float) -> dict[str, float]:
    chances = {name: risk.chance(rate).value for name, risk in response.risks.items()}
    columns = {
        "probability_not_depleted": chances.get("depletion", np.nan),
        "probability_above_floor": chances["floor"],
    }
    if "target" in chances:
        columns["probability_on_target"] = chances["target"]
    return columns | {"hunted_risk": response.below_floor(rate)}


def _in_birds(response: Response) -> bool:
    study = response.study
    return not study.run.percent_only or study.species[response.species[0]].survey.usual_count is not None
