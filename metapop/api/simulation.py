"""Running a study."""

from concurrent.futures import Executor
from pathlib import Path

from metapop.api.studies import Overrides, ProcessEditor, StudyLike, describe_study, load_study, task_of, with_processes
from metapop.errors import keeping_notes
from metapop.execution.runner import open_runner
from metapop.results import Results, new_results


@keeping_notes()
def run_study(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    processes: ProcessEditor | None = None,
) -> Results:
    """Simulate a study. The numbers depend on the seed, never on `workers`.

    `processes` receives the year's list of processes and returns the list to use instead.
    `scheduler` is the address of a Dask cluster. `checkpoints` is a folder that keeps finished chunks.
    """
    loaded = with_processes(load_study(study, overrides, seed=seed), processes)
    with open_runner(workers, progress, scheduler, checkpoints, ("run", loaded)) as runner:
        tables = task_of(loaded, "run")(loaded, runner) | describe_study(loaded).tables
    return new_results(f"run {loaded.model}", loaded, tables)
