"""Setting this year's season."""

from concurrent.futures import Executor
from pathlib import Path

from metapop.api.studies import Overrides, ProcessEditor, StudyLike, load_as, with_processes
from metapop.execution.runner import open_runner
from metapop.metapopulation import MetapopulationStudy
from metapop.results import Results, new_results
from metapop.season.inputs import read_inputs
from metapop.season.tables import Setting
from metapop.study.parameters import parameter_table


def set_season(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    survey: str | Path | None = None,
    seasons: str | Path | None = None,
    rate: float | None = None,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    processes: ProcessEditor | None = None,
) -> Results:
    """One quota for all species, and the bag limit and season length that fit it. The main table is `season`.

    `survey` and `seasons` are tables. `rate` is a share of the birds counted that has been decided already.
    """
    given = {"season.survey": survey, "season.seasons": seasons, "season.rate": rate}
    settings = {**(overrides or {}), **{key: value for key, value in given.items() if value is not None}}
    inputs = read_inputs(with_processes(load_as(MetapopulationStudy, study, settings, seed), processes))
    with open_runner(workers, progress, scheduler, checkpoints, ("season", inputs.study)) as runner:
        tables = Setting(inputs, runner).tables()
    return new_results("season", inputs.study, tables | {"parameters": parameter_table(inputs.study)})
