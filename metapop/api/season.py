"""Setting this year's season."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Unpack

from metapop.api.running import Options, Running, simulating, with_given
from metapop.api.studies import Overrides, ProcessEditor, StudyLike, load_as, with_processes
from metapop.errors import InputError, quietly
from metapop.futures.strategy import QuotaRule
from metapop.metapopulation import MetapopulationStudy
from metapop.results import Results, new_results, open_results
from metapop.season.basis import basis_of
from metapop.season.blanks import blank_survey, past_seasons
from metapop.season.changes import Previous
from metapop.season.inputs import read_inputs
from metapop.season.setting import setting_of
from metapop.season.tables import season_tables
from metapop.store.csv import to_csv
from metapop.store.folder import check_file, write_file
from metapop.study.parameters import parameter_table

# How often a usual season simulates, for the progress bar.
STEPS = 8


@simulating
def set_season(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    survey: str | Path | None = None,
    seasons: str | Path | None = None,
    rate: float | Sequence[float] | None = None,
    standard: str | None = None,
    rules: Mapping[str, QuotaRule] | None = None,
    previous: str | Path | Results | None = None,
    cutoff: int | None = None,
    **options: Unpack[Options],
) -> Results:
    """One quota for all species, and the bag limit and season length that fit it. The main table is `season`.

    `survey` and `seasons` are tables. `rate` is a share of the birds counted that has been decided already,
    or a list of constant shares to compare with the advice. `standard` is precautionary, commonwealth or strict.
    `previous` is an earlier season's results, or their folder. `cutoff` is the last year whose data may be used.
    `rules` are your own, as `advise_quota` takes them. They are given the totals of all species.
    """
    given: dict[str, object] = {
        "season.survey": survey,
        "season.seasons": seasons,
        "season.cutoff": cutoff,
        "quota.standard": standard,
    }
    given["season.rates" if isinstance(rate, Collection) else "season.rate"] = rate
    running = Running(**options)
    inputs = read_inputs(running.load(MetapopulationStudy, study, with_given(overrides, given)))
    earlier = None if previous is None else _previous(previous, running.processes)
    command = "season" if earlier is None else f"season after {earlier.year}, {earlier.quota}"
    with running.runner(command, inputs.study, resumable=not rules) as runner:
        runner.expect(STEPS)
        tables = season_tables(setting_of(basis_of(inputs, runner, rules)), earlier)
    return new_results("season", inputs.study, tables | {"parameters": parameter_table(inputs.study)}, rules or ())


def init_tables(study: StudyLike, folder: str | Path = ".", *, force: bool = False) -> tuple[Path, Path]:
    """Write a copy of the study's table of past seasons, and a blank survey. Their paths are returned in that order."""
    loaded = load_as(MetapopulationStudy, study, None, None)
    seasons, blank = past_seasons(loaded), b"".join(to_csv(blank_survey(loaded)))
    paths = Path(folder, "seasons" + "".join(Path(seasons.name).suffixes)), Path(folder, "survey.csv")
    for path in paths:
        check_file(path, force)
    for path, content in zip(paths, (seasons.content, blank), strict=True):
        write_file(path, content, force)
    return paths


def _previous(given: str | Path | Results, processes: ProcessEditor | None) -> Previous:
    with quietly():
        results = given if isinstance(given, Results) else open_results(given)
    study = results.study
    if results.provenance["kind"] != "season" or not isinstance(study, MetapopulationStudy):
        raise InputError(f"--previous needs the results of metapop season, not of {results.provenance['kind']}.")
    season = results.season.iloc[0]
    if not season.safe_quota_birds >= 0:
        raise InputError("--previous: those results set no quota, because they had too few replicates.")
    if study.python_processes:
        study = with_processes(study, processes)
    names = results.species.species
    return Previous(study, season, names.tolist(), names[results.species.closed].tolist())
