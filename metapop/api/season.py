"""Setting this year's season."""

from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

from metapop.api.running import Options, Running, simulating, with_given
from metapop.api.studies import Overrides, ProcessEditor, StudyLike, with_processes
from metapop.errors import InputError, quietly
from metapop.futures.strategy import QuotaRule
from metapop.metapopulation import MetapopulationStudy
from metapop.results import Results, new_results, open_results
from metapop.season.basis import basis_of
from metapop.season.changes import Previous
from metapop.season.inputs import read_inputs
from metapop.season.setting import setting_of
from metapop.season.tables import season_tables
from metapop.study.parameters import parameter_table


@simulating
def set_season(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    survey: str | Path | None = None,
    seasons: str | Path | None = None,
    rate: float | None = None,
    rules: Mapping[str, QuotaRule] | None = None,
    previous: str | Path | Results | None = None,
    cutoff: int | None = None,
    **options: Unpack[Options],
) -> Results:
    """One quota for all species, and the bag limit and season length that fit it. The main table is `season`.

    `survey` and `seasons` are tables. `rate` is a share of the birds counted that has been decided already.
    `previous` is an earlier season's results, or their folder. `cutoff` is the last year whose data may be used.
    `rules` are your own, as `advise_quota` takes them. They are given the totals of all species.
    """
    given = {"season.survey": survey, "season.seasons": seasons, "season.rate": rate, "season.cutoff": cutoff}
    running = Running(**options)
    inputs = read_inputs(running.load(MetapopulationStudy, study, with_given(overrides, given)))
    earlier = None if previous is None else _previous(previous, running.processes)
    command = "season" if earlier is None else f"season after {earlier.year}, {earlier.quota}"
    with running.runner(command, inputs.study, resumable=not rules) as runner:
        tables = season_tables(setting_of(basis_of(inputs, runner, rules)), earlier)
    return new_results("season", inputs.study, tables | {"parameters": parameter_table(inputs.study)}, rules or ())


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
