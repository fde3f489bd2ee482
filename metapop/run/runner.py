"""Where tasks run, and how their progress shows."""

import multiprocessing
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TypeVar

import loky
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from metapop.errors import InputError

T = TypeVar("T")

# Each worker holds its own copy of the libraries, so more must be asked for.
DEFAULT_WORKERS = 4


@dataclass(frozen=True)
class Runner:
    """Runs tasks on `workers` local processes, or on any `concurrent.futures` executor."""

    workers: int | Executor | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.workers, int) and self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more, or leave it out.")

    def map(self, tasks: Sequence[Callable[[], T]], label: str) -> Generator[T, None, None]:
        """Each task's result, in the order of the tasks."""
        with (
            progress_bar(label, len(tasks), self.progress) as advance,
            closing(self._results(tasks)) as results,
        ):
            for result in results:
                advance()
                yield result

    def _results(self, tasks: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
        if isinstance(self.workers, Executor):
            yield from _in_order(self.workers, tasks, ahead=256)
            return
        workers = min(self.workers or min(loky.cpu_count(), DEFAULT_WORKERS), len(tasks))
        if workers <= 1:
            yield from (task() for task in tasks)
            return
        # A fork starts at once. Elsewhere loky's own start spares scripts a __main__ guard.
        context = multiprocessing.get_context("fork") if _can_fork() else None
        pool = loky.ProcessPoolExecutor(workers, context=context)
        try:
            yield from _in_order(pool, tasks, ahead=4 * workers)
        finally:
            pool.shutdown(kill_workers=True)


def _can_fork() -> bool:
    """A fork copies no threads, and JAX or a notebook's threads may hold locks that the copy needs."""
    others = [t for t in threading.enumerate() if t is not threading.main_thread() and t.name != "QueueFeederThread"]
    return sys.platform == "linux" and not others and "jax" not in sys.modules


def _in_order(executor: Executor, tasks: Sequence[Callable[[], T]], ahead: int) -> Iterator[T]:
    # Executor.map submits everything at once, and finished results would pile up in memory.
    pending: deque[Future[T]] = deque()
    for task in tasks:
        pending.append(executor.submit(task))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


@contextmanager
def progress_bar(label: str, total: int, show: bool) -> Iterator[Callable[[], None]]:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    # No refresh thread: forking beside one is unsafe.
    with Progress(
        *columns, TimeElapsedColumn(), console=Console(stderr=True), auto_refresh=False, disable=not show
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.update(task, advance=1, refresh=True)
