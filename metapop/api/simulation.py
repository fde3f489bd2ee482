"""Running a study."""

from typing import Unpack

from metapop.api.running import Options, Running, simulating
from metapop.api.studies import Overrides, StudyLike, describe_study, task_of
from metapop.results import Results, new_results
from metapop.study.base import Study


@simulating
def run_study(
    study: StudyLike,
    overrides: Overrides = None,
    **options: Unpack[Options],
) -> Results:
    """Simulate a study."""
    running = Running(**options)
    loaded = running.load(Study, study, overrides)
    with running.runner("run", loaded) as runner:
        tables = task_of(loaded, "run")(loaded, runner) | describe_study(loaded).tables
    return new_results(f"run {loaded.model}", loaded, tables)
