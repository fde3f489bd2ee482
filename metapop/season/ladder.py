"""Why this number: the safe share, stepped down from everything known to the advice."""

import numpy as np
import pandas as pd

from metapop.futures.choice import TOO_FEW, choose
from metapop.futures.exploring import Request, respond
from metapop.futures.pool import Pool
from metapop.futures.response import Response
from metapop.futures.risk import cut_rate
from metapop.futures.search import search_rates
from metapop.futures.settings import CERTAIN
from metapop.futures.strategy import Strategy
from metapop.model.rivals import Models
from metapop.season.offer import make_up
from metapop.season.setting import Setting
from metapop.season.settings import SeasonStudy
from metapop.study.limits import CHUNK

KNOWN = "everything known"
ERRORS = "errors and unknown parameters"
MODELS = "rival models"
ONE_BAG = "one bag for all species"
MIX = "this spring's mix of species"
ADVICE = "the advice"


def ladder(setting: Setting) -> pd.DataFrame:
    """Each step adds one cause to those above it. The rates are shares of all the birds counted, before any taper."""
    main = setting.advice
    if main.choice.status == TOO_FEW:
        return pd.DataFrame({"step": pd.Series(dtype=str), "harvest_rate": pd.Series(dtype=float)})
    # The upper steps only explain, so they get fewer futures than the advice.
    models = setting.basis.models.sharing_futures(CHUNK)
    # No knowledge does away with good and bad years.
    certain = CERTAIN.model_copy(update={"year_effects": models.study.quota.errors.year_effects})
    known = _apart(setting, models.changed({("quota", "uncertainty"): certain}))
    unsure = _apart(setting, models)
    rates = {KNOWN: _knowing_the_model(setting, known), ERRORS: _knowing_the_model(setting, unsure)}
    if len(models.rivals) > 1:
        rates[MODELS] = _of_all(setting, {name: _rate(response) for name, response in unsure.items()})
    rates[ONE_BAG] = max(choose(main.searched).rate, main.choice.rate) if main.choice.rate >= 0 else 0.0
    mix = make_up(setting.basis, main.strategy)
    if mix < 0.98:
        rates[MIX] = rates[ONE_BAG] * mix
    rates[ADVICE] = float(np.nan_to_num(cut_rate(main.choice.rate, mix)))
    # A cause that costs nothing can seem to gain a little by chance. It is shown as level.
    falling = np.maximum.accumulate([cut_rate(rate, 1) for rate in rates.values()][::-1])[::-1]
    return pd.DataFrame({"step": list(rates), "harvest_rate": falling})


def _apart(setting: Setting, models: Models[SeasonStudy]) -> dict[str, Response]:
    """Each species under a quota of its own."""
    advised = setting.advice.strategy
    strategy, rates = Strategy(advised.rule, taper=advised.taper), search_rates(models.study, coarse=True)
    requests = {
        name: Request(models, [Pool([name], strategy)], rates, every_aim=False) for name in setting.basis.species
    }
    return respond(requests, setting.basis.runner, "Why this number")


def _knowing_the_model(setting: Setting, responses: dict[str, Response]) -> float:
    """The mean, by weight, of what each model alone would allow."""
    rates = {
        name: sum(part.weight * _rate(response.of_model(part.model)) for part in response.parts)
        for name, response in responses.items()
    }
    return _of_all(setting, rates)


def _of_all(setting: Setting, rates: dict[str, float]) -> float:
    counts = setting.inputs.spring.estimate.fillna(0)
    return float(np.average([rates[name] for name in counts.index], weights=counts))


def _rate(response: Response) -> float:
    return float(np.nan_to_num(choose(response).rate))
