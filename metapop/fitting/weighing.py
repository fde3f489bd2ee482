"""Each rival model fitted to the same record, and weighed by how well it foretold it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from metapop.errors import InputError, listing, warn
from metapop.execution.runner import Runner
from metapop.fitting.calibrated_study import calibrated_document
from metapop.fitting.calibration import Fit, fit_species
from metapop.fitting.drafting import Document, cite
from metapop.fitting.settings import CalibrationStudy
from metapop.model.rivals import Model, models_of
from metapop.study.loading import document_of, revised
from metapop.study.varying import with_values

# A model with less would drop out for good, and could not win back its place next year.
LEAST_WEIGHT = 1e-4
Tables = dict[str, pd.DataFrame]


def calibrate(
    study: CalibrationStudy, counts: pd.DataFrame, source: str, runner: Runner
) -> tuple[CalibrationStudy, Tables]:
    """The study that is returned draws from the posteriors.

    Its own species are those of the model with most weight.
    """
    models = _to_fit(study)
    runner.expect(len(models))
    fits = {model.name: fit_species(model.study, counts, runner) for model in models}
    documents = {model.name: calibrated_document(model.study, fits[model.name], source) for model in models}
    if len(models) == 1:
        return revised(models[0].study, documents[models[0].name]), _joined(fits[models[0].name])
    tables = {name: _joined(own) for name, own in fits.items()}
    weights = _weights(models, {name: own["evidence"] for name, own in tables.items()})
    best = next(model for model in models if model.name == weights.weight.idxmax())
    document = documents[best.name]
    for model in models:
        entry: Document = {
            "weight": float(f"{weights.weight[model.name]:.4g}"),
            "description": study.models[model.name].description,
        }
        if model is not best:
            entry["study"] = _with_files(model.study, documents[model.name])
        document["models"][model.name] = entry
    cite(
        document, [("models", "*", "weight")], "fitted", f"the earlier weights times each model's evidence in {source}"
    )
    joined = {
        name: pd.concat(
            [own[name].assign(model=model) for model, own in tables.items() if name in own], ignore_index=True
        )
        for name in tables[best.name]
    }
    return revised(best.study, document), joined | {"weights": weights.reset_index()}


def _to_fit(study: CalibrationStudy) -> list[Model[CalibrationStudy]]:
    """Those with a weight. One that is a fit already cannot be weighed against one that is not."""
    models = list(models_of(study, reported=False).rivals)
    fresh = [model for model in models if not _is_fitted(model.study)]
    models = fresh or models
    left_out = [name for name in study.models if name not in [model.name for model in models]]
    if left_out:
        warn(
            f"The calibrated study leaves out the models that have no weight or are fits already: {listing(left_out)}."
        )
    return [Model(model.name, model.weight, with_values(model.study, {("models",): {}})) for model in models]


def _is_fitted(study: CalibrationStudy) -> bool:
    return any(study.species[name].posterior for name in study.chosen_species)


def _joined(fits: Sequence[Fit]) -> Tables:
    names = dict.fromkeys(name for fit in fits for name in fit.tables)
    return {
        name: pd.concat([fit.tables[name] for fit in fits if name in fit.tables], ignore_index=True) for name in names
    }


def _weights(models: Sequence[Model[CalibrationStudy]], evidence: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """By model. `weight_by_fit` is what the weight would be if a wide prior cost nothing."""
    common = set.intersection(*(set(table.species) for table in evidence.values()))
    if not common:
        raise InputError("the models have no counted species in common, so they cannot be weighed against each other.")
    rows = []
    for model in models:
        own = evidence[model.name][evidence[model.name].species.isin(common)]
        posteriors = [model.study.species[name].posterior for name in common]
        # The weights that it comes with have the earlier evidence in them already.
        counted = sum(posterior.log_evidence or 0 for posterior in posteriors if posterior)
        rows.append(
            {
                "model": model.name,
                "weight_before": model.weight,
                "log_evidence": own.log_evidence.sum(),
                "standard_error": np.linalg.norm(own.standard_error),
                "log_likelihood": own.log_likelihood.sum(),
                "log_prior": np.log(model.weight) - counted,
            }
        )
    table = pd.DataFrame(rows).set_index("model")
    table["weight_before"] /= table.weight_before.sum()
    table["weight"] = softmax((table.log_prior + table.log_evidence).to_numpy()).clip(LEAST_WEIGHT)
    table["weight_by_fit"] = softmax((table.log_prior + table.log_likelihood).to_numpy())
    return table.drop(columns=["log_prior", "log_likelihood"])


def _with_files(study: CalibrationStudy, document: Document) -> Document:
    """A rival is held whole, so its document must carry the files that only it knows."""
    checked = revised(study, document)
    whole = document_of(checked)
    for key, file in checked.files_by_key().items():
        table = whole
        for name in key[:-1]:
            table = table[name]
        table[key[-1]] = file
    return whole
