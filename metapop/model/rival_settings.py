"""The [models] table: other accounts of the same birds, each with a weight."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, PlainSerializer, SerializationInfo, ValidationInfo, field_validator

from metapop import catalog
from metapop.errors import InputError
from metapop.model.study import ModelStudy
from metapop.readers.files import InputFile, read_file
from metapop.study import migrations
from metapop.study.fields import Choices, Name, NotNegative, SettingError, Settings, file_path
from metapop.study.keys import Key, join_key, leaves, overlap, split_key
from metapop.study.loading import Draft, read_draft, validated

ALL = "all"
"""In a table: every species, or every model, together."""
# A model with less than this share of the weight may be wrong without harm.
NEGLIGIBLE = 0.01

Table = Literal["species", "regions", "harvest", "climate", "drivers", "map", "scenarios"]
# The question is the same for every model.
SHARED = (
    *("format", "model", "seed", "replicates", "models", "season", "surveys", "plans", "run.years", "run.floor"),
    *("harvest.region", "harvest.regions", "harvest.outside", "harvest.shares", "harvest.counted"),
    *("harvest.rates", "harvest.plan", "quota.rules", "quota.survey", "quota.highest_rate"),
    *("quota.probability", "quota.years_allowed_below", "quota.depletion", "quota.floor", "quota.target"),
    *("quota.standard", "quota.taper", "strategies"),
)
_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".gz", ".gpkg", ".geojson", ".json", ".shp", ".zip")
_ABOUT = ("format", "model", "title", "sources", "limits", "run", "harvest", "regions", "species")


def _written(value: object, info: SerializationInfo) -> object:
    if isinstance(value, dict):
        return {name: _written(item, info) for name, item in value.items()}
    return file_path(value, info) if isinstance(value, InputFile) else value


class Unweighed(Settings):
    """A model's weight before any counts, and what a calibration made of it."""

    weight: NotNegative
    became: NotNegative


class Rival(Settings):
    """Without `study` or `set`, it is the study as it stands."""

    weight: NotNegative = 1.0
    prior: Unweighed | None = None
    description: str = ""
    takes: Choices[Table] = Field(default=list(get_args(Table)))
    """The tables that come from `study`."""
    study: ModelStudy | None = None
    """Given as a path or a catalog name, and held whole so that results need no other file."""
    set: Annotated[dict[str, Any], PlainSerializer(_written)] = Field(default_factory=dict)
    """As --set takes them. A * stands for every name in its table."""

    @field_validator("study", mode="before")
    @classmethod
    def _read_study(cls, given: object, info: ValidationInfo) -> object:
        parent = info.context
        if not isinstance(parent, Draft) or not isinstance(given, str | dict):
            return given
        if isinstance(given, dict):
            draft = replace(parent, text="", document=given)
        else:
            draft = read_draft(given if given in catalog.studies() else parent.folder_of(given) / given)
        return _model_of(replace(draft, held=parent.held), info.data.get("takes", ()), parent.overrides)

    @field_validator("set", mode="before")
    @classmethod
    def _read_settings(cls, given: object, info: ValidationInfo) -> object:
        if not isinstance(given, dict):
            return given
        settings: dict[str, object] = {}
        for name, value in given.items():
            # Without quotes, TOML reads a dotted key as nested tables.
            nested = isinstance(value, dict) and "." not in name
            if nested:
                settings |= {join_key(key): item for key, item in leaves({name: value})}
            else:
                settings[name] = value
        for name in settings:
            if is_shared(split_key(name)):
                raise ValueError(f"{name} must be the same for every model. Give it in the study itself.")
        return _with_files(settings, info.context)


class StudyWithRivals(ModelStudy):
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ("models.*.study", "models.*.prior")

    models: Annotated[dict[Name, Rival], Field(max_length=50)] = Field(default_factory=dict)

    def alerts(self) -> list[str]:
        alerts = super().alerts()
        total = sum(rival.weight for rival in self.models.values())
        for rival in self.models.values():
            if rival.study and rival.weight > NEGLIGIBLE * total:
                alerts += rival.study.alerts()
        return list(dict.fromkeys(alerts))

    def caveats(self) -> list[str]:
        own = super().caveats()
        theirs = [
            f"In the model {name}: {caveat}"
            for name, rival in self.models.items()
            for caveat in (rival.study.caveats() if rival.study else ())
            if caveat not in own and not any(caveat == source.limit for source in self.sources)
        ]
        return [*own, *theirs]

    @field_validator("models")
    @classmethod
    def _check_models(cls, models: dict[str, Rival]) -> dict[str, Rival]:
        if ALL in models:
            raise SettingError([ALL], "this name is kept for all the models together. Use another.")
        if models and not any(rival.weight for rival in models.values()):
            raise ValueError("every weight is 0, so there is no model to advise on. Give one a weight above 0.")
        return models


def is_shared(key: Key) -> bool:
    return any(overlap(split_key(shared), key) for shared in SHARED)


def names_a_file(key: Key, value: object) -> bool:
    """Of a value as it was written, under its key within one model's table."""
    if key == ("study",):
        return isinstance(value, str) and value not in catalog.studies()
    return key[:1] == ("set",) and isinstance(value, str) and value.lower().endswith(_FILES)


def _model_of(draft: Draft, takes: Collection[str], overrides: Mapping[Key, object]) -> ModelStudy:
    """Another study's model, with any --set that it has a place for."""
    if draft.document.get("model") not in migrations.METAPOPULATIONS:
        raise ValueError(f"{draft.label} is not {ModelStudy.KIND}.")
    document = migrations.migrated(draft.document, draft.place(("format",)))
    draft = replace(draft, document={name: table for name, table in document.items() if name in (*_ABOUT, *takes)})
    model = validated(ModelStudy, draft.document, draft)
    for key, value in overrides.items():
        if (key[0] in takes and not is_shared(key)) or key == ("run", "burn_in"):
            with suppress(InputError):  # as for a species that it lacks, or describes in another way
                changed = draft.overridden({join_key(key): value})
                changed = replace(changed, overrides=dict(overrides))
                model, draft = validated(ModelStudy, changed.document, changed), changed
    return model


def _with_files(value: object, draft: Draft | None) -> object:
    """Files are read now, so that they count from the study's folder and are kept with its results."""
    if isinstance(value, dict):
        return {name: _with_files(item, draft) for name, item in value.items()}
    if isinstance(value, str) and value.lower().endswith(_FILES):
        return draft.read_input(value) if draft else read_file(value)
    return value
