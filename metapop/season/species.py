"""Which species a season is for, and the names that files give them."""

import re
from collections.abc import Collection

from metapop import catalog
from metapop.errors import InputError, suggest
from metapop.model.names import species_by_name
from metapop.readers.tables import fold
from metapop.season.settings import SeasonStudy
from metapop.study.keys import covers, join_key, split_key
from metapop.study.loading import document_of, load, revised


def with_lent_species(study: SeasonStudy) -> SeasonStudy:
    """The study with every species that season.more_species can lend, and their sources."""
    name = study.season and study.season.more_species
    if not name:
        return study
    if name not in catalog.studies():
        raise InputError(f"season.more_species: the catalog has no study '{name}'. {suggest(name, catalog.studies())}")
    lender, document = load(name, {}, {study.model: type(study)}), document_of(study)
    assert isinstance(lender, SeasonStudy)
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
        document["sources"] += [{"keys": keys, "status": source.status, "citation": source.citation}] * bool(keys)
    return revised(study, document)


def keeping(study: SeasonStudy, species: Collection[str]) -> SeasonStudy:
    return study.model_copy(update={"species": {key: each for key, each in study.species.items() if key in species}})


def species_called(study: SeasonStudy, text: str) -> str | None:
    """By key, common name, scientific name or code, or by two that agree, as "Grey Teal (Anas gracilis)"."""
    known = species_by_name(study)
    found = {known.get(fold(part)) for part in (text, *re.split(r"[()]", text)) if part.strip()} - {None}
    return found.pop() if len(found) == 1 else None


def unknown_species(study: SeasonStudy, text: str) -> str:
    return f"'{text}' is not a species of this study. {suggest(text, map(study.species_name, study.species))}"
