"""Fitting models to survey data."""

from collections.abc import Sequence
from pathlib import Path

from metapop.api.studies import Overrides, StudyLike, load_harvest_study, load_study
from metapop.errors import InputError, reported_as_input
from metapop.fitting.survey_study import Survey, calibrated
from metapop.kinds import FITS, SCHEMAS, command_for
from metapop.readers.files import read_file
from metapop.report.sources import parameter_table
from metapop.results import Results, new_results
from metapop.study.base import FORMAT
from metapop.study.loading import Draft, check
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
) -> Results:
    """Fit carrying capacity to counts. `results.study` is a study that runs, drafted from `study`."""
    base = load_harvest_study(study)
    survey = Survey(
        read_file(counts),
        None if regions is None else Map.model_construct(polygons=read_file(regions), name_field=name_field),
        None if estimates is None else read_file(estimates),
        [species] if isinstance(species, str) else species,
        like,
    )
    fitted, tables = calibrated(base, survey, {**(overrides or {}), **({"climate.spei": spei} if spei else {})})
    results = new_results("fit capacity", fitted, tables)
    files = (survey.counts, survey.estimates)
    results.provenance["input_sha256"] |= {file.name: file.sha256 for file in files if file}
    return results


def fit_model(
    source: StudyLike, overrides: Overrides = None, *, model: str | None = None, seed: int | None = None
) -> Results:
    """A Bayesian fit: a catalog name or a fit file or, with model="logistic", a table of counts and harvests."""
    settings = {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    if model is None:
        fit = load_study(source, settings)
    elif model == "logistic":
        document = {"format": FORMAT, "model": model, "title": f"Logistic growth fitted to {Path(str(source)).name}"}
        fit = check(Draft("the fit", Path(), "", document).overridden({"table": str(source)} | settings), SCHEMAS)
    else:
        raise InputError(
            f"--model {model}: choose capacity or logistic. For harvest rates, run "
            "`metapop fit midcontinent-harvest-rates --set added=TABLE`, or the same for eastern."
        )
    if fit.model not in FITS:
        raise InputError(
            f"'{fit.title}' is not a fit. Use `metapop {command_for(fit.model)}`, or give a table of counts."
        )
    return new_results(f"fit {fit.model}", fit, FITS[fit.model][1](fit) | {"parameters": parameter_table(fit)})
