"""A progress bar on standard error, where that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from heuristics.model.run import Callback, Progress
from heuristics.model.words import number


@contextmanager
def progress(activity: str) -> Iterator[Callback | None]:
    """Show a bar during the block, and give the callback that moves it. Stray prints go to standard error."""
    with redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield None
            return
        from rich import progress as bars
        from rich.console import Console

        columns = activity, bars.BarColumn(24), bars.TimeElapsedColumn(), "{task.description}"
        with bars.Progress(*columns, console=Console(stderr=True, markup=False), transient=True) as bar:
            task = bar.add_task("", total=None)

            def update(now: Progress) -> None:
                bound = f", none below {number(now.bound)}" if now.bound else ""
                total = None if now.fraction is None else 1
                bar.update(task, total=total, completed=now.fraction, description=f"best {number(now.cost)}{bound}")

            yield update
