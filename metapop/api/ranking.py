"""Ranking a study's parameters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from metapop.api.running import Options, Running, simulating, with_given
from metapop.api.studies import Overrides, StudyLike, load_study, task_of
from metapop.errors import InputError, reported_as_input, warn
from metapop.ranking.analysis import rank, sample
from metapop.ranking.runs import read_runs
from metapop.readers.account import recording
from metapop.readers.files import read_file
from metapop.readers.tables import fold, read_table
from metapop.results import Results, new_results, open_results
from metapop.store.provenance import read_record
from metapop.study.base import Study
from metapop.study.parameters import parameter_table
from sensitivity import SensitivityError, analyse_table
from sensitivity.designs import designs_for, require_kind

_ANALYSIS_KEYS = ("sensitivity.method", "sensitivity.folds")


@simulating
def rank_parameters(
    study: StudyLike | Results,
    overrides: Overrides = None,
    *,
    method: str | None = None,
    samples: int | None = None,
    folds: int | None = None,
    advice: bool = False,
    survey: str | Path | None = None,
    factors: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Results:
    """A global sensitivity analysis over the study's ranges.

    Given earlier sensitivity results, or their folder, it analyses that sample again without simulating.
    `factors` are ranked beside the parameters: "model" for the rival models, and "climate_model".
    With `advice`, it says instead what knowing each unknown would add to the advised bag. The main table is then
    `worth`, and `samples` is the number of futures. `survey` is then a table of counts, as `set_season` takes it.
    """
    running = Running(**options)
    if advice:
        from metapop.api.worth import worth_knowing  # ranking alone need not wait for all of the advice to load
        from metapop.metapopulation import MetapopulationStudy

        if method or folds or factors or isinstance(study, Results):
            raise InputError("--advice simulates a study afresh, and takes no --method, --folds or --factor.")
        given = {"replicates": samples, "quota.survey": survey}
        asked = running.load(MetapopulationStudy, study, with_given(overrides, given))
        with running.runner("worth", asked) as runner:
            runner.expect(8)
            return worth_knowing(asked, runner)
    if survey:
        raise InputError("a survey does not change the ranking of parameters. It goes with --advice.")
    flags: dict[str, object] = {
        "sensitivity.method": method,
        "sensitivity.samples": samples,
        "sensitivity.folds": folds,
    }
    flags["sensitivity.factors"] = [factors] if isinstance(factors, str) else factors
    settings = with_given(overrides, flags | {"seed": running.seed})
    if isinstance(study, str | Path) and (read_record(Path(study)) or {}).get("kind") == "sensitivity":
        study = open_results(study)
    loaded, tables = (
        _finished(study, settings) if isinstance(study, Results) else (running.load(Study, study, settings), {})
    )
    with reported_as_input(SensitivityError), running.runner("sensitivity", loaded, resumable=not tables) as runner:
        runner.expect(1 + len(loaded.chosen_species))
        tables = tables or sample(loaded, task_of(loaded, "rows"), runner) | {"parameters": parameter_table(loaded)}
        return new_results("sensitivity", loaded, rank(loaded, tables, runner) | tables)


@recording()
def rank_table(file: Path, outputs: Sequence[str], method: str, folds: int | None, seed: int) -> Results:
    """Analyse a user's own table of finished runs."""
    table = read_table(read_file(file), outputs)
    names = [table.header[table.need(name)] for name in outputs]
    columns = {name: table.need(name) for name in table.header if name and fold(name) not in ("run", "id", "runid")}
    runs = read_runs(table, list(columns.values()))
    if len(idle := runs.columns[runs.nunique() == 1].difference(names)):
        warn(f"{table.label}: {', '.join(idle)} never changes, so its influence cannot be seen.")
    with reported_as_input(SensitivityError, f"{table.label}: "):
        tables = analyse_table(runs, names, method, folds=folds, seed=seed).tables()
    for each in tables.values():
        each.insert(0, "species", "")
    results = new_results("sensitivity table", None, tables | {"samples": runs})
    results.provenance["seed"] = seed
    return results


@reported_as_input(SensitivityError)
def _finished(earlier: Results, settings: dict[str, Any]) -> tuple[Study, dict[str, pd.DataFrame]]:
    if earlier.study is None or "repeats" not in earlier.tables:
        raise InputError("these results hold no sensitivity sample. Give the study instead.")
    for key in settings:
        if key not in _ANALYSIS_KEYS:
            raise InputError(f"{key} cannot change in a finished sample. To simulate again, give its study.toml.")
    study = load_study(earlier.study, settings)
    require_kind(designs_for(earlier.study.sensitivity.method)[0], study.sensitivity.method)
    return study, {name: earlier.tables[name] for name in ("samples", "repeats", "ranges", "parameters")}
