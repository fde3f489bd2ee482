"""From a catalog name or a path to a checked study."""

import copy
import json
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from metapop import catalog
from metapop.errors import InputError, listing, nearest, suggest, warn
from metapop.readers.files import InputFile, locate, read_file
from metapop.study import migrations
from metapop.study.base import Study
from metapop.study.fields import SettingError, UnknownKeyError
from metapop.study.keys import Key, join_key, leaves, line_of, overlap, split_key
from metapop.study.overrides import assign

S = TypeVar("S", bound=Study)
Schemas = Mapping[str, type[Study]]

# The sources of values that were changed.
SET_BY_USER, NOT_THE_CATALOGS = "set by the user", "differs from the catalog's"


@dataclass(frozen=True)
class Draft:
    """A study as written, before it is checked."""

    label: str
    folder: Path
    text: str
    document: dict[str, Any]
    overrides: dict[Key, Any] = field(default_factory=dict)
    held: Mapping[str, InputFile] = field(default_factory=dict)
    """Input files already in memory, by the path that the document gives them."""

    def overridden(self, settings: Mapping[str, Any]) -> "Draft":
        overrides = {split_key(key): value for key, value in settings.items()}
        document = migrations.moved_on(copy.deepcopy(self.document), overrides)
        for key, value in overrides.items():
            assign(document, key, value)
        _drop_replaced(document, overrides)
        return Draft(self.label, self.folder, self.text, document, overrides, self.held)

    def read_input(self, path: str) -> InputFile:
        return self.held.get(path) or read_file(path, self.folder_of(path))

    def folder_of(self, path: str) -> Path:
        """A path in the file counts from the file's folder; one in an override, from the working folder."""
        given = {str(value) for _, value in leaves({join_key(k): v for k, v in self.overrides.items()})}
        return Path() if path in given else self.folder

    def place(self, key: Key) -> str:
        if any(overlap(given, key) for given in self.overrides):
            return f"{self.label}, --set {join_key(key)}"
        line = line_of(self.text, key)
        return self.label + (f", line {line}" if line else "") + f", {join_key(key)}"


def read_draft(where: str | Path) -> Draft:
    studies = catalog.studies()
    name = str(where)
    if isinstance(where, str) and name in studies:
        path = studies[name]
    elif Path(name, "study.toml").is_file():
        path = Path(name, "study.toml")
        name = str(path)
    elif Path(name).name == name and "." not in name and not Path(name).exists():
        local = [path.name for path in Path().glob("*.toml")]
        raise InputError(f"there is no study '{name}'. {suggest(name, [*studies, *local])}")
    else:
        path = locate(name)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".nc"):
        raise InputError(f"{name} is data, not a study file. Make a study with `metapop fit` or `metapop init`.")
    text = read_file(path).text().replace("\u00a0", " ")  # as pasted from a web page
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}. {_toml_cure(str(error), text)}") from None
    parent = document.pop("extends", None)
    if parent is not None:
        if not isinstance(parent, str) or parent not in studies:
            raise InputError(f"{name}, extends: {parent!r} is not in the catalog. {suggest(str(parent), studies)}")
        if "format" not in document:
            warn(migrations.unstated_format(name, parent))
        own = [key for key, _ in leaves(document)]
        document = _merged(migrations.as_it_was(read_draft(parent).document, document, f"{name}, format"), document)
        _drop_replaced(document, own)
    return Draft(name, path.parent, text, document)


def _drop_replaced(document: dict[str, Any], given: Collection[Key]) -> None:
    """Of two keys that say the same thing, one that is given takes the place of one that was inherited."""
    for one, other in (("region", "regions"), ("regions", "region")):
        if ("harvest", one) in given and ("harvest", other) not in given:
            document["harvest"].pop(other, None)


