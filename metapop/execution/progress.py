"""One progress bar for a whole command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

# What is kept back for steps that nobody foresaw, as a share of one step.
SPARE = 0.1


class Bar:
    """A command learns its steps as it goes, so it can only guess how many are left. The bar never moves backwards."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self.steps_left = progress, 1
        self._task = progress.add_task("Preparing", total=1)
        self._given_out = 0.0

    def step(self, label: str, tasks: int) -> Callable[[], None]:
        """The function to call as each task ends."""
        share = (1 - self._given_out) / (max(self.steps_left, 1) + SPARE)
        self._given_out += share
        self.steps_left -= 1
        self._progress.update(self._task, description=label, refresh=True)
        return lambda: self._progress.update(self._task, advance=share / tasks, refresh=True)

    def finish(self) -> None:
        self._progress.update(self._task, description="Done", completed=1, refresh=True)


@contextmanager
def progress_bar(show: bool) -> Iterator[Bar | None]:
    if not show:
        yield None
        return
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    # No refresh thread: forking beside one is unsafe.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as progress:
        bar = Bar(progress)
        yield bar
        bar.finish()
