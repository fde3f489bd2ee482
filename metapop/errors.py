"""What the user is told when the input is at fault."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class RunInterruptedError(InputError):
    """The machine failed, not the input. The same command will resume."""


class InputWarning(UserWarning):
    """Input that was used, but that deserves a second look."""


_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_quiet = ContextVar("quiet", default=False)


def warn(message: str) -> None:
    if not _quiet.get():
        keep_note(message)
        warnings.warn(message, InputWarning, stacklevel=3)


def keep_note(message: str) -> None:
    notes = _notes.get()
    if notes is not None and message not in notes:
        notes.append(message)


def notes_so_far() -> list[str]:
    return list(_notes.get() or ())


@contextmanager
def keeping_notes() -> Iterator[None]:
    """Results that are made within this carry the warnings that came before them, so that their report has them."""
    outer = _notes.get()
    token = _notes.set([] if outer is None else outer)
    try:
        yield
    finally:
        _notes.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """For a study that is only a step in a comparison, and not the user's own."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def is_quiet() -> bool:
    return _quiet.get()


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def listing(items: Iterable[object], most: int = 20) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def suggest(name: str, choices: Iterable[str]) -> str:
    """The cure for a name that is not among the choices."""
    choices = list(choices)
    match = nearest(name, choices)
    return f"Did you mean '{match}'?" if match else f"Choose from: {listing(choices) or '(none)'}."


@contextmanager
def reported_as_input(kind: type[Exception], place: str = "") -> Iterator[None]:
    """Pass on a sister package's complaint as our own."""
    try:
        yield
    except kind as error:
        raise InputError(f"{place}{error}") from None


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise InputError(f'this needs the {extra} extra. In a clone, run pip install ".[{extra}]", or name the wheel.')
