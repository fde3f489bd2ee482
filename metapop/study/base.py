"""What every study has: a format, a seed, and a source for each of its numbers."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import tomlkit
from pydantic import AfterValidator, BaseModel, Field

from metapop.arrays import Array
from metapop.readers.files import InputFile
from metapop.study.fields import Settings
from metapop.study.keys import Key, covers, join_key, leaves, split_key
from metapop.study.ranges import Sensitivity

FORMAT = 4


class Source(Settings):
    """Where the values under some keys come from. Of several sources for one key, the last holds."""

    keys: list[Annotated[str, AfterValidator(lambda key: join_key(split_key(key)))]]
    status: Literal["published", "fitted", "assumed"]
    citation: str
    limit: str | None = None
    """What a reader of the report should know before trusting these values."""


UNSTATED = Source(keys=[], status="assumed", citation="no source stated")


class Study(Settings):
    """A checked study, with its input files in memory."""

    KIND: ClassVar[str] = "a study"
    # Settings that say what to compute or show, not what is believed about the birds. Each subclass adds its own.
    NOT_PARAMETERS: ClassVar[tuple[str, ...]] = ()
    # Long tables, which follow those that a subclass adds.
    LISTED_LAST: ClassVar[tuple[str, ...]] = ()

    format: int = FORMAT  # only migrations.py acts on it
    """The one that it was written in."""
    model: str
    title: str = "Untitled study"
    based_on: str | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    references: list[str] = Field(default_factory=list)
    limits: list[str] = Field(default_factory=list)
    sources: list[Source] = Field(default_factory=list)
    sensitivity: Sensitivity = Sensitivity()
    python_processes: bool | None = None
    """Set in the copy beside results that a user's own process helped to make."""
    _edit: Callable[[list[Any]], Sequence[Any]] | None = None

    @property
    def chosen_species(self) -> list[str]:
        raise NotImplementedError

    @property
    def edited(self) -> bool:
        return self._edit is not None

    def edit(self, processes: list[Any]) -> Sequence[Any]:
        """The year's processes, as the user's Python would have them."""
        return self._edit(processes) if self._edit else processes

    def edited_by(self, edit: Callable[[list[Any]], Sequence[Any]] | None) -> Self:
        study = self.model_copy(update={"python_processes": edit is not None or None})
        study._edit = edit
        return study

    def species_name(self, species: str) -> str:
        return species

    def adjustable(self) -> dict[Key, Any]:
        """The parameters that may be given a range."""
        return self.parameters()

    def locate(self, key: Key, value: Any) -> tuple[Key, Any]:
        """Where an adjustable parameter's value goes."""
        return key, value

    def conflicts(self, species: str) -> Iterator[tuple[Array, str]]:
        """With parameters that vary by replicate: the replicates whose values cannot go together, and why."""
        return iter(())

    def parameters(self, tables: Collection[str] | None = None) -> dict[Key, Any]:
        """Every number and input file that the results rest on, or only those of some tables."""
        skipped = [split_key(key) for kind in type(self).__mro__ for key in vars(kind).get("NOT_PARAMETERS", ())]
        parameters: dict[Key, Any] = {}
        for name in self._in_order(dict.fromkeys(type(self).model_fields)):
            if name not in Study.model_fields and (tables is None or name in tables):
                own = [pattern for pattern in skipped if pattern[0] in (name, "*")]
                for key, value in leaves({name: _unpack(getattr(self, name))}):
                    if _is_parameter(value) and not any(covers(pattern, key) for pattern in own):
                        parameters[key] = value
        return parameters

    def sources_by_key(self) -> dict[Key, Source]:
        order = {split_key(key): index for index, source in enumerate(self.sources) for key in source.keys}
        # Plain keys are looked up, since a thousand regions can bring thousands of them.
        starred = [pattern for pattern in order if "*" in pattern]

        def source_of(key: Key) -> Source:
            matches = [key[:end] for end in range(1, len(key) + 1)] + [each for each in starred if covers(each, key)]
            last = max(order.get(match, -1) for match in matches)
            return self.sources[last] if last >= 0 else UNSTATED

        return {key: source_of(key) for key in self.parameters()}

    def alerts(self) -> list[str]:
        """What a reader must be told before any answer."""
        return []

    def caveats(self) -> list[str]:
        """The study's own limits, after those of the sources still in use."""
        used = self.sources_by_key().values()
        return [*(source.limit for source in self.sources if source.limit and source in used), *self.limits]

    def departures(self, original: "Study") -> list[Key]:
        """The parameters that differ from `original` but still claim one of its sources."""
        before, sources = original.parameters(), self.sources_by_key()
        theirs = {(source.status, source.citation) for source in original.sources}
        return [
            key
            for key, value in self.parameters().items()
            if value != before.get(key) and (sources[key].status, sources[key].citation) in theirs
        ]

    def disowning(self, keys: list[Key], citation: str) -> Self:
        """The study with these parameters marked as assumed."""
        if not keys:
            return self
        source = Source(keys=[join_key(key) for key in keys], status="assumed", citation=citation)
        return self.model_copy(update={"sources": [*self.sources, source]})

    def files_by_key(self) -> dict[Key, InputFile]:
        return {key: value for key, value in leaves(_unpack(self)) if isinstance(value, InputFile)}

    def input_files(self) -> list[InputFile]:
        return list(self.files_by_key().values())

    def to_toml(self, stored: bool = True) -> str:
        """The resolved study. Its inputs are named as a results folder stores them, or else where they were read."""
        return tomlkit.dumps(self._document(stored))

    def _document(self, stored: bool = True) -> dict[str, Any]:
        context = None if stored else "as read"
        return self._in_order(self.model_dump(exclude_none=True, exclude={"based_on"}, context=context))

    def _in_order(self, tables: dict[str, Any]) -> dict[str, Any]:
        return {name: tables[name] for name in sorted(tables, key=lambda name: name in self.LISTED_LAST)}


def _unpack(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {name: _unpack(getattr(value, name)) for name in type(value).model_fields}
    if isinstance(value, list) and value and isinstance(value[0], Settings) and not isinstance(value[0], Source):
        return {str(index): _unpack(item) for index, item in enumerate(value)}
    return {name: _unpack(item) for name, item in value.items()} if isinstance(value, dict) else value


def _is_parameter(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_is_parameter, value))
    return isinstance(value, int | float | InputFile) and not isinstance(value, bool)
