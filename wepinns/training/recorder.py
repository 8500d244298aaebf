"""The history and the checkpoints of a training."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import torch
from pytorch_lightning import Callback

from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import FITTED, RunFolder
from wepinns.results.scoring import Errors, Scorer, mean_errors
from wepinns.training.fitting import Fitting
from wepinns.training.parts import Course

Row = dict[str, float]
Listener = Callable[[Row], None]


class Recorder(Callback):
    """Adds rows to the history when a subclass says so, and checkpoints by the clock.

    The errors in a row are only written down: nothing that training does depends on them. Only
    the first rank has a `scorer`, and only it writes.
    """

    def __init__(
        self,
        march: Course,
        folder: RunFolder,
        scorer: Scorer | None,
        listeners: Sequence[Listener],
        every_seconds: float,
        checkpoint: dict[str, Any] | None,
    ) -> None:
        self.march, self.folder, self.scorer, self.listeners = march, folder, scorer, listeners
        self.history: list[Row] = checkpoint["history"] if checkpoint else []
        self.seconds: float = checkpoint["seconds"] if checkpoint else 0.0
        """The time spent in and between steps, without scoring and writing."""
        self.cpu_seconds: float = (checkpoint or {}).get("cpu_seconds", self.seconds)
        self._every_seconds = every_seconds
        self._clocks: tuple[float, float] | None = None
        self._saved_at = time.perf_counter()
        for row in self.history:
            self._announce(row)

    def on_train_start(self, *_: Any) -> None:
        if not self.march.steps_done:
            self.save()
        self._clocks = self._clocks or _clocks()

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        (wall, cpu), then = _clocks(), self._clocks or _clocks()
        self.seconds += wall - then[0]
        self.cpu_seconds += cpu - then[1]
        if row := self._row():
            if isinstance(fitting := self.march, Fitting):
                numbers = fitting.method.numbers(fitting.course)
                row |= {FITTED + name: value for name, value in numbers.items()}
            self._add({"step": self.march.steps_done, "seconds": self.seconds} | row)
        self._save_if_due()

    def save(self) -> None:
        if not self.scorer:
            return
        more = {"threads": torch.get_num_threads(), "seconds": self.seconds}
        more["cpu_seconds"] = self.cpu_seconds
        Checkpoints(self.folder.path).write(
            {**self.march.progress(), **more, "history": self.history}
        )
        self.folder.write_history(self.history)
        self._saved_at = time.perf_counter()

    def _row(self) -> Row | None:
        """The window, the losses and the errors, if this step gets a row."""
        raise NotImplementedError

    def _add(self, row: Row) -> None:
        self.history.append(row)
        self._announce(row)

    def _save_if_due(self) -> None:
        if time.perf_counter() - self._saved_at >= self._every_seconds:
            self.save()
        self._clocks = _clocks()

    def _announce(self, row: Row) -> None:
        for listener in self.listeners:
            listener(row)


def _clocks() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


def error_columns(by_time: list[Errors], is_steady: bool = False) -> Row:
    errors = {name: norms["l1"] for name, norms in mean_errors(by_time).items()}
    first = next(iter(errors))
    row = {"error": errors[first]} | {f"error_{name}": errors[name] for name in errors}
    if is_steady:
        return row
    return row | {f"error_time_{i}": errors[first]["l1"] for i, errors in enumerate(by_time)}
