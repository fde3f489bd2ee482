"""All the tables of `metapop run` for a metapopulation."""

import pandas as pd

from metapop.climate.advice import advice_tables
from metapop.climate.tables import climate_tables
from metapop.execution.runner import Runner
from metapop.futures.settings import QuotaStudy
from metapop.harvest.answer import run_tables
from metapop.harvest.settings import wants_advice


def all_tables(study: QuotaStudy, runner: Runner) -> dict[str, pd.DataFrame]:
    runner.expect(2 + (3 * len(study.chosen_scenarios) if wants_advice(study) else 0))
    tables = run_tables(study, runner) | climate_tables(study, runner)
    return tables | advice_tables(study, runner) if wants_advice(study) else tables
