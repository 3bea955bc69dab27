"""A progress bar on standard error, which vanishes when the work is done."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from impdwell.model.results import Progress


@contextmanager
def live_bar() -> Iterator[Progress]:
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda what, done, total: bar.update(
            task, description=what, completed=done, total=total
        )
