"""Quota advice."""

from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path

from metapop.api.studies import Overrides, ProcessEditor, StudyLike, describe_study, load_as, with_processes
from metapop.errors import keeping_notes
from metapop.execution.runner import open_runner
from metapop.futures.strategy import QuotaRule
from metapop.metapopulation import MetapopulationStudy
from metapop.observations.spring import counted
from metapop.quota.advice import quota_tables
from metapop.results import Results, new_results


@keeping_notes()
def advise_quota(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    rules: Mapping[str, QuotaRule] | None = None,
    survey: str | Path | None = None,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    processes: ProcessEditor | None = None,
) -> Results:
    """Compare harvest rules in closed-loop trials. The main table is `advice`.

    `rules` adds your own, each a function (count, usual, spei, rate) -> birds, of arrays.
    `survey` is a table of counts, as `set_season` takes it.
    """
    settings = {**(overrides or {}), **({} if survey is None else {"quota.survey": survey})}
    given = with_processes(load_as(MetapopulationStudy, study, settings, seed), processes)
    counts = counted(given, given.quota.survey)
    loaded = counts.study
    with open_runner(workers, progress, scheduler, checkpoints, None if rules else ("quota", loaded)) as runner:
        tables = quota_tables(counts, runner, rules or {})
    results = new_results("quota", loaded, tables | describe_study(loaded).tables)
    if rules:
        results.provenance.setdefault("python_additions", []).extend(rules)
    return results
