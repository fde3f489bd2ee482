"""All that is known of older formats.

A format is a set of defaults. Where a file of an older one is silent, its old behaviour is written in as ordinary keys
while it loads, and no other code asks how old it is.
"""

import copy
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from metapop.errors import InputError, warn
from metapop.study.base import FORMAT, Study
from metapop.study.keys import Key, join_key, with_default
from metapop.study.varying import with_values

S = TypeVar("S", bound=Study)
Document = dict[str, Any]


@dataclass(frozen=True)
class Change:
    """A default that a format changed, or a key that the catalog's studies have had since."""

    since: int
    key: Key
    old: object
    new: object
    in_standard: bool = False
    """Whether a standard that is named takes its place."""


# Only these models have changed.
METAPOPULATIONS = ("proportional-harvest", "metapopulation")
_FIVE_RULES = ["proportional", "fixed", "threshold", "spei", "optimised"]
_STANDARD = ("quota", "standard")
CHANGES = (
    Change(2, ("quota", "capacity_aim"), True, False, in_standard=True),
    Change(2, ("quota", "sensitivity_ranges"), True, False),
    Change(2, ("climate", "rescale_projections"), False, True),
    Change(2, ("climate", "drought_adds_habitat"), True, False),
    Change(2, ("run", "advice"), False, None),
    Change(2, ("sensitivity", "aims"), False, True),
    Change(3, ("quota", "floor", "risk"), "worst-year", "extra", in_standard=True),
    Change(3, ("quota", "richest_rule"), True, False),
    Change(3, ("models",), {}, {}),
    Change(3, ("harvest", "counted"), None, None),
    Change(3, ("season", "prefer"), "long-season", "bag"),
    Change(3, ("season", "chance_over_quota"), 0.2, None),
    Change(3, ("season", "harvest_error"), "stated", "hunters"),
    Change(3, ("season", "turnout_follows_limit"), False, True),
    Change(3, ("season", "close_scarce"), False, True),
    Change(3, ("season", "survey_incomplete"), False, False),
    Change(3, ("season", "long_term_bag"), None, None),
    Change(4, ("quota", "standard"), "strict", "precautionary"),
    Change(4, ("quota", "probability"), 0.9, None, in_standard=True),
    Change(4, ("quota", "depletion", "threshold"), 0.5, None, in_standard=True),
    Change(4, ("quota", "depletion", "risk"), "ever", None, in_standard=True),
    Change(4, ("quota", "floor", "probability"), 0.95, None, in_standard=True),
    Change(4, ("quota", "floor", "risk"), "extra", None, in_standard=True),
    Change(4, ("quota", "taper"), False, True),
    Change(4, ("quota", "rules"), _FIVE_RULES, ["tapered", *_FIVE_RULES]),
    Change(4, ("strategies",), {}, {}),
    Change(4, ("season", "days"), [14, 21, 28, 35, 42, 56, 70, 83], None),
    Change(4, ("season", "shorten"), False, True),
    Change(4, ("season", "close_scarce"), True, False),
    Change(4, ("season", "closed_for_good"), True, False),
    Change(4, ("season", "climate_years"), None, 10),
    Change(4, ("calibration", "priors"), {}, {}),
    Change(4, ("calibration", "drift"), False, False),
    Change(4, ("calibration", "away"), False, False),
    Change(4, ("calibration", "survival_error"), None, None),
    Change(4, ("calibration", "most_birds"), None, None),
)
# Values in the catalog's studies that have been replaced.
CATALOG_CHANGES = (
    Change(3, ("season", "seasons"), "catalog:victoria-seasons.csv", "catalog:victoria-rules.csv"),
    Change(4, ("quota", "rules"), ["proportional"], ["tapered", "proportional"]),
    Change(4, ("models", "fitted", "weight"), 1, 0.1),
)
# Entries that the catalog's tables have gained, with the format in which they came.
CATALOG_ADDITIONS = {("models", "compensated"): 4}
# Keys that once chose an older method, with the value that did so. Files keep them, but they no longer act.
RETIRED: dict[Key, object] = {("quota", "confirmation"): "cut", ("season", "one_total"): False}
# A study without one of these tables is not given it.
OPTIONAL_TABLES = ("season", "calibration")


def format_of(document: Document, place: str) -> int:
    """A file that names none is of the first format that had its model. `place` is where an error should point."""
    version = document.get("format", 2 if document.get("model") == "metapopulation" else 1)
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{place}: this metapop reads formats 1 to {FORMAT}, not {version!r}. "
            "If the file is from a newer metapop, upgrade."
        )
    return int(version)


