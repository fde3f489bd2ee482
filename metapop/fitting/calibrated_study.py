"""A study whose runs draw their parameters, and the birds that they start from, from a posterior."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from metapop.decide.tempering import Found
from metapop.fitting.drafting import Document, cite, newest_document
from metapop.fitting.sampling import Problem
from metapop.fitting.settings import CalibrationStudy
from metapop.model.climate import compares_futures
from metapop.model.hunted import HuntedBirds
from metapop.model.posterior import USUAL_YEARS, state_name
from metapop.readers.files import InputFile
from metapop.study.keys import Key, covers, join_key, split_key
from metapop.study.loading import document_of, revised
from metapop.summaries import select


def draws_table(problem: Problem, found: Found) -> pd.DataFrame:
    """Shuffled, so that any few rows stand for the whole."""
    values, census = problem.values(found["deviates"]), found["census"]
    columns = {join_key(key): values[name].to_numpy() for name, each in problem.priors.items() for key in each.keys}
    for index, region in enumerate(problem.study.regions):
        birds = found["birds"][:, index]
        columns |= {state_name("birds", region, *each): birds[:, *each] for each in np.ndindex(birds.shape[1:])}
        columns[state_name("census", region)] = census[:, -1, index]
        columns[state_name("usual", region)] = census[:, -USUAL_YEARS:, index].mean(axis=1).round()
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


def calibrated_study(
    study: CalibrationStudy,
    fits: Sequence[tuple[Problem, pd.DataFrame]],
    tables: Mapping[str, pd.DataFrame],
    source: str,
) -> CalibrationStudy:
    document = newest_document(study)
    for problem, draws in fits:
        document["species"][problem.species] = document_of(problem.study)["species"][problem.species]
        own = {name: select(tables[name], species=problem.species) for name in ("posterior", "checks")}
        _enter_posterior(document, problem, draws, own["posterior"], source, shared=len(fits) == 1)
        _enter_estimate(document, problem, draws)
        document["species"][problem.species]["posterior"]["failed"] = not own["checks"].passed.all()
    if study.run.first_year is None and not compares_futures(study):
        document["run"]["first_year"] = max(int(problem.record.years[-1]) for problem, _ in fits) + 1
    return revised(study, document)


def _enter_posterior(
    document: Document, problem: Problem, draws: pd.DataFrame, posterior: pd.DataFrame, source: str, shared: bool
) -> None:
    """A parameter of the whole study shows its mean only if one species has been fitted to it."""
    values: dict[str, float] = {}
    keys: dict[str, list[Key]] = {"prior": [], "counts": []}
    for row in posterior.itertuples():
        key = split_key(row.parameter)
        table, last = _holder(document, key)
        if shared or key[0] == "species":
            table[last] = float(f"{row.mean:.5g}")
            keys[row.decided_by].append(next(each for each in problem.study.parameters() if covers(each, key)))
            if isinstance(table, dict) and f"{last}_limits" in table:
                table[f"{last}_limits"] = [float(f"{limit:.5g}") for limit in (row.lower, row.upper)]
                keys[row.decided_by].append((*key[:-1], f"{last}_limits"))
        values[row.parameter] = table[last]
    content = draws.to_csv(index=False, float_format="%.12g", lineterminator="\n").encode()
    file = InputFile("draws.csv", "draws.csv", content)
    document["species"][problem.species]["posterior"] = {"draws": file, "values": values}
    first, last_year = problem.record.years[[0, -1]]
    limit = (
        f"The {problem.study.species_name(problem.species)} is calibrated to counts. Each future takes its parameters, "
        f"and its numbers after {last_year}, from one draw of that fit."
    )
    cite(document, keys["prior"], "assumed", f"the middle of its range, which the counts in {source} hardly moved")
    cite(document, keys["counts"], "fitted", f"calibrated to the counts of {first} to {last_year} in {source}", limit)


def _enter_estimate(document: Document, problem: Problem, draws: pd.DataFrame) -> None:
    """A study without an estimate of its own takes the model's, so that a quota can be given in birds."""
    survey, regions = document["species"][problem.species]["survey"], HuntedBirds(problem.study).regions
    now = draws[[state_name("census", region) for region in regions]].sum(axis=1)
    usual = draws[[state_name("usual", region) for region in regions]].sum(axis=1)
    if "estimate" not in survey and not problem.study.run.percent_only and usual.median() > 0:
        survey |= {"estimate": float(now.median()), "usual": float(usual.median())}
        survey["year"] = int(problem.record.years[-1])
        keys = [("species", problem.species, "survey", name) for name in ("estimate", "usual")]
        cite(document, keys, "fitted", "the calibrated birds in the last year, and their mean over the last ten")
        if survey["count_scale"]:
            # A quota in birds is only as good as the scale, and that error never averages out.
            errors = document["quota"]["uncertainty"]
            errors["survey_bias_cv"] = round(float(np.clip(now.std() / now.mean(), errors["survey_bias_cv"], 1)), 2)
            cite(document, [("quota", "uncertainty", "survey_bias_cv")], "fitted", "the doubt about the index's scale")


def _holder(table: Any, key: Key) -> tuple[Any, Any]:
    """The innermost table or list of a key, and its place there."""
    place = int(key[0]) if isinstance(table, list) else key[0]
    return _holder(table[place], key[1:]) if key[1:] else (table, place)
