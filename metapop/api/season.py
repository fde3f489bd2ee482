"""Setting this year's season."""

from concurrent.futures import Executor
from pathlib import Path

from metapop.api.studies import Overrides, ProcessEditor, StudyLike, load_as, with_processes
from metapop.errors import InputError, keeping_notes, quietly
from metapop.execution.runner import open_runner
from metapop.metapopulation import MetapopulationStudy
from metapop.results import Results, new_results, open_results
from metapop.season.changes import Previous
from metapop.season.inputs import read_inputs
from metapop.season.setting import Setting
from metapop.season.tables import season_tables
from metapop.study.parameters import parameter_table


@keeping_notes()
def set_season(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    survey: str | Path | None = None,
    seasons: str | Path | None = None,
    rate: float | None = None,
    previous: str | Path | Results | None = None,
    cutoff: int | None = None,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    processes: ProcessEditor | None = None,
) -> Results:
    """One quota for all species, and the bag limit and season length that fit it. The main table is `season`.

    `survey` and `seasons` are tables. `rate` is a share of the birds counted that has been decided already.
    `previous` is an earlier season's results, or their folder. `cutoff` is the last year whose data may be used.
    """
    given = {"season.survey": survey, "season.seasons": seasons, "season.rate": rate, "season.cutoff": cutoff}
    settings = {**(overrides or {}), **{key: value for key, value in given.items() if value is not None}}
    inputs = read_inputs(with_processes(load_as(MetapopulationStudy, study, settings, seed), processes))
    earlier = None if previous is None else _previous(previous, processes)
    question = ("season" if earlier is None else f"season after {earlier.year}, {earlier.quota}", inputs.study)
    with open_runner(workers, progress, scheduler, checkpoints, question) as runner:
        tables = season_tables(Setting(inputs, runner), earlier)
    return new_results("season", inputs.study, tables | {"parameters": parameter_table(inputs.study)})


def _previous(given: str | Path | Results, processes: ProcessEditor | None) -> Previous:
    with quietly():
        results = given if isinstance(given, Results) else open_results(given)
    study = results.study
    if results.provenance["kind"] != "season" or not isinstance(study, MetapopulationStudy):
        raise InputError(f"--previous needs the results of metapop season, not of {results.provenance['kind']}.")
    season = results.season.iloc[0]
    if not season.quota_birds >= 0:
        raise InputError("--previous: those results set no quota, because they had too few replicates.")
    if study.python_processes:
        study = with_processes(study, processes)
    return Previous(study, int(season.year), season.total_estimate, season.quota_birds)
