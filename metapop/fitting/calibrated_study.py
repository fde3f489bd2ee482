"""A study whose runs draw their parameters, and the birds that they start from, from a posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from metapop.decide.tempering import Found
from metapop.errors import listing
from metapop.fitting.calibration import Fit
from metapop.fitting.drafting import Document, cite, newest_document
from metapop.fitting.filtering import remembered
from metapop.fitting.learning import as_file
from metapop.fitting.priors import stored
from metapop.fitting.problem import Problem
from metapop.fitting.settings import CalibrationStudy
from metapop.model.climate import compares_futures
from metapop.model.hunted import HuntedBirds
from metapop.model.posterior import LUCK, USUAL_YEARS, as_columns, state_name
from metapop.study.keys import Key, covers, join_key, split_key
from metapop.study.loading import document_of

_KINDS = {"b": "bool", "f": "float64"}
_ESTIMATED = "the calibrated birds in the last year, and their mean over the last ten"


def calibrated_document(study: CalibrationStudy, fits: Sequence[Fit], source: str) -> Document:
    """Of one model."""
    document = newest_document(study)
    for fit in fits:
        problem, draws = fit.problem, _draws_table(fit.problem, fit.found)
        document["species"][problem.species] = document_of(problem.study)["species"][problem.species]
        _enter_posterior(document, fit, draws, source, shared=len(fits) == 1)
        _enter_estimate(document, problem, draws)
    carried_on = any(study.species[fit.problem.species].posterior for fit in fits)
    if (study.run.first_year is None or carried_on) and not compares_futures(study):
        records = [fit.problem.record for fit in fits]
        document["run"]["first_year"] = max(int(each.years[-1]) + (not each.season_to_come) for each in records)
    return document


def _draws_table(problem: Problem, found: Found) -> pd.DataFrame:
    """Shuffled, so that any few rows stand for the whole."""
    values, census = problem.values(found["deviates"]), found["census"]
    columns = {join_key(key): values[name].to_numpy() for name, each in problem.priors.items() for key in each.keys}
    for index, region in enumerate(problem.study.regions):
        birds = found["counted_birds" if problem.record.season_to_come else "birds"][..., index]
        columns |= as_columns(("birds", region), birds)
        columns[state_name("census", region)] = census[:, -1, index]
        columns[state_name("usual", region)] = census[:, -USUAL_YEARS:, index].mean(axis=1).round()
        if LUCK in found:
            columns[state_name(LUCK, region)] = found[LUCK][:, index]
    for key, entry in remembered(found).items():
        columns |= as_columns(key, entry)
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


def _enter_posterior(document: Document, fit: Fit, draws: pd.DataFrame, source: str, shared: bool) -> None:
    """A parameter of the whole study shows its mean only if one species has been fitted to it."""
    problem, posterior, evidence = fit.problem, fit.tables["posterior"], fit.tables["evidence"].iloc[0]
    parameters = list(problem.study.parameters())
    values: dict[str, float] = {}
    keys: dict[str, list[Key]] = {"prior": [], "counts": []}
    for row in posterior.itertuples():
        key = split_key(row.parameter)
        table, last = _holder(document, key)
        if shared or key[0] == "species":
            table[last] = float(f"{row.mean:.5g}")
            keys[row.decided_by].append(next(each for each in parameters if covers(each, key)))
            if isinstance(table, dict) and f"{last}_limits" in table:
                table[f"{last}_limits"] = [float(f"{limit:.5g}") for limit in (row.lower, row.upper)]
                keys[row.decided_by].append((*key[:-1], f"{last}_limits"))
        values[row.parameter] = table[last]
    document["species"][problem.species]["posterior"] = {
        "draws": as_file(draws, "draws.csv"),
        "values": values,
        "failed": not fit.tables["checks"].passed.all(),
        "season_to_come": problem.record.season_to_come,
        "counts": as_file(problem.record.with_totals, "counts.csv"),
        "forecasts": as_file(fit.forecasts, "forecasts.csv"),
        "priors": stored(problem.priors),
        "log_evidence": round(float(evidence.log_evidence), 4),
        "evidence_error": round(float(evidence.standard_error), 4),
    }
    if remembered(fit.found):
        document["species"][problem.species]["posterior"]["remembered"] = {
            join_key(key): {"shape": list(entry.shape[1:]), "kind": _KINDS.get(entry.dtype.kind, "int64")}
            for key, entry in remembered(fit.found).items()
        }
    fitted = f"calibrated to the counts of {problem.record.years[0]} to {problem.record.last_count} in {source}"
    assumed = f"from its range, which the counts in {source} could not settle"
    cite(document, keys["prior"], "assumed", assumed, unreached_note(problem.study, problem.species, fit.unreached))
    cite(document, keys["counts"], "fitted", fitted, _limit(problem))


def unreached_note(study: CalibrationStudy, species: str, regions: Sequence[str]) -> str:
    if not regions:
        return ""
    return (
        f"The {study.species_name(species)} never came near its carrying capacity in "
        f"{listing(map(study.region_name, regions), 6)}. So that capacity, and the floor that follows from it, come "
        "more from the prior than from the counts."
    )


def _limit(problem: Problem) -> str:
    record = problem.record
    when = f"at the count of {record.years[-1]}" if record.season_to_come else f"after {record.years[-1]}"
    limit = (
        f"The {problem.study.species_name(problem.species)} is calibrated to counts. Each future takes its parameters, "
        f"and its numbers {when}, from one draw of that fit."
    )
    if problem.study.fitting.drift:
        limit += (
            f" Its carrying capacity drifted up to {record.last_count}, and then stays, unless drift.carried_on is set."
        )
    return limit


def _enter_estimate(document: Document, problem: Problem, draws: pd.DataFrame) -> None:
    """A study without an estimate of its own takes the model's, so that a quota can be given in birds."""
    survey, regions = document["species"][problem.species]["survey"], HuntedBirds(problem.study).regions
    now = draws[[state_name("census", region) for region in regions]].sum(axis=1)
    usual = draws[[state_name("usual", region) for region in regions]].sum(axis=1)
    source = problem.study.sources_by_key().get(("species", problem.species, "survey", "estimate"))
    ours = source is None or source.citation == _ESTIMATED
    if ours and not problem.study.run.percent_only and usual.median() > 0:
        survey |= {"estimate": float(now.median()), "usual": float(usual.median())}
        survey["year"] = int(problem.record.years[-1])
        keys = [("species", problem.species, "survey", name) for name in ("estimate", "usual")]
        cite(document, keys, "fitted", _ESTIMATED)
        if all(
            problem.study.species[problem.species].errors_of(each.survey).count_scale for each in problem.record.counts
        ):
            # A quota in birds is only as good as the scale, and that error never averages out.
            errors = document["quota"]["uncertainty"]
            errors["survey_bias_cv"] = round(float(np.clip(now.std() / now.mean(), errors["survey_bias_cv"], 1)), 2)
            cite(document, [("quota", "uncertainty", "survey_bias_cv")], "fitted", "the doubt about the index's scale")


def _holder(table: Any, key: Key) -> tuple[Any, Any]:
    """The innermost table or list of a key, and its place there."""
    place: Any = int(key[0]) if isinstance(table, list) else key[0]
    if not key[1:]:
        return table, place
    # A region whose K comes from a table has no entry yet.
    return _holder(table[place] if isinstance(table, list) else table.setdefault(place, {}), key[1:])
