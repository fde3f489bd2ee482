"""Quota advice."""

from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

from metapop.api.running import Options, Running, simulating, with_given
from metapop.api.studies import Overrides, StudyLike, describe_study
from metapop.futures.strategy import QuotaRule
from metapop.metapopulation import MetapopulationStudy
from metapop.observations.spring import counted
from metapop.quota.advice import quota_tables
from metapop.results import Results, new_results


@simulating
def advise_quota(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    rules: Mapping[str, QuotaRule] | None = None,
    survey: str | Path | None = None,
    standard: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Compare harvest rules in closed-loop trials. The main table is `advice`.

    `rules` adds your own, each a function (count, usual, spei, rate) -> birds, of arrays.
    `survey` is a table of counts, and `standard` a name, as `set_season` takes them.
    """
    running = Running(**options)
    overrides = with_given(overrides, {"quota.survey": survey, "quota.standard": standard})
    given = running.load(MetapopulationStudy, study, overrides)
    counts = counted(given, given.quota.survey)
    loaded = counts.study
    with running.runner("quota", loaded, resumable=not rules) as runner:
        runner.expect(5)
        tables = quota_tables(counts, runner, rules or {})
    return new_results("quota", loaded, tables | describe_study(loaded).tables, rules or ())
