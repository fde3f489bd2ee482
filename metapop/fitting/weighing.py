"""Each rival model fitted to the same record, and weighed by how well it foretold it."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from metapop.errors import InputError, listing, warn
from metapop.execution.runner import Runner
from metapop.fitting.calibrated_study import calibrated_document
from metapop.fitting.calibration import Fit, fit_species, problems_of
from metapop.fitting.drafting import Document, cite
from metapop.fitting.predictions import prior_table
from metapop.fitting.settings import CalibrationStudy
from metapop.model.rival_settings import ALL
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
    weights = _weights(models, study, {name: own["evidence"] for name, own in tables.items()})
    best = next(model for model in models if model.name == weights.weight.idxmax())
    document = documents[best.name]
    for model in models:
        weight = float(f"{weights.weight[model.name]:.4g}")
        entry: Document = {
            "weight": weight,
            "prior": {"weight": float(weights.weight_at_first[model.name]), "became": weight},
            "description": study.models[model.name].description,
        }
        if model is not best:
            entry["study"] = _with_files(model.study, documents[model.name])
            entry["set"] = _own_calibration(model.study, best.study)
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


def priors_alone(study: CalibrationStudy, counts: pd.DataFrame) -> Tables:
    """What the study's own model expects of the counts, before any fitting."""
    problems, _ = problems_of(with_values(study, {("models",): {}}), counts)
    return {"priors": pd.concat(map(prior_table, problems), ignore_index=True)}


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


def _weights(
    models: Sequence[Model[CalibrationStudy]], study: CalibrationStudy, evidence: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """By model. `weight_by_fit` is what the weight would be if a wide prior cost nothing."""
    common = set.intersection(*(set(table.species) for table in evidence.values()))
    if not common - {ALL}:
        raise InputError("the models have no counted species in common, so they cannot be weighed against each other.")
    rows, log_priors = [], _log_priors(models, study, common - {ALL})
    for model in models:
        own = evidence[model.name][evidence[model.name].species.isin(common)]
        rows.append(
            {
                "model": model.name,
                "weight_before": model.weight,
                "log_evidence": own.log_evidence.sum(),
                "standard_error": np.linalg.norm(own.standard_error),
                "log_likelihood": own.log_likelihood.sum(),
                "log_prior": log_priors[model.name],
            }
        )
    table = pd.DataFrame(rows).set_index("model")
    table["weight_before"] /= table.weight_before.sum()
    table["weight"] = softmax((table.log_prior + table.log_evidence).to_numpy()).clip(LEAST_WEIGHT)
    table["weight_by_fit"] = softmax((table.log_prior + table.log_likelihood).to_numpy())
    table["weight_at_first"] = softmax(table.log_prior.to_numpy())
    return table.drop(columns=["log_prior", "log_likelihood"])


def _log_priors(
    models: Sequence[Model[CalibrationStudy]], study: CalibrationStudy, species: Collection[str]
) -> dict[str, float]:
    """The weights before any counts, since the evidence is always that of the whole record."""
    rivals = {model.name: study.models[model.name] for model in models}
    kept = {name: rival.prior for name, rival in rivals.items() if rival.prior and rival.prior.became == rival.weight}
    if len(kept) == len(rivals):
        return {name: float(np.log(max(prior.weight, 1e-300))) for name, prior in kept.items()}
    # The weights are the user's own, or an older release's. They have any earlier evidence in them already.
    logs = {}
    for model in models:
        posteriors = [model.study.species[name].posterior for name in species]
        logs[model.name] = np.log(model.weight) - sum(each.log_evidence or 0 for each in posteriors if each)
    if any(model.weight == LEAST_WEIGHT and _is_fitted(model.study) for model in models):
        warn(f"A weight was held at {LEAST_WEIGHT}, so the first weights are lost. They are taken to have been equal.")
        return dict.fromkeys(logs, 0.0)
    return logs


def _own_calibration(study: CalibrationStudy, best: CalibrationStudy) -> Document:
    """A rival's study holds only its birds, so a later fit would otherwise give it the priors of the best model."""
    own, theirs = (each.fitting.model_dump(exclude_none=True) for each in (study, best))
    return {f"calibration.{key}": value for key, value in own.items() if value != theirs.get(key)}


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
