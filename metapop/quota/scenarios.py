"""The advised constant share under each of a study's scenarios."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.model.hunted import HuntedBirds
from metapop.model.rivals import models_of
from metapop.quota.cases import CONSTANT, Case, attempt_rules
from metapop.quota.choice import choose
from metapop.quota.confirmation import confirm
from metapop.quota.rules import proportional
from metapop.quota.search import Attempt, Request, coarse_rates, respond
from metapop.quota.settings import QuotaStudy
from metapop.safety.aims import two_aims
from metapop.study.migrations import with_two_aims
from metapop.study.varying import with_values


def advice_by_scenario(study: QuotaStudy, runner: Runner) -> pd.DataFrame:
    species, rows = [name for name in study.chosen_species if not HuntedBirds(study).lack(name)], []
    attempt = partial(attempt_rules, {name: {CONSTANT: proportional} for name in species}, runner)
    for scenario in study.chosen_scenarios:
        models = models_of(with_values(with_two_aims(study), {("run", "scenarios"): [scenario]}), reported=False)
        requests = [Request(models, name, Attempt(proportional, coarse_rates(study))) for name in species]
        responses = respond(requests, runner, f"Advice under {scenario}")
        choices = {Case(name, CONSTANT): choose(response) for name, response in zip(species, responses, strict=True)}
        for case, verdict in confirm(models, choices, attempt).items():
            rows.append((case.species, scenario, verdict.choice.rate, verdict.choice.binding, verdict.choice.status))
    return no_bolder(study, pd.DataFrame(rows, columns=["species", "scenario", "harvest_rate", "binding", "status"]))


def no_bolder(study: QuotaStudy, advice: pd.DataFrame) -> pd.DataFrame:
    """An aim that moves with the climate must also hold in the recorded one, so its limit there caps every future.

    Each rate is confirmed on its own draws, and without this a drought could gain a tenth of a point by chance.
    """
    scenarios = [study.scenarios[name] for name in advice.scenario]
    moving = advice.binding.isin([name for name, aim in two_aims(study).items() if not aim.fixed])
    caps = advice.harvest_rate.where(moving & ~np.array([each.changes_climate for each in scenarios], bool), 1.0)
    alike = [advice.species, [each.dispersal for each in scenarios]]
    cap = caps.groupby(alike).transform("min")
    return advice.assign(harvest_rate=advice.harvest_rate.clip(upper=cap))