def migrated(document: Document, place: str) -> Document:
    """In the newest form."""
    version = format_of(document, place)
    document = with_default(document, ("format",), version)
    names_standard = _STANDARD[-1] in _holder(document, _STANDARD)
    for change in _changes_since(version, document):
        if change.in_standard and names_standard:
            continue
        if change.key[0] in document or change.key[0] not in OPTIONAL_TABLES:
            document = with_default(document, change.key, copy.copy(change.old))
    return document


def as_it_was(catalog_study: Document, heir: Document, place: str) -> Document:
    """A catalog study as a file that builds on it knew it. `extends` came with format 2, and so did its default."""
    version = format_of({"format": 2} | heir, place)
    document = copy.deepcopy(catalog_study) | {"format": version}
    for change in _changes_since(version, document):
        _holder(document, change.key).pop(change.key[-1], None)
    for key, since in CATALOG_ADDITIONS.items():
        if since > version:
            _holder(document, key).pop(key[-1], None)
    document = {name: table for name, table in document.items() if table != {} or name not in OPTIONAL_TABLES}
    for change in CATALOG_CHANGES:
        name = change.key[-1]
        if change.since > version and _holder(catalog_study, change.key).get(name) == change.new:
            _holder(document, change.key)[name] = change.old
    return document


def note_retired(document: Document) -> None:
    for key, old in RETIRED.items():
        if _holder(document, key).get(key[-1]) == old:
            warn(f"{join_key(key)} chose a method that has since been corrected. It no longer acts: you may remove it.")


def unstated_format(file: str, parent: str) -> str:
    return (
        f"{file} names no format, so it takes '{parent}' as that was in format 2, with the aims and methods of that "
        f"time. For today's, add this line at the top: format = {FORMAT}"
    )


def moved_on(document: Document, overrides: dict[Key, Any]) -> Document:
    """Without the old defaults that a newer format, or a standard, leaves behind. A stored study has them written."""
    written = document.get("format")
    wanted = overrides.get(("format",), written)
    if not (isinstance(written, int) and isinstance(wanted, int)):
        return document
    document = copy.deepcopy(document)
    for change in _changes_since(written, document):
        table, name = _holder(document, change.key), change.key[-1]
        is_left = change.since <= wanted or (change.in_standard and _STANDARD in overrides)
        if is_left and name in table and table[name] == change.old:
            del table[name]
    return document


def keys_changed_since(older: Study, newer: Study) -> dict[Key, object]:
    """The defaults that the formats between them changed, with their older values."""
    changes = _changes_since(older.format, {"model": older.model})
    return {change.key: change.old for change in changes if change.since <= newer.format}


def with_two_aims(study: S) -> S:
    """For the questions that came with format 2, and so never had the behaviour of format 1."""
    if study.format > 1:
        return study
    values: dict[Key, object] = {change.key: change.new for change in CHANGES if change.since == 2}
    return with_values(study, values | {("format",): 2})


def how_to_move_on(study: Study) -> list[str]:
    """For advice that was held to the aims of an older format."""
    quota = study.model_dump(include={"quota"})["quota"]
    if study.format == 1 and quota["capacity_aim"]:
        return [
            "This study file is of format 1, so it keeps its aim: to stay above a share of each year's carrying "
            "capacity. That floor sinks in a drought and leaps in a flood, so a drier future can look safer than it "
            "is. The depletion and floor aims came with format = 2. To move on to their latest form, write "
            f"format = {FORMAT} in the file (or add --set format={FORMAT}), and give quota.past_rate."
        ]
    if study.format == 2 and quota["floor"]["risk"] == "worst-year":
        return [
            "This study file is of format 2, so its floor aim counts the birds' own risk as if hunting caused it, "
            "and chance can then decide between a season and none. To judge only the risk that hunting adds, add "
            f"--standard strict. For today's standard and rule, add --set format={FORMAT}."
        ]
    return []


def had_own_processes(results: Path) -> bool:
    """Results of format 1 said so only in the record beside the study."""
    with suppress(OSError, ValueError, AttributeError):
        return "processes" in json.loads((results / "provenance.json").read_bytes()).get("python_additions", ())
    return False


def _changes_since(version: int, document: Document) -> list[Change]:
    if document.get("model") not in METAPOPULATIONS:
        return []
    first: dict[Key, Change] = {}
    for change in CHANGES:
        if change.since > version:
            first.setdefault(change.key, change)
    return list(first.values())


def _holder(document: Document, key: Key) -> Document:
    """The table that holds this key, or an empty one."""
    table = document
    for name in key[:-1]:
        inner = table.get(name)
        table = inner if isinstance(inner, dict) else {}
    return table
