"""Which species a survey is of, and the names that files give them."""

import re
from collections.abc import Collection
from typing import TypeVar

import pandas as pd

from metapop import catalog
from metapop.errors import InputError, listing, nearest, suggest, warn
from metapop.model.names import species_by_name
from metapop.observations.settings import ObservedStudy
from metapop.readers.tables import Table, fold
from metapop.study.keys import covers, join_key, split_key
from metapop.study.loading import document_of, load, revised

S = TypeVar("S", bound=ObservedStudy)
SPECIES = ("species", "common_name", "species_name", "scientific_name", "species_code", "SppCode")


def with_lent_species(study: S) -> S:
    """The study with every species that season.more_species can lend, and their sources."""
    name = study.counting.more_species
    if not name:
        return study
    if name not in catalog.studies():
        raise InputError(f"season.more_species: the catalog has no study '{name}'. {suggest(name, catalog.studies())}")
    lender, document = load(name, {}, {study.model: type(study)}), document_of(study)
    assert isinstance(lender, ObservedStudy)
    lent = [key for key in lender.species if fold(lender.species_name(key)) not in species_by_name(study)]
    lent = [key for key in lent if key not in study.species and set(lender.regions) == set(study.regions)]
    document["species"] |= {key: entry for key, entry in document_of(lender)["species"].items() if key in lent}
    for source in lender.sources:
        keys = [
            join_key(("species", species, *key[2:]))
            for key in map(split_key, source.keys)
            for species in lent
            if covers(key[:2], ("species", species))
        ]
        if keys:
            document["sources"].append({"keys": keys, "status": source.status, "citation": source.citation})
    return revised(study, document)


def keeping(study: S, species: Collection[str]) -> S:
    return study.model_copy(update={"species": {key: each for key, each in study.species.items() if key in species}})


def species_called(study: ObservedStudy, text: str) -> str | None:
    """By key, common name, scientific name or code, or by two that agree, as "Grey Teal (Anas gracilis)"."""
    known = species_by_name(study)
    found = {known.get(fold(part)) for part in (text, *re.split(r"[()]", text)) if part.strip()} - {None}
    return found.pop() if len(found) == 1 else None


def unknown_species(study: ObservedStudy, text: str) -> str:
    return f"'{text}' is not a species of this study. {suggest(text, map(study.species_name, study.species))}"


def species_columns(table: Table, study: ObservedStudy) -> list[int]:
    """A bare `code` or `name` may be a site's, so it must hold a species to count."""
    columns = [column for column in map(table.find, SPECIES) if column is not None]
    bare = [] if columns else [column for column in map(table.find, ("code", "name")) if column is not None]
    return columns + [each for each in bare if any(species_called(study, text) for text in set(table.peek(each)))]


def species_of(table: Table, study: ObservedStudy) -> pd.Series:
    """Each row's, by the first column that knows it. Missing for birds that the study lacks."""
    columns = species_columns(table, study)
    if not columns and len(study.species) == 1:
        return pd.Series(list(study.species) * len(table.rows))
    species: list[str | None] = [None] * len(table.rows)
    for texts in map(table.texts, columns or [table.need(*SPECIES)]):
        called = {text: species_called(study, text) for text in set(texts)}
        species = [found or called[text] for found, text in zip(species, texts, strict=True)]
    return pd.Series(species)


def of_the_study(table: Table, study: ObservedStudy, tell: bool = True) -> Table:
    """The rows of the study's species. A misspelt one is always told of, or it would vanish among other waterbirds."""
    ours, known = species_of(table, study).notna(), species_by_name(study)
    others = [dict.fromkeys(table.where(~ours).texts(column)) for column in species_columns(table, study)]
    for name in (name for names in others for name in names if len(name) > 5):
        if match := nearest(fold(name), known, cutoff=0.9):
            warn(f"{table.label}: '{name}' is left out. If it means {known[match]}, correct it.")
    if not ours.any():
        raise InputError(
            f"{table.label} has none of the study's species ({listing(study.species)}). It has: {listing(others[0])}. "
            "Name one with --species, and borrow rates with --like."
        )
    if tell and not ours.all():
        warn(f"{table.label}: left out {listing(others[0])}, which the study does not have.")
    return table.without(~ours, "of a species that the study lacks")


def require_species(table: Table, study: ObservedStudy, wanted: list[str]) -> None:
    present = set(species_of(table, study))
    for name in (study.species_name(species) for species in wanted if species not in present):
        names = {text for column in species_columns(table, study) for text in table.texts(column)}
        raise InputError(f"{table.label} has no counts of '{name}'. {suggest(name, sorted(names))}")
