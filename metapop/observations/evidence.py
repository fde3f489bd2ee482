"""The view of `calibrate`: all its tables as one, the survey and past seasons of `season` among them."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TypeVar

import numpy as np
import pandas as pd

from metapop.errors import InputError, warn
from metapop.model.hunted import HuntedBirds
from metapop.model.rival_settings import ALL
from metapop.observations.headings import COUNT, HARVEST, birds_column, counts_table, is_located
from metapop.observations.seasons import NUMBERS, SHARE, read_seasons
from metapop.observations.settings import ObservedStudy
from metapop.observations.species import with_lent_species
from metapop.observations.table import Reading, in_order, read_observations
from metapop.readers.estimates import find_amount
from metapop.readers.files import InputFile
from metapop.readers.series import REGION
from metapop.readers.tables import Table, fold
from metapop.study.loading import document_of, revised

S = TypeVar("S", bound=ObservedStudy)
SERIES = ["species", "survey", "region"]
KEYS = [*SERIES, "year"]
VALUES = ["count", "standard_error", "harvest", "harvest_cv"]
ESTIMATES = "estimates"
"""The survey that `season`'s tables belong to, unless the study names one after the file."""
# All assumed, as CVs: of a count that missed birds; of a species' part of a bag, if its share is known from other
# years; and if its share of the bag is never known.
INCOMPLETE_CV, BORROWED_CV, UNKNOWN_CV = 0.3, 0.3, 0.7


def read_evidence(files: Sequence[InputFile], study: S, bag_cv: float) -> tuple[S, pd.DataFrame]:
    """KEYS, VALUES and `incomplete`, and the study with any survey that these tables bring."""
    parts, totals = [], []
    named = {fold(name): name for name in study.surveys or {}}
    for file in files:
        table, own = counts_table(file, study), named.get(fold(PurePath(file.name).stem))
        if table.find(*NUMBERS["bag_limit"]) is not None and table.find(*NUMBERS["season_days"]) is not None:
            bags, counted = _from_seasons(file, study, bag_cv)
            parts.append(bags)
            totals.append(counted)
        else:
            parts.append(_from_counts(table, study, own))
    rows = _joined(pd.concat(parts, ignore_index=True))
    if totals:
        known, new = rows.dropna(subset="count").set_index(KEYS).index, pd.concat(totals)
        rows = _joined(pd.concat([rows, new[~new.set_index(KEYS).index.isin(known)]]))
    if ESTIMATES in set(rows.survey) - set(named.values()):
        study = revised(study, document_of(study), {f"surveys.{ESTIMATES}": {"absolute": True, "index": False}})
    return study, _with_less_weight(rows)


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each survey, place and year. A bag is the season's, whichever survey's row it stands in."""
    rows = rows.reindex(columns=[*KEYS, *VALUES, "incomplete"])
    rows["incomplete"] = rows.incomplete.eq(True) & rows["count"].notna()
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
    joined = rows.groupby(KEYS, sort=False, as_index=False).agg(dict.fromkeys(VALUES, "first") | {"incomplete": "any"})
    return joined.astype(dict.fromkeys(VALUES, float))


def _with_less_weight(rows: pd.DataFrame) -> pd.DataFrame:
    """Widens the errors of incomplete counts. The rest of their series get theirs first, or they would borrow those."""
    marked = rows[rows.groupby(SERIES).incomplete.transform("any") & (rows["count"] > 0)].sort_values("year")
    cvs = marked.assign(cv=marked.standard_error / marked["count"]).groupby(SERIES).cv
    usual = cvs.transform(lambda cv: cv.fillna(cv.expanding().mean()).bfill().fillna(0))
    errors = marked["count"] * np.hypot(usual, np.where(marked.incomplete, INCOMPLETE_CV, 0))
    return rows.assign(standard_error=errors.reindex(rows.index).fillna(rows.standard_error))


def _from_counts(table: Table, study: ObservedStudy, own: str | None) -> pd.DataFrame:
    """`own` is the survey that is named like the file."""
    bags = {"bag": HARVEST}
    if _is_spring_survey(table, study, own):
        reading = Reading(absolute=True, spring=True, survey=own or ESTIMATES, beside=bags)
        seen = read_observations(table, with_lent_species(study), reading)
    else:
        has_totals = find_amount(table, *HARVEST, "standard_error", "se", "std_error") is not None
        reading = Reading(sightings=is_located(table) and not has_totals, survey=own or "", beside=bags)
        seen = read_observations(table, study, reading)
    seen = in_order(seen[seen.species.isin(study.species)], study)
    counts = seen[seen.measure != "bag"].rename(columns={"value": "count", "error": "standard_error"})
    return counts.merge(seen[seen.measure == "bag"][[*KEYS, "value"]].rename(columns={"value": "harvest"}), how="left")


def _is_spring_survey(table: Table, study: ObservedStudy, own: str | None) -> bool:
    """Whether it holds estimates, or else counts that no region or survey gives a place."""
    if study.surveys and table.find("survey") is not None:
        return False
    if birds_column(table) is not None and find_amount(table, *COUNT) is None:
        return True
    if own or len(study.regions) == 1 or table.find(*REGION) is not None or is_located(table):
        return False
    warn(f"{table.label} names no regions, so it is taken to be of all the birds in {HuntedBirds(study).name}.")
    return True


def _from_seasons(file: InputFile, study: ObservedStudy, bag_cv: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each species' bags, and the totals counted, of the species ALL. A season has the year of the count before it."""
    seasons = read_seasons(file, with_lent_species(study))
    usual = _usual_shares(study)
    closed = (seasons.bag_limit == 0) | (seasons.season_days == 0)
    stated = seasons.reindex(columns=[SHARE + name for name in usual.index]).set_axis(usual.index, axis=1)
    unnamed = usual[stated.isna().all()]
    rest = unnamed / max(1 - usual.drop(unnamed.index).sum(), 1e-9) * max(1 - stated.mean().sum(), 0)
    shares = stated.fillna(stated.mean()).fillna(rest)
    bags, place = [], {"survey": ESTIMATES, "region": HuntedBirds(study).place, "year": seasons.index - 1}
    for name in usual.index:
        doubt = 0 if usual[name] == 1 else UNKNOWN_CV if name in unnamed else BORROWED_CV
        harvest = (seasons.harvest * shares[name]).mask(closed, 0).round()
        cv = np.where(stated[name].notna(), np.nan, np.hypot(bag_cv, doubt))
        bags.append(
            pd.DataFrame(place | {"species": name, "harvest": harvest, "harvest_cv": cv}).dropna(subset="harvest")
        )
    if len(usual) > 1:
        warn(f"{file.name} has bags of all species. They are shared out by their known make-up and the usual counts.")
    whose = usual.index[0] if usual.iloc[0] == 1 else ALL
    counted = {"species": whose, "count": seasons["count"], "incomplete": seasons.incomplete}
    return pd.concat(bags), pd.DataFrame(place | counted).dropna(subset="count")


def _usual_shares(study: ObservedStudy) -> pd.Series:
    """Of all the birds that hunters may bag."""
    usual = pd.Series({name: species.survey.usual_count for name, species in study.species.items()}, dtype=float)
    if len(usual) > 1 and usual.isna().any():
        raise InputError(
            f"a table of seasons has bags of all species. To share them out, give species.{usual.isna().idxmax()}"
            ".survey.usual, or give each species' bags beside its counts."
        )
    usual = usual.fillna(1).clip(lower=1)
    return usual / usual.sum() / (1 + study.counting.uncounted_share)
