"""The advised constant share under each of a study's scenarios."""

from functools import partial

import numpy as np
import pandas as pd

from metapop.execution.runner import Runner
from metapop.model.hunted import HuntedBirds
from metapop.quota.confirmation import attempt_rules, confirm
from metapop.quota.recommendation import CONSTANT
from metapop.quota.rules import proportional
from metapop.quota.search import ADVISED, Request, choose, coarse_rates, respond
from metapop.quota.settings import QuotaStudy
from metapop.safety.aims import two_aims
from metapop.study.migrations import with_two_aims
from metapop.study.varying import with_values


def advice_by_scenario(study: QuotaStudy, runner: Runner) -> pd.DataFrame:
    species, rows = [name for name in study.chosen_species if not HuntedBirds(study).lack(name)], []
    rules = {name: {CONSTANT: proportional} for name in species}
    for scenario in study.chosen_scenarios:
        own = with_values(with_two_aims(study), {("run", "scenarios"): [scenario]})
        requests = [Request(own, name, {CONSTANT: (proportional, coarse_rates(own))}) for name in species]
        found = respond(requests, runner, f"Advice under {scenario}")
        choices = {(name, CONSTANT): choose(own, each[CONSTANT]) for name, each in zip(species, found, strict=True)}
        for (name, _), verdict in confirm(own, choices, partial(attempt_rules, rules, runner)).items():
            choice = verdict.choice
            rows.append(
                (
                    name,
                    scenario,
                    choice.rate if choice.status == ADVISED else float("nan"),
                    choice.binding,
                    choice.status,
                )
            )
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
