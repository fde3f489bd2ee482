"""Which species a survey is of, and the names that files give them."""

import re
from collections.abc import Collection
from typing import TypeVar

from metapop import catalog
from metapop.errors import InputError, suggest
from metapop.model.names import species_by_name
from metapop.observations.settings import ObservedStudy
from metapop.readers.tables import fold
from metapop.study.keys import covers, join_key, split_key
from metapop.study.loading import document_of, load, revised

S = TypeVar("S", bound=ObservedStudy)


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
