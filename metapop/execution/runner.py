"""Runs tasks in order, showing and saving their progress."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from metapop.engine.draws import events
from metapop.errors import InputError, RunInterruptedError, warn
from metapop.execution import executors
from metapop.execution.checkpoints import Checkpoints, restore
from metapop.execution.progress import Bar, progress_bar
from metapop.study.base import Study

T = TypeVar("T")
Pooled = TypeVar("Pooled")


@dataclass(frozen=True)
class Runner:
    """Runs tasks on `workers` local processes, or on any `concurrent.futures` executor."""

    workers: int | Executor | None = None
    bar: Bar | None = None
    checkpoints: Checkpoints | None = None
    lasting_pool: Callable[[], Executor] | None = None
    """Local workers that serve every call. Without them, each call starts its own."""

    def __post_init__(self) -> None:
        if isinstance(self.workers, int) and not 1 <= self.workers <= executors.MOST_WORKERS:
            raise InputError(
                f"workers is {self.workers}. Give 1 or more, up to {executors.MOST_WORKERS}, or leave it out."
            )

    def expect(self, steps: int) -> None:
        """For the progress bar: about how many calls of `map` are to come."""
        if self.bar:
            self.bar.steps_left = steps

    def map(self, tasks: Sequence[Callable[[], T]], label: str) -> Generator[T, None, None]:
        """Each task's result, in the order of the tasks."""
        paths = self.checkpoints.reserve(len(tasks)) if self.checkpoints else []
        saved = {index for index, path in enumerate(paths) if path.exists()}
        with ExitStack() as stack:
            advance = self.bar.step(label, len(tasks)) if self.bar else lambda: None
            fresh = self._results([task for index, task in enumerate(tasks) if index not in saved], stack)
            for index, task in enumerate(tasks):
                if index in saved:
                    result = restore(paths[index])
                    result = task() if result is None else result
                else:
                    result = next(fresh)
                    if self.checkpoints:
                        self.checkpoints.save(paths[index], result)
                advance()
                yield result

    def map_groups(
        self, groups: Sequence[Sequence[Callable[[], T]]], pool: Callable[[Iterator[T]], Pooled], label: str
    ) -> list[Pooled]:
        """Each group's results, pooled as they arrive. `pool` must take them all."""
        with closing(self.map([task for group in groups for task in group], label)) as results:
            return [pool(islice(results, len(group))) for group in groups]

    def _results(self, tasks: Sequence[Callable[[], T]], stack: ExitStack) -> Iterator[T]:
        if isinstance(self.workers, Executor):
            return _in_order(self.workers, tasks, ahead=256)
        workers = min(self.workers or executors.default_workers(), len(tasks))
        if workers <= 1:
            return (task() for task in tasks)
        pool = self.lasting_pool() if self.lasting_pool else stack.enter_context(executors.local_pool(workers))
        return _in_order(pool, tasks, ahead=4 * workers)


@contextmanager
def open_runner(
    workers: int | Executor | None,
    progress: bool,
    scheduler: str | None,
    checkpoints: str | Path | None,
    work: tuple[str, Study] | None,
) -> Iterator[Runner]:
    """`work` is the command and study that decide the numbers, or None if code of the user's does too."""
    if scheduler is not None and workers is not None:
        raise InputError("give either workers or a scheduler. A cluster has its own workers.")
    saved = (
        Checkpoints.of(Path(checkpoints), work[0] + work[1].to_toml())
        if checkpoints and work and not work[1].edited
        else None
    )
    if saved and (finished := len(list(saved.folder.glob("*.npz")))):
        warn(f"Resuming an interrupted run: {finished:,} chunks are already done.")
    if not scheduler and executors.can_fork():
        events()  # once, for all the workers
    with ExitStack() as stack:
        # The workers use the cores. Threads of linear algebra that wait for a busy one can take seven times as long.
        stack.enter_context(threadpool_limits(1, "blas"))

        @cache
        def pool() -> Executor:
            """Started when first needed. Where there is no fork, each start costs seconds of imports."""
            count = workers if isinstance(workers, int) else executors.default_workers()
            return stack.enter_context(executors.local_pool(count))

        try:
            cluster = stack.enter_context(executors.cluster(scheduler)) if scheduler else None
            yield Runner(cluster or workers, stack.enter_context(progress_bar(progress)), saved, pool)
        except InputError as error:
            # Bad input would fail again, so there is nothing to resume.
            if saved and saved.tasks_seen and not isinstance(error, RunInterruptedError):
                saved.discard()
            raise


def _in_order(executor: Executor, tasks: Sequence[Callable[[], T]], ahead: int) -> Iterator[T]:
    # Executor.map submits everything at once, and finished results would pile up in memory.
    pending: deque[Future[T]] = deque()
    for task in tasks:
        pending.append(executor.submit(task))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
