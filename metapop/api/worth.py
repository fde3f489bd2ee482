"""What is worth knowing."""

import pandas as pd

from metapop.execution.runner import Runner
from metapop.metapopulation import MetapopulationStudy
from metapop.observations.spring import counted
from metapop.quota.worth import worth_tables
from metapop.results import Results, new_results
from metapop.season.basis import basis_of
from metapop.season.inputs import read_inputs
from metapop.season.setting import setting_of
from metapop.season.worth import pooled_worth
from metapop.study.parameters import parameter_table


def worth_knowing(study: MetapopulationStudy, runner: Runner) -> Results:
    """For each species alone and, if the study can set a season for several, for their one quota."""
    counts = counted(study, study.quota.survey)
    tables = worth_tables(counts, runner)
    if len(counts.study.chosen_species) > 1 and study.season and study.season.seasons:
        pooled = pooled_worth(setting_of(basis_of(read_inputs(study), runner), standards=False))
        if len(pooled):
            tables["worth"] = pd.concat([tables["worth"], pooled], ignore_index=True)
    return new_results("worth", counts.study, tables | {"parameters": parameter_table(counts.study)})
