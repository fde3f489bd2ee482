"""Fitting models to survey data."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from metapop.api.running import Options, Running, simulating
from metapop.api.studies import Overrides, StudyLike, load_as
from metapop.errors import InputError, listing, reported_as_input, warn
from metapop.fitting.survey_study import Survey, fitted_study
from metapop.fitting.weighing import calibrate, priors_alone
from metapop.metapopulation import MetapopulationStudy
from metapop.observations.evidence import read_evidence
from metapop.readers import breeding_survey
from metapop.readers.account import recording
from metapop.readers.files import read_file
from metapop.readers.tables import read_table
from metapop.results import Results, new_results
from metapop.study.maps import Map
from spei_data import ClimateDataError


@reported_as_input(ClimateDataError)
@recording()
def fit_counts(
    counts: str | Path,
    study: StudyLike = "victoria",
    overrides: Overrides = None,
    *,
    spei: str | Path | None = None,
    regions: str | Path | None = None,
    name_field: str = "name",
    estimates: str | Path | None = None,
    species: Sequence[str] = (),
    like: str | None = None,
    layer: str | None = None,
) -> Results:
    """Fit carrying capacity to counts. `results.study` is a study that runs, drafted from `study`."""
    if (
        study == "victoria"
        and not like
        and breeding_survey.is_its_table(read_table(read_file(counts), breeding_survey.COLUMNS))
    ):
        warn("This is the North American breeding survey, so the fit starts from prairie-strata.")
        study = "prairie-strata"
    base = load_as(MetapopulationStudy, study)
    survey = Survey(
        read_file(counts),
        None
        if regions is None
        else Map.model_construct(polygons=read_file(regions), name_field=name_field, layer=layer),
        None if estimates is None else read_file(estimates),
        [species] if isinstance(species, str) else species,
        like,
    )
    fitted, tables = fitted_study(base, survey, {**(overrides or {}), **({"climate.spei": spei} if spei else {})})
    results = new_results("fit capacity", fitted, tables)
    files = (survey.counts, survey.estimates)
    results.provenance["input_sha256"] |= {file.name: file.sha256 for file in files if file}
    return results


@reported_as_input(ClimateDataError)
@simulating
def calibrate_study(
    study: StudyLike,
    counts: str | Path | Sequence[str | Path],
    overrides: Overrides = None,
    *,
    priors_only: bool = False,
    **options: Unpack[Options],
) -> Results:
    """Fit the whole model to one table or several. `results.study` is a study that draws from the posterior.

    A study that was calibrated before carries on from its draws. With `priors_only` nothing is fitted, and the table
    `priors` has what the priors alone imply for the counts.
    """
    files = [read_file(path) for path in ([counts] if isinstance(counts, str | Path) else counts)]
    if not files:
        raise InputError("give at least one table of counts.")
    running = Running(**options)
    given = running.load(MetapopulationStudy, study, overrides)
    loaded, rows = read_evidence(files, given, given.fitting.bag_cv)
    if priors_only:
        return new_results("priors", loaded, priors_alone(loaded, rows))
    with running.runner(f"calibrate {[file.sha256 for file in files]}", loaded) as runner:
        results = new_results("calibrate", *calibrate(loaded, rows, listing(file.name for file in files), runner))
    results.provenance["input_sha256"] |= {file.name: file.sha256 for file in files}
    return results
