"""What is worth knowing."""

from metapop.execution.runner import Runner
from metapop.metapopulation import MetapopulationStudy
from metapop.model.rival_settings import ALL
from metapop.observations.spring import counted
from metapop.quota.worth import monitoring_table, worth_table, worth_tables
from metapop.results import Results, new_results
from metapop.season.basis import basis_of
from metapop.season.inputs import read_inputs
from metapop.season.setting import setting_of
from metapop.study.parameters import parameter_table
from metapop.study.varying import with_values
from sensitivity.analysis import stack


def worth_knowing(study: MetapopulationStudy, runner: Runner) -> Results:
    """For each species alone and, if the study can set a season for several, for their one quota.

    Both rest on one survey: the quota's, or else the season's.
    """
    survey = study.quota.survey or (study.season.survey if study.season else None)
    study = with_values(study, {("quota", "survey"): survey})
    counts = counted(study, survey)
    tables = worth_tables(counts, runner)
    if len(counts.study.chosen_species) > 1 and study.season and study.season.seasons:
        inputs = read_inputs(with_values(study, {("season", "survey"): survey}))
        advice = {ALL: setting_of(basis_of(inputs, runner), standards=False).advice}
        tables["worth"] = stack([tables["worth"], worth_table(inputs.study, advice)])
        tables["monitoring"] = stack([tables["monitoring"], monitoring_table(inputs.study, advice, runner)])
    return new_results("worth", counts.study, tables | {"parameters": parameter_table(counts.study)})
