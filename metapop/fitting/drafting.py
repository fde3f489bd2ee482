"""A study for a user's own regions and species, drafted from one that exists."""

import copy
import re
from collections.abc import Sequence
from typing import Any

from metapop.errors import InputError, listing, suggest, warn
from metapop.fitting.settings import CalibrationStudy
from metapop.model.names import species_by_name
from metapop.readers.tables import fold
from metapop.study.keys import join_key
from metapop.study.loading import document_of
from metapop.study.migrations import with_two_aims

Document = dict[str, Any]


def newest_document(study: CalibrationStudy) -> Document:
    """A fit is never held to the capacity aim, which misleads."""
    moved = with_two_aims(study)
    if moved is not study:
        warn("The fitted study is of format 2, so `metapop quota` holds it to the depletion and floor aims.")
    if study.models:
        warn(f"The fit is one model, so it leaves out the study's set of them: {listing(study.models)}.")
    return document_of(moved) | {"models": {}}


def cite(document: Document, keys: Sequence[tuple[str, ...]], status: str, citation: str, limit: str = "") -> None:
    if keys:
        source = {"keys": [join_key(key) for key in keys], "status": status, "citation": citation}
        document["sources"].append(source | ({"limit": limit} if limit else {}))


def choose_species(document: Document, base: CalibrationStudy, names: Sequence[str], like: str | None) -> None:
    """Keep only these species. One that the base lacks borrows the vital rates of `like`."""
    known = species_by_name(base)
    if like is not None and fold(like) not in known:
        raise InputError(f"--like {like}: the study has no such species. {suggest(like, base.species)}")
    chosen, borrowed = {}, []
    for name in names:
        key = known.get(fold(name))
        if key:
            chosen[key] = document["species"][key]
        elif like is None:
            raise InputError(
                f"the study has no vital rates for '{name}'. Borrow some: --like {next(iter(base.species))}."
            )
        else:
            key = re.sub(r"\W+", "-", name.casefold()).strip("-") or name
            chosen[key] = copy.deepcopy(document["species"][known[fold(like)]]) | {"name": name, "survey": {}}
            chosen[key]["borrowed_from"] = base.species_name(known[fold(like)])
            borrowed.append(("species", key))
    keep_species(document, chosen)
    if borrowed:
        lender = base.species_name(known[fold(str(like))])
        limit = f"Vital rates and dispersal are borrowed from the {lender}. Only the counts are the species' own."
        cite(document, borrowed, "assumed", f"borrowed from the {lender}", limit)


def keep_species(document: Document, species: Document) -> None:
    floor = document["quota"]["floor"]
    document["species"] = species
    floor["birds"] = {name: birds for name, birds in floor["birds"].items() if name in species}


def move_to_regions(document: Document, regions: Sequence[str], hunted: str | None) -> None:
    """Drop whatever belonged to the base's own regions."""
    old = document["harvest"].get("region")
    if hunted is None:
        hunted = old if old in regions else regions[0]
        warn(f"Rates are tested in {hunted}, and no other region is hunted. Choose with --set harvest.region=NAME.")
    document |= {"regions": {name: {} for name in regions}, "limits": [], "references": document["references"][:1]}
    harvest = {key: value for key, value in document["harvest"].items() if key not in ("regions", "shares", "counted")}
    document["harvest"] = harvest | {"region": hunted, "background": {}}
    document.pop("map", None)
    document.pop("season", None)
    document.get("calibration", {}).pop("most_birds", None)
    document["quota"].pop("past_rate", None)
    document["quota"]["floor"]["birds"] = {}
    document["run"].pop("scenarios", None)
    document["scenarios"] = {
        "isolated": {"description": "no bird moves between regions.", "dispersal": False},
        "baseline": {"description": "the climate stays as recorded."},
        "trend": {"description": "SPEI keeps changing as it did over the record.", "trend": "fitted"},
    }
    if len(regions) == 1:
        del document["scenarios"]["isolated"]
    for species in document["species"].values():
        species["capacity"] = {name: {"absent": True} for name in regions}
        species["survey"] = {
            key: value for key, value in species["survey"].items() if key in ("code", "drop_zero_counts")
        }
        if len(regions) == 1:
            species.pop("dispersal", None)
        elif "dispersal" in species:
            species["dispersal"] = {key: species["dispersal"].get(key, 1.0) for key in ("site_fidelity", "attraction")}
    local = ("regions", "harvest.background", "species.*.capacity", "climate.spei", "scenarios")
    for source in document["sources"]:
        source["keys"] = [key for key in source["keys"] if not key.startswith(local)]
    document["sources"] = [source for source in document["sources"] if source["keys"]]
    ranges = document["sensitivity"]["ranges"]
    document["sensitivity"]["ranges"] = {
        key: spec
        for key, spec in ranges.items()
        if key.startswith(("harvest.rate", "harvest.crip", "species.*."))
        and not key.endswith("correction_factor")
        and (len(regions) > 1 or ".dispersal" not in key)
    }
    for spec in ranges.values():
        spec.pop("of", None)
