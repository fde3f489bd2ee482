"""The names that users' files and our reports give to species and regions."""

from metapop.model.study import ModelStudy
from metapop.readers.tables import fold


def species_by_name(study: ModelStudy) -> dict[str, str]:
    """Each species' key, by every folded name that a file may use for it."""
    keys = {}
    for key, species in study.species.items():
        for name in (*species.survey.other_names, species.survey.code, species.name, key):
            if name:
                keys[fold(name)] = key
    return keys


def regions_by_name(study: ModelStudy) -> dict[str, str]:
    return {fold(name): key for key, region in study.regions.items() for name in (region.name, key) if name}


def marked_name(study: ModelStudy, species: str) -> str:
    """Its name, marked if its vital rates are another species'."""
    name = study.species_name(species)
    return f"{name} (borrowed rates)" if study.species[species].borrowed_from else name