def _merged(parent: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Tables are joined key by key, and sources are added to. Any other value, range or set of models is replaced."""
    merged = parent | own
    for key in parent.keys() & own.keys():
        if not (isinstance(parent[key], dict) and isinstance(own[key], dict)):
            continue
        if key == "ranges":
            merged[key] = parent[key] | {name: _range(parent[key].get(name), spec) for name, spec in own[key].items()}
        elif key != "models":
            merged[key] = _merged(parent[key], own[key])
    if isinstance(own.get("sources"), list):
        merged["sources"] = parent.get("sources", []) + own["sources"]
    return merged


def _range(parent: object, own: object) -> object:
    """Two of one kind are joined, so that new bounds keep their `of`."""
    if isinstance(parent, dict) and isinstance(own, dict) and own.keys() - {"of"} <= parent.keys():
        return parent | own
    return own


def load(where: str | Path | Study, settings: Mapping[str, Any], schemas: Schemas) -> Study:
    if isinstance(where, Study):
        return revised(where, document_of(where), settings) if settings else where
    draft = read_draft(where)
    study = _with_settings(draft, settings, schemas)
    migrations.note_retired(draft.overridden(settings).document)
    if study.based_on in catalog.studies() and draft.label != study.based_on:
        original = read_draft(str(study.based_on))
        document = migrations.as_it_was(original.document, {"format": study.format}, draft.label)
        departures = study.departures(check(replace(original, document=document), schemas))
        study = study.disowning(departures, f"{NOT_THE_CATALOGS} {study.based_on}")
    if draft.label.endswith("study.toml") and migrations.had_own_processes(draft.folder):
        study = study.model_copy(update={"python_processes": True})
    return study


def document_of(study: Study) -> dict[str, Any]:
    """As its file would be read. JSON gives the same plain copy, a hundred times as fast."""
    return dict(json.loads(json.dumps(study._document())))


def revised(study: S, document: dict[str, Any], settings: Mapping[str, Any] | None = None) -> S:
    """Check an edited `document_of` the study, whose input files are still in memory."""
    draft = Draft("the study", Path(), "", document, held={file.stored_path: file for file in study.input_files()})
    checked = cast(S, _with_settings(draft, settings or {}, {study.model: type(study)}))
    return checked.edited_by(study._edit) if study.edited else checked


def _with_settings(draft: Draft, settings: Mapping[str, Any], schemas: Schemas) -> Study:
    study = check(draft.overridden(settings), schemas)
    return study.disowning(_changed(draft, study, settings), SET_BY_USER) if settings else study


def _changed(draft: Draft, study: Study, settings: Mapping[str, Any]) -> list[Key]:
    """The parameters that the overrides gave a new value."""
    written = dict(leaves(draft.document))
    given = [split_key(key) for key in settings]
    return [
        key
        for key, value in study.parameters().items()
        if any(overlap(key, other) for other in given) and value != written.get(key)
    ]


def check(draft: Draft, schemas: Schemas) -> Study:
    document = migrations.migrated(draft.document, draft.place(("format",)))
    model = document.get("model")
    if not isinstance(model, str) or model not in schemas:
        problem = "missing" if model is None else f"unknown model {model!r}"
        raise InputError(f"{draft.place(('model',))}: {problem}. {suggest(str(model or ''), schemas)}")
    return validated(schemas[model], document, draft)


def validated(schema: type[S], document: dict[str, Any], draft: Draft) -> S:
    try:
        return schema.model_validate(document, context=draft)
    except ValidationError as error:
        faults = list(dict.fromkeys(_explain(details, draft) for details in error.errors()))
        more = [f"... and {len(faults) - 8} more."] if len(faults) > 8 else []
        raise InputError("\n".join(faults[:8] + more)) from None


def _explain(details: ErrorDetails, draft: Draft) -> str:
    key = tuple(str(part) for part in details["loc"] if not re.fullmatch(r"\[\w+\]", str(part)))
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        key += cause.key
    if isinstance(cause, UnknownKeyError):
        elsewhere = [join_key(k) for k, _ in leaves(draft.document) if k[-1] == key[-1] and k != key]
        misplaced = elsewhere and "Did you mean" not in str(cause)
        message = f"unknown key here. Did you mean {listing(elsewhere, 4)}?" if misplaced else str(cause)
    elif cause is not None:
        message = str(cause)
    elif details["type"] == "missing":
        message = "missing. Add it; `metapop init` writes a complete example."
    elif details["type"] == "too_long":
        sizes = details["ctx"]
        message = f"there are {len(details['input']):,}, and the limit is {sizes['max_length']:,}. Give fewer."
    elif details["type"] in ("model_type", "dict_type"):
        message = f"should be a table of keys, not {details['input']!r}."
    else:
        given = details["input"]
        message = f"{details['msg'].removeprefix('Input ')}, not {repr(given)[:60]}.{_type_cure(given)}"
    return f"{draft.place(key)}: {message}" if key else message


def _type_cure(given: object) -> str:
    if not isinstance(given, str):
        return ""
    if given.endswith("%"):
        return " Write a share as a proportion: 0.2 for 20%."
    if "," in given:
        return " Write decimals with a point, and a list in brackets: [0.1, 0.2]."
    return " Write true or false in lower case." if nearest(given, ["true", "false"], 0.99) else ""


def _toml_cure(error: str, text: str) -> str:
    if "\\" in text and any(word in error for word in ("Unescaped", "hex value", "Escaped")):
        return "Write the backslashes of a path as forward slashes."
    if any(quote in text for quote in "“”‘"):
        return 'Replace curly quotes with straight ones (").'
    return "Put text in quotes, write decimals with a point, and give each key once."
