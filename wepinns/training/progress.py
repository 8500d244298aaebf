"""The progress bar."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, Progress, TextColumn

from wepinns.console import console
from wepinns.results.folder import FITTED
from wepinns.training.parts import Course
from wepinns.training.recorder import Listener, Row

_LINES = 10


@contextmanager
def progress_bar(title: str, march: Course) -> Iterator[Listener]:
    """A bar on a terminal; in a log file, a line for each tenth of the way."""
    text = TextColumn("{task.description}", markup=False)
    status = TextColumn("{task.fields[status]}")
    live = (console.is_terminal or console.is_jupyter) and not console.quiet
    bar = Progress(
        text,
        BarColumn(20),
        status,
        console=console,
        auto_refresh=False,
        disable=not live,
    )
    task, lines = bar.add_task(title, total=1, status=""), set()

    def show(row: Row) -> None:
        step, done = int(row["step"]), march.share_done
        if step < march.steps_done:
            return  # It is from before the run was resumed.
        left = timedelta(seconds=round(row["seconds"] * (1 - done) / done))
        error = "" if math.isnan(row["error"]) else f"error {row['error']:.2e}  "
        fit = [f"{key.removeprefix(FITTED)} {row[key]:.4g}  " for key in row if FITTED in key]
        status = f"{march.place}  loss {row['loss']:.2e}  {error}{''.join(fit)}{left} left"
        if live:
            bar.update(task, completed=done, status=status, refresh=True)
        elif (line := int(done * _LINES)) not in lines:
            lines.add(line)
            console.print(f"{title}  {status}")

    with bar:
        yield show
