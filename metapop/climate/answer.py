"""All the tables of `metapop run` for a metapopulation."""

import pandas as pd

from metapop.climate.advice import advice_tables
from metapop.climate.tables import climate_tables
from metapop.errors import InputError, quietly, warn
from metapop.execution.runner import Runner
from metapop.harvest.answer import run_tables
from metapop.harvest.settings import wants_advice
from metapop.season.basis import basis_of
from metapop.season.inputs import read_inputs, without_seasons
from metapop.season.periods import one_quota
from metapop.season.setting import setting_of
from metapop.season.settings import SeasonStudy


def all_tables(study: SeasonStudy, runner: Runner) -> dict[str, pd.DataFrame]:
    runner.expect(2 + (4 * len(study.chosen_scenarios) + 3 if wants_advice(study) else 0))
    tables = run_tables(study, runner) | climate_tables(study, runner)
    return tables | advice_tables(study, runner) | _one_quota(study, runner) if wants_advice(study) else tables


def _one_quota(study: SeasonStudy, runner: Runner) -> dict[str, pd.DataFrame]:
    """Under the rule that `metapop season` would advise for the same study."""
    climates = [name for name in study.chosen_scenarios if study.scenarios[name].changes_climate]
    if len(study.chosen_species) < 2 or study.quota.target or not climates:
        return {}
    try:
        with quietly():
            inputs = read_inputs(study) if study.season and study.season.seasons else without_seasons(study)
    except InputError as error:
        warn(f"There is no one quota for all species, because metapop season would say: {error}")
        return {}
    return one_quota(setting_of(basis_of(inputs, runner), standards=False), climates)
