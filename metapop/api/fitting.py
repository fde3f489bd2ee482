"""Fitting models to survey data."""

from collections.abc import Sequence
from pathlib import Path

from metapop.api.studies import Overrides, StudyLike, load_as
from metapop.errors import reported_as_input
from metapop.fitting.survey_study import Survey, calibrated
from metapop.harvest.study import HarvestStudy
from metapop.readers.files import read_file
from metapop.results import Results, new_results
from metapop.study.maps import Map
from spei_data import ClimateDataError


@reported_as_input(ClimateDataError)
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
    base = load_as(HarvestStudy, study)
    survey = Survey(
        read_file(counts),
        None
        if regions is None
        else Map.model_construct(polygons=read_file(regions), name_field=name_field, layer=layer),
        None if estimates is None else read_file(estimates),
        [species] if isinstance(species, str) else species,
        like,
    )
    fitted, tables = calibrated(base, survey, {**(overrides or {}), **({"climate.spei": spei} if spei else {})})
    results = new_results("fit capacity", fitted, tables)
    files = (survey.counts, survey.estimates)
    results.provenance["input_sha256"] |= {file.name: file.sha256 for file in files if file}
    return results
