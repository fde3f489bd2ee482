"""The options that every function which simulates has, and the steps that it takes with them."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, TypedDict, TypeVar

from metapop.api.studies import Overrides, ProcessEditor, StudyLike, load_as, with_processes
from metapop.execution.runner import Runner, open_runner
from metapop.readers.account import recording, tell_what_was_read
from metapop.study.base import Study

S = TypeVar("S", bound=Study)
F = TypeVar("F", bound=Callable[..., Any])

_DOCUMENTED = """
    The numbers depend on the `seed`, never on `workers`. `scheduler` is the address of a Dask cluster, and
    `checkpoints` a folder that keeps finished chunks. `processes` receives the year's list of processes, and returns
    the list to use instead.
    """


class Options(TypedDict, total=False):
    """The fields of Running, for a type checker."""

    seed: int | None
    workers: int | Executor | None
    progress: bool
    scheduler: str | None
    checkpoints: str | Path | None
    processes: ProcessEditor | None


@dataclass(frozen=True, kw_only=True)
class Running:
    seed: int | None = None
    workers: int | Executor | None = None
    progress: bool = False
    scheduler: str | None = None
    checkpoints: str | Path | None = None
    processes: ProcessEditor | None = None

    def load(self, schema: type[S], study: StudyLike, overrides: Overrides) -> S:
        return with_processes(load_as(schema, study, overrides, self.seed), self.processes)

    def runner(self, command: str, study: Study, resumable: bool = True) -> AbstractContextManager[Runner]:
        """A run is not `resumable` if something besides the command and the study decides its numbers."""
        if self.progress:  # in time to stop a long run that has misread something
            tell_what_was_read()
        work = (command, study) if resumable else None
        return open_runner(self.workers, self.progress, self.scheduler, self.checkpoints, work)


def simulating(function: F) -> F:
    """For a function that takes `**options`. Its help names each of them, and it is `recording`."""
    own = signature(function)
    named = [each for each in own.parameters.values() if each.kind is not Parameter.VAR_KEYWORD]
    public: Any = recording()(function)
    public.__signature__ = own.replace(parameters=[*named, *signature(Running).parameters.values()])
    public.__doc__ = f"{(function.__doc__ or '').rstrip()}\n{_DOCUMENTED}"
    return public  # type: ignore[no-any-return]


def with_given(overrides: Overrides, arguments: Mapping[str, object]) -> dict[str, Any]:
    """The overrides, and then each argument that was given, under the key that it stands for."""
    return {**(overrides or {}), **{key: value for key, value in arguments.items() if value is not None}}
