"""A study's rival models, each as a whole study that is asked the same question."""

import copy
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from metapop.errors import InputError, listing
from metapop.model.rival_settings import Rival, StudyWithRivals
from metapop.model.scenarios import Scenario
from metapop.study.keys import Key, join_key, split_key
from metapop.study.limits import CHUNK
from metapop.study.loading import document_of, revised
from metapop.study.migrations import Document
from metapop.study.varying import with_values

S = TypeVar("S", bound=StudyWithRivals, covariant=True)
T = TypeVar("T", bound=StudyWithRivals)

ONLY = "study"
"""The name of the one model of a study that lists none."""
FEWEST_FUTURES = 250
_COUNTS = ("estimate", "estimate_limits", "usual", "year")


@dataclass(frozen=True)
class Model(Generic[S]):
    name: str
    weight: float
    study: S


@dataclass(frozen=True)
class Models(Generic[S]):
    study: S
    """The one that lists them. Its aims, rules and counts are those of all."""
    rivals: Sequence[Model[S]]

    def having(self, species: str) -> list[Model[S]]:
        """Those that have this species, with weights that add up to 1."""
        models = [model for model in self.rivals if species in model.study.chosen_species]
        total = sum(model.weight for model in models)
        return [replace(model, weight=model.weight / total if total else 0.0) for model in models]

    def weighted(self) -> "Models[S]":
        """Without those that are only reported."""
        return replace(self, rivals=[model for model in self.rivals if model.weight])

    def with_futures(self, futures: int) -> "Models[S]":
        """So many for the model of most weight. The others get fewer, since their errors count for less."""
        rivals = []
        for model in self.rivals:
            # For each species, a model's weight counts only against those that have it too.
            share = max(self._share(model, species) for species in model.study.chosen_species)
            own = max(round(share * futures), FEWEST_FUTURES) if model.weight else CHUNK
            rivals.append(replace(model, study=with_values(model.study, {("replicates",): min(own, futures)})))
        return Models(with_values(self.study, {("replicates",): futures}), rivals)

    def sharing_futures(self, most: int | None = None) -> "Models[S]":
        """For a comparison, which needs less precision than the advice: the weighted models divide the replicates."""
        weights, replicates = [model.weight for model in self.rivals], self.study.replicates
        futures = math.ceil(min(most or replicates, replicates) * max(weights) / sum(weights))
        return self.weighted().with_futures(max(futures, min(replicates, FEWEST_FUTURES)))

    def _share(self, model: Model[StudyWithRivals], species: str) -> float:
        return model.weight / (max(each.weight for each in self.rivals if species in each.study.chosen_species) or 1)

    def changed(self, values: Mapping[Key, object]) -> "Models[S]":
        """With the same values in all."""
        rivals = [replace(model, study=with_values(model.study, values)) for model in self.rivals]
        return Models(with_values(self.study, values), rivals)


def models_of(study: T, reported: bool = True) -> Models[T]:
    """Unless those that are only `reported` are wanted, it has the models with a weight."""
    if not study.models:
        return Models(study, [Model(ONLY, 1.0, study)])
    rivals, document = [], document_of(study)
    for name, rival in study.models.items():
        if not (rival.weight or reported):
            continue
        try:
            own = _rival_study(study, copy.deepcopy(document), name, rival)
        except InputError as error:
            raise InputError(f"models.{name}: {str(error).replace('the study, ', '')}") from None
        if own is not None:
            rivals.append(Model(name, rival.weight, own))
    for species in study.chosen_species:
        if not any(model.weight and species in model.study.chosen_species for model in rivals):
            raise InputError(f"no model with a weight above 0 has '{species}'. Add one, or leave the species out.")
    return Models(study, rivals).with_futures(study.replicates)


def _rival_study(study: T, document: Document, name: str, rival: Rival) -> T | None:
    """None if it has none of the chosen species."""
    entry = document.pop("models")[name]
    if not rival.study and not rival.set:
        return study
    settings = _without_stars(rival.set, document)
    own_species = settings.pop("run.species", rival.study.chosen_species if rival.study else study.chosen_species)
    own_species = [own_species] if isinstance(own_species, str) else own_species
    if not set(own_species) & set(study.species):
        raise InputError(f"it has none of this study's species, {listing(study.species)}. Use the same keys in both.")
    chosen = [species for species in study.chosen_species if species in own_species]
    if not chosen:
        return None
    if rival.study:
        _take_tables(document, entry["study"], rival.takes, study.main_scenario, rival.study.main_scenario)
    document["run"]["species"] = chosen
    return revised(study, document, settings)


def _take_tables(document: Document, other: Document, takes: Collection[str], main: str, their_main: str) -> None:
    if "regions" in takes and other["regions"].keys() != document["regions"].keys():
        document["scenarios"], document["run"]["scenarios"] = {main: document["scenarios"][main]}, [main]
    for table in {"regions", "climate", "drivers", "map"} & set(takes):
        document.pop(table, None)
        if table in other:
            document[table] = other[table]
    if "harvest" in takes:
        document["harvest"] |= {key: other["harvest"][key] for key in ("background", "crippling_loss", "timing")}
    if "scenarios" in takes:  # whatever its own main scenario changes is changed on top of ours
        plain = Scenario().model_dump()
        document["scenarios"][main] |= {
            key: value for key, value in other["scenarios"][their_main].items() if value != plain[key]
        }
    if "species" in takes:
        _take_species(document, other)


def _take_species(document: Document, other: Document) -> None:
    """Each keeps our counts, so that a quota or a floor in birds means the same in every model."""
    ours = document["species"]
    document["species"] = {name: other["species"][name] for name in ours if name in other["species"]}
    document["run"]["burn_in"] = other["run"]["burn_in"]
    for name, species in document["species"].items():
        counts = {key: value for key, value in ours[name]["survey"].items() if key in _COUNTS}
        if counts:
            species["survey"] = {key: value for key, value in species["survey"].items() if key not in _COUNTS} | counts
    for aim in (document["quota"]["floor"], document["quota"].get("target", {})):
        if "birds" in aim:
            aim["birds"] = {name: birds for name, birds in aim["birds"].items() if name in document["species"]}


def _without_stars(settings: Mapping[str, Any], document: Document) -> dict[str, Any]:
    return {join_key(key): value for text, value in settings.items() for key in _named(split_key(text), document)}


def _named(pattern: Key, table: object) -> Iterator[Key]:
    if "*" not in pattern or not isinstance(table, dict):
        yield pattern
        return
    for name in table if pattern[0] == "*" else pattern[:1]:
        for rest in _named(pattern[1:], table.get(name)):
            yield (name, *rest)
