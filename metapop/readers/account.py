"""What was read from each of a user's tables, and what was not."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from weakref import finalize

from metapop import catalog
from metapop.errors import is_quiet, keeping_notes, listing
from metapop.readers.files import InputFile

MOST_SHOWN = 12


@dataclass
class Account:
    """A column counts as used once its cells are read, and a row once a number in it is."""

    label: str = ""
    headings: list[str] = field(default_factory=list)
    lines: set[int] = field(default_factory=set)
    """Those of its rows, in the file."""
    found_as: dict[str, str] = field(default_factory=dict)
    """By heading, our own name for a column."""
    meanings: dict[str, set[str]] = field(default_factory=dict)
    """By heading, what a reader says that it takes a column for, with its unit."""
    used_headings: set[str] = field(default_factory=set)
    used_lines: set[int] = field(default_factory=set)
    years: set[int] = field(default_factory=set)
    years_left_out: set[int] = field(default_factory=set)
    reasons: dict[int, str] = field(default_factory=dict)
    """By line, why a row was left out."""
    told: list[str] = field(default_factory=list)
    """The summary that was last printed."""

    def summary(self) -> list[str]:
        """In a few sentences. The first says how much was read."""
        left_out = (self.lines - self.used_lines) | (self.lines & self.reasons.keys())
        rows = f"{len(self.lines) - len(left_out):,} of {len(self.lines):,}" if left_out else f"{len(self.lines):,}"
        span = " to ".join(map(str, sorted({min(self.years), max(self.years)}))) if self.years else ""
        sentences = [f"{rows} {'row' if len(self.lines) == 1 else 'rows'}" + (f", for {span}." if span else ".")]
        by_meaning: dict[str, list[str]] = {}
        for heading in self.headings:
            if heading in self.used_headings:
                meaning = " or ".join(sorted(self.meanings.get(heading, ()))) or self.found_as.get(heading, "")
                by_meaning.setdefault("" if meaning == heading else meaning, []).append(f"'{heading}'")
        taken = [_taken(headings, meaning) for meaning, headings in by_meaning.items()]
        sentences.append(f"Used: {'; '.join(taken[:MOST_SHOWN])}{'; and more' if taken[MOST_SHOWN:] else ''}.")
        unused = [f"'{heading}'" for heading in self.headings if heading not in self.used_headings]
        if unused:
            sentences.append(f"Not used: {listing(unused, 3 * MOST_SHOWN)}.")
        if self.years_left_out:
            sentences.append(f"Left out, as not surveyed: {listing(sorted(self.years_left_out))}.")
        by_reason: dict[str, list[int]] = {}
        for line in sorted(left_out):
            by_reason.setdefault(self.reasons.get(line, "not needed here"), []).append(line)
        return sentences + [f"Left out, as {reason}: {_spans(lines)}." for reason, lines in by_reason.items()]


def _taken(headings: list[str], meaning: str) -> str:
    return listing(headings, 6) + (f" as {meaning}" if meaning else "")


def _spans(lines: list[int]) -> str:
    """As "lines 2-4, 9"."""
    known = set(lines)
    starts, ends = ([line for line in lines if line + step not in known] for step in (-1, 1))
    spans = [str(start) if start == end else f"{start}-{end}" for start, end in zip(starts, ends, strict=True)]
    return f"{'line' if len(lines) == 1 else 'lines'} {listing(spans, 6)}"


_of_this_command: ContextVar[dict[InputFile, Account] | None] = ContextVar("accounts", default=None)
# A study may have been loaded long before a command is given it. So each account lasts as long as its file.
_latest: dict[int, Account] = {}


@contextmanager
def recording() -> Iterator[None]:
    """For a command. Results that are made within this keep its notes, and its accounts of the tables that it read."""
    outer = _of_this_command.get()
    token = _of_this_command.set({} if outer is None else outer)
    try:
        with keeping_notes():
            yield
    finally:
        _of_this_command.reset(token)


def account_of(file: InputFile) -> Account:
    """One command may read a file several times, and all go in one account. Nobody is told of our own tables."""
    accounts = _of_this_command.get()
    if is_quiet() or _is_built_in(file):
        return Account()
    account = (accounts or {}).get(file) or Account()
    if accounts is not None:
        accounts[file] = account
    if id(file) not in _latest:
        finalize(file, _latest.pop, id(file))
    _latest[id(file)] = account
    return account


def _is_built_in(file: InputFile) -> bool:
    """Or a results folder's copy of one."""
    ours = catalog.FOLDER / "data" / file.name
    return ours.is_file() and ours.read_bytes() == file.content


def tell_what_was_read() -> None:
    """Beside the notes, whatever this command has not told yet."""
    for account in (_of_this_command.get() or {}).values():
        if account.used_headings and account.told != account.summary():
            account.told = account.summary()
            print(f"Read {account.label}:", "\n  ".join(account.told), file=sys.stderr)


def what_was_read(files: Iterable[InputFile] = ()) -> dict[str, list[str]]:
    """By table, the summaries of this command's, and of any others among these files."""
    accounts = {file: _latest[id(file)] for file in files if id(file) in _latest} | (_of_this_command.get() or {})
    return {account.label: account.summary() for account in accounts.values() if account.used_headings}
