"""The progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from wepinns.console import console
from wepinns.training.recorder import Listener, Row

_LINES = 10


@contextmanager
def progress_bar(title: str, steps: int) -> Iterator[Listener]:
    """A bar on a terminal; in a log file, a line for each tenth of the steps."""
    text = TextColumn("{task.description}", markup=False)
    status = TextColumn("{task.fields[status]}")
    live = (console.is_terminal or console.is_jupyter) and not console.quiet
    bar = Progress(
        text,
        BarColumn(20),
        MofNCompleteColumn(),
        status,
        console=console,
        auto_refresh=False,
        disable=not live,
    )
    task, lines = bar.add_task(title, total=steps, status=""), set()

    def show(row: Row) -> None:
        step = int(row["step"])
        left = timedelta(seconds=round(row["seconds"] / step * (steps - step)))
        status = f"loss {row['loss']:.2e}  error {row['error']:.2e}  {left} left"
        if live:
            bar.update(task, completed=step, status=status, refresh=True)
        elif (line := step * _LINES // steps) not in lines:
            lines.add(line)
            console.print(f"{title}  {step}/{steps}  {status}")

    with bar:
        yield show
