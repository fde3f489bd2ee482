"""Whatever tables a calibration is given, as one: its own counts, and the survey and past seasons of `season`."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TypeVar

import numpy as np
import pandas as pd

from metapop.errors import InputError, warn
from metapop.model.hunted import HuntedBirds
from metapop.observations.counts import COUNT, counts_table, read_surveys
from metapop.observations.seasons import NUMBERS, SHARE, read_seasons
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import with_lent_species
from metapop.observations.survey import ESTIMATE, read_survey
from metapop.readers.files import InputFile
from metapop.readers.series import REGION
from metapop.readers.tables import fold
from metapop.study.loading import document_of, revised
from metapop.summaries import Z_95

S = TypeVar("S", bound=ObservedStudy)
KEYS = ["species", "survey", "region", "year"]
VALUES = ["count", "standard_error", "harvest", "harvest_cv"]
ESTIMATES = "estimates"
"""The survey that `season`'s tables belong to, unless the study names one after the file."""
# All assumed, as CVs: of a count that missed birds; of a species' part of a total, if its share is known from other
# years; and if its share of the bag is never known.
INCOMPLETE_CV, BORROWED_CV, UNKNOWN_CV = 0.3, 0.3, 0.7


def read_evidence(files: Sequence[InputFile], study: S, bag_cv: float) -> tuple[S, pd.DataFrame]:
    """KEYS and VALUES, and the study with any survey that these tables bring."""
    parts, stand_ins = [], []
    named = {fold(name): name for name in study.surveys or {}}
    for file in files:
        table, own = counts_table(file, study), named.get(fold(PurePath(file.name).stem))
        if table.find(*NUMBERS["bag_limit"]) is not None and table.find(*NUMBERS["season_days"]) is not None:
            bags, totals = _from_seasons(file, study, bag_cv)
            parts.append(bags)
            stand_ins.append(totals)
        elif table.find(*COUNT, *REGION, "survey", "harvest") is None and table.find(*ESTIMATE) is not None:
            parts.append(_from_survey(file, study).assign(survey=own or ESTIMATES))
        else:
            parts.append(read_surveys(table, study, own or ""))
    rows = _joined(pd.concat(parts, ignore_index=True).reindex(columns=[*KEYS, *VALUES]))
    if stand_ins:
        counted = rows.dropna(subset="count").set_index(KEYS).index
        totals = pd.concat(stand_ins).reindex(columns=[*KEYS, *VALUES])
        rows = _joined(pd.concat([rows, totals[~totals.set_index(KEYS).index.isin(counted)]]))
    if ESTIMATES in set(rows.survey) - set(named.values()):
        study = revised(study, document_of(study), {f"surveys.{ESTIMATES}": {"absolute": True, "index": False}})
    return study, rows


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each survey, place and year. A bag is the season's, whichever survey's row it stands in."""
    for keys, column, cure in (
        (KEYS, "count", "If they are two surveys, name them in a column survey, and under [surveys]."),
        (["species", "region", "year"], "harvest", "Give the season's whole bag once."),
    ):
        clashes = rows[rows.groupby(keys)[column].transform("nunique") > 1]
        if len(clashes):
            row = clashes.iloc[0]
            raise InputError(
                f"there are two values of {column} for {row.species} in {row.region} in {row.year}. {cure}"
            )
    return rows.groupby(KEYS, sort=False, as_index=False).first().astype(dict.fromkeys(VALUES, float))


def _from_survey(file: InputFile, study: ObservedStudy) -> pd.DataFrame:
    survey = read_survey(file, with_lent_species(study))
    survey = survey[survey.species.isin(study.species)]
    cv = (survey.upper - survey.lower) / (2 * Z_95) / survey.estimate.clip(lower=1)
    cv = cv.where(~survey.incomplete, np.hypot(cv.fillna(0), INCOMPLETE_CV))
    columns = {"count": survey.estimate, "standard_error": cv * survey.estimate, "region": HuntedBirds(study).place}
    return survey[["species", "year"]].assign(**columns)


def _from_seasons(file: InputFile, study: ObservedStudy, bag_cv: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each species' bags, and its part of the totals counted. A season belongs to the year of the count before it."""
    seasons = read_seasons(file, with_lent_species(study))
    usual = _usual_shares(study)
    closed = (seasons.bag_limit == 0) | (seasons.season_days == 0)
    stated = seasons.reindex(columns=[SHARE + name for name in usual.index]).set_axis(usual.index, axis=1)
    unnamed = usual[stated.isna().all()]
    rest = unnamed / max(1 - usual.drop(unnamed.index).sum(), 1e-9) * max(1 - stated.mean().sum(), 0)
    shares = stated.fillna(stated.mean()).fillna(rest)
    bags, totals = [], []
    for name in usual.index:
        doubt = 0 if usual[name] == 1 else UNKNOWN_CV if name in unnamed else BORROWED_CV
        place = {"species": name, "survey": ESTIMATES, "region": HuntedBirds(study).place, "year": seasons.index - 1}
        harvest = (seasons.harvest * shares[name]).mask(closed, 0).round()
        cv = np.where(stated[name].notna(), np.nan, np.hypot(bag_cv, doubt))
        bags.append(pd.DataFrame(place | {"harvest": harvest, "harvest_cv": cv}).dropna(subset="harvest"))
        count = (seasons["count"] * usual[name]).round()
        error = np.hypot(BORROWED_CV if usual[name] < 1 else np.nan, np.where(seasons.incomplete, INCOMPLETE_CV, 0))
        totals.append(pd.DataFrame(place | {"count": count, "standard_error": count * error}).dropna(subset="count"))
    if len(usual) > 1:
        warn(f"{file.name} has totals of all species. They are shared out by the known bags and the usual counts.")
    return pd.concat(bags), pd.concat(totals)


def _usual_shares(study: ObservedStudy) -> pd.Series:
    """Of all the birds that hunters may bag."""
    usual = pd.Series({name: species.survey.usual_count for name, species in study.species.items()}, dtype=float)
    if len(usual) > 1 and usual.isna().any():
        raise InputError(
            f"a table of seasons has totals of all species. To share them out, give species.{usual.isna().idxmax()}"
            ".survey.usual, or give each species' bags beside its counts."
        )
    usual = usual.fillna(1).clip(lower=1)
    return usual / usual.sum() / (1 + study.counting.uncounted_share)
